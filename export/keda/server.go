// Package keda serves forecasts to KEDA as an external scaler. Every call is
// answered from memory: its own, or that of another replica.
package keda

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"time"

	"github.com/kedacore/keda/v2/pkg/scalers/externalscaler"
	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/reflection"

	"github.com/promcast/promcast/export"
)

const (
	maxRequestBytes = 256 << 10
	// maxStreams is per connection; KEDA has one, with a stream for each push trigger.
	maxStreams   = 20_000
	drainTimeout = 2 * time.Second
)

// Options are the settings of a Server. All may be left out.
type Options struct {
	// CertFile and KeyFile turn on TLS, and ClientCAFile makes it mutual. They
	// are read again for each new connection.
	CertFile, KeyFile, ClientCAFile string
	// Peers lists other replicas as host:port, with commas between. They are
	// asked when this one has no current answer. A host stands for all of its
	// addresses, and may include this replica. The default is the trigger's
	// scalerAddress, provided that this replica is one of its addresses.
	Peers string
	// Registerer receives the scaler's own metrics.
	Registerer prometheus.Registerer
	Logger     *slog.Logger
}

// Server is the external scaler, with gRPC's health and reflection services.
type Server struct {
	grpc     *grpc.Server
	health   *health.Server
	peers    *peers
	stopping chan struct{}
}

// NewServer returns a scaler for the forecasts on the board, which comes from [export.NewBoard].
func NewServer(board export.Board, options Options) (*Server, error) {
	if options.Logger == nil {
		options.Logger = slog.New(slog.DiscardHandler)
	}
	transport, err := newTransport(options)
	if err != nil {
		return nil, err
	}
	directory, err := newDirectory(options.Peers)
	if err != nil {
		return nil, err
	}
	observer := newObserver(options)
	s := &Server{
		grpc: grpc.NewServer(
			grpc.Creds(transport.forServer()),
			grpc.MaxRecvMsgSize(maxRequestBytes),
			grpc.MaxConcurrentStreams(maxStreams),
			grpc.UnaryInterceptor(observer.intercept),
		),
		health:   health.NewServer(),
		peers:    newPeers(directory, transport, observer),
		stopping: make(chan struct{}),
	}
	externalscaler.RegisterExternalScalerServer(s.grpc, &scaler{
		board: board, loads: newLoads(), targets: newTargets(), peers: s.peers, observer: observer, stopping: s.stopping,
	})
	// Health ignores the forecasts: KEDA's fallback works only while it can reach the scaler.
	s.health.SetServingStatus(externalscaler.ExternalScaler_ServiceDesc.ServiceName, grpc_health_v1.HealthCheckResponse_SERVING)
	grpc_health_v1.RegisterHealthServer(s.grpc, s.health)
	reflection.Register(s.grpc)
	return s, nil
}

// Serve answers calls until the context ends, and then lets those under way
// finish. It may be called once.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	defer s.peers.close()
	defer context.AfterFunc(ctx, s.stop)()
	if err := s.grpc.Serve(listener); !errors.Is(err, grpc.ErrServerStopped) {
		return err
	}
	return nil
}

func (s *Server) stop() {
	s.health.Shutdown()
	close(s.stopping)
	defer time.AfterFunc(drainTimeout, s.grpc.Stop).Stop()
	s.grpc.GracefulStop()
}
