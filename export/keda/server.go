// Package keda serves forecasts to KEDA as an external scaler. Every call is
// answered from memory.
package keda

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"path"
	"time"

	"github.com/kedacore/keda/v2/pkg/scalers/externalscaler"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"google.golang.org/grpc"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/status"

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
	// Registerer receives the scaler's own metrics.
	Registerer prometheus.Registerer
	Logger     *slog.Logger
}

// Server is the external scaler, with gRPC's health and reflection services.
type Server struct {
	grpc     *grpc.Server
	health   *health.Server
	stopping chan struct{}
}

// NewServer returns a scaler for the forecasts on the board, which comes from [export.NewBoard].
func NewServer(board export.Board, options Options) (*Server, error) {
	if options.Logger == nil {
		options.Logger = slog.New(slog.DiscardHandler)
	}
	transport, err := transportCredentials(options)
	if err != nil {
		return nil, err
	}
	s := &Server{
		grpc: grpc.NewServer(
			grpc.Creds(transport),
			grpc.MaxRecvMsgSize(maxRequestBytes),
			grpc.MaxConcurrentStreams(maxStreams),
			grpc.UnaryInterceptor(observeCalls(options)),
		),
		health:   health.NewServer(),
		stopping: make(chan struct{}),
	}
	externalscaler.RegisterExternalScalerServer(s.grpc, &scaler{board: board, stopping: s.stopping})
	// Health ignores the forecasts: KEDA's fallback works only while it can reach the scaler.
	s.health.SetServingStatus(externalscaler.ExternalScaler_ServiceDesc.ServiceName, grpc_health_v1.HealthCheckResponse_SERVING)
	grpc_health_v1.RegisterHealthServer(s.grpc, s.health)
	reflection.Register(s.grpc)
	return s, nil
}

// Serve answers calls until the context ends, and then lets those under way
// finish. It may be called once.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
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

// observeCalls counts calls and logs failures. It never logs a request, whose
// metadata may hold secrets.
func observeCalls(options Options) grpc.UnaryServerInterceptor {
	calls := promauto.With(options.Registerer).NewCounterVec(prometheus.CounterOpts{
		Name: "promcast_keda_requests_total",
		Help: "Calls that the KEDA scaler answered, by method and gRPC status code.",
	}, []string{"method", "code"})
	return func(ctx context.Context, request any, info *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (any, error) {
		reply, err := handle(ctx, request)
		if _, ours := info.Server.(*scaler); !ours {
			return reply, err
		}
		method := path.Base(info.FullMethod)
		calls.WithLabelValues(method, status.Code(err).String()).Inc()
		if err != nil {
			options.Logger.Debug("Answered KEDA with an error", "method", method, "err", err)
		}
		return reply, err
	}
}
