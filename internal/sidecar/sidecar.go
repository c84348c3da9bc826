// Package sidecar wires the engine to its listeners: all of `promcast serve`
// but the flags.
package sidecar

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	versioncollector "github.com/prometheus/client_golang/prometheus/collectors/version"
	"github.com/prometheus/common/version"
	"golang.org/x/sync/errgroup"

	"github.com/promcast/promcast/export/keda"
	"github.com/promcast/promcast/internal/alerting/incident"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/engine"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/storage/archive"
	"github.com/promcast/promcast/internal/storage/checkpoint"
	"github.com/promcast/promcast/internal/teams"
	"github.com/promcast/promcast/internal/teams/kubernetes"
)

// Options say what to run and where to listen. Load and Web.ListenAddresses are required.
type Options struct {
	Logger *slog.Logger
	// Load gives the configuration, at the start and at each reload.
	Load func() (*config.Config, error)
	// Reloads asks for a reload with each value.
	Reloads <-chan os.Signal
	// WatchFile is looked at every WatchInterval, and reloaded when its content has changed.
	WatchFile     string
	WatchInterval time.Duration

	// StoragePath is the directory of the checkpoints and the archives; without it there are none.
	StoragePath        string
	CheckpointInterval time.Duration
	// Retention is how long thinned steps are archived, and UnusedRetention how long an archive outlives its forecast.
	Retention, UnusedRetention time.Duration
	Shard                      engine.Shard
	// MemoryLimit is the bytes within which all series must fit; 0 for no limit.
	MemoryLimit int64
	Kubernetes  kubernetes.Options

	Web WebOptions
	// ProbeAddress, if set, serves the health routes outside of the TLS and authentication of Web.
	ProbeAddress string
	GRPC         GRPCOptions
	// Listening is called once all addresses are bound.
	Listening func(Addresses)
}

// GRPCOptions set up the KEDA scaler, which is off without a ListenAddress.
type GRPCOptions struct {
	ListenAddress                   string
	CertFile, KeyFile, ClientCAFile string
	Peers                           string
	Queries                         QueryOptions
}

// Addresses are the bound host:port of the first web listener, and of the scaler if it is on.
type Addresses struct {
	Web, GRPC string
}

// sidecar is what the listeners share.
type sidecar struct {
	Options
	engine    *engine.Engine
	incidents *incident.Watcher
	registry  *prometheus.Registry
	reloader  *reloader
	teams     *teams.Set
	// sources give the forecasts beside those of the main file. After a change they call reloader.refresh.
	sources []teams.Source
	// scalerBoard is what KEDA is served, and watchers run for as long as the listeners.
	scalerBoard view.Board
	watchers    []func(context.Context)
}

// Run serves until ctx ends, then writes the checkpoints and returns.
func Run(ctx context.Context, options Options) error {
	if options.Logger == nil {
		options.Logger = slog.New(slog.DiscardHandler)
	}
	engineOptions := engine.Options{
		Logger: options.Logger, Shard: options.Shard, MemoryLimit: options.MemoryLimit, CheckpointInterval: options.CheckpointInterval,
		Retention: options.Retention, UnusedRetention: options.UnusedRetention,
	}
	if options.StoragePath != "" {
		store, err := checkpoint.Open(options.StoragePath)
		if err != nil {
			return err
		}
		defer store.Close()
		archives, err := archive.OpenStore(options.StoragePath)
		if err != nil {
			return fmt.Errorf("storage path: %w", err)
		}
		archives.Clean()
		engineOptions.Store, engineOptions.Archives = store, archives
	}
	s := &sidecar{Options: options, engine: engine.New(engineOptions), registry: prometheus.NewRegistry()}
	s.reloader, s.incidents = newReloader(s), incident.NewWatcher(engineOptions.Store, options.Logger)
	s.teams = teams.NewSet(teams.Options{Logger: options.Logger, Store: engineOptions.Store, Check: s.engine.Check})
	s.sources = []teams.Source{teams.Files{}}
	if s.scalerBoard = s.engine; options.GRPC.Queries.Enable {
		s.enableQueries(engineOptions.Store)
	}
	s.registry.MustRegister(s.engine, s.teams, versioncollector.NewCollector("promcast"),
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	err := s.enableResources()
	if err == nil {
		err = s.serve(ctx)
	}
	return errors.Join(err, s.engine.Close())
}

func (s *sidecar) serve(ctx context.Context) error {
	handler, err := s.handler()
	if err != nil {
		return err
	}
	scaler, err := s.scaler()
	if err != nil {
		return err
	}
	var bound listeners
	defer bound.close()
	if err := bound.open(s.Web.ListenAddresses, s.GRPC.ListenAddress); err != nil {
		return err
	}
	if s.ProbeAddress != "" {
		if bound.probes, err = net.Listen("tcp", s.ProbeAddress); err != nil {
			return fmt.Errorf("--web.probe-address: %w", err)
		}
	}
	if err := s.reloader.apply(); err != nil {
		return err
	}

	s.Logger.Info("Started promcast", "version", version.Info(), "shard", s.Shard.String())
	group, ctx := errgroup.WithContext(ctx)
	addresses := Addresses{Web: bound.web[0].Addr().String()}
	s.registry.MustRegister(forecastInfo{s.engine, s.Web.pageURL(addresses.Web)})
	for _, listener := range bound.web {
		group.Go(func() error { return s.serveWeb(ctx, listener, handler) })
	}
	if bound.probes != nil {
		group.Go(func() error { return s.serveProbes(ctx, bound.probes) })
	}
	if scaler != nil {
		addresses.GRPC = bound.grpc.Addr().String()
		s.Logger.Info("Serving the KEDA scaler", "address", addresses.GRPC, "tls", s.GRPC.CertFile != "")
		group.Go(func() error { return scaler.Serve(ctx, bound.grpc) })
	}
	for _, watch := range s.watchers {
		group.Go(func() error { watch(ctx); return nil })
	}
	group.Go(func() error { s.reloader.watch(ctx); return nil })
	group.Go(func() error { s.incidents.Run(ctx, s.engine); return nil })
	if s.Listening != nil {
		s.Listening(addresses)
	}
	<-ctx.Done()
	s.Logger.Info("Stopping")
	return group.Wait()
}

// scaler returns nil if it is off.
func (s *sidecar) scaler() (*keda.Server, error) {
	if s.GRPC.ListenAddress == "" {
		if s.GRPC.Queries.Enable || s.GRPC != (GRPCOptions{Queries: s.GRPC.Queries}) {
			return nil, errors.New("the other --grpc flags need --grpc.listen-address")
		}
		return nil, nil
	}
	return keda.NewServer(s.scalerBoard, keda.Options{
		CertFile: s.GRPC.CertFile, KeyFile: s.GRPC.KeyFile, ClientCAFile: s.GRPC.ClientCAFile,
		Peers: s.GRPC.Peers, Registerer: s.registry, Logger: s.Logger,
	})
}

type listeners struct {
	web          []net.Listener
	grpc, probes net.Listener
}

func (l *listeners) open(web []string, grpc string) (err error) {
	if len(web) == 0 {
		return errors.New("--web.listen-address is required")
	}
	for _, address := range web {
		listener, err := net.Listen("tcp", address)
		if err != nil {
			return fmt.Errorf("--web.listen-address: %w", err)
		}
		l.web = append(l.web, listener)
	}
	if grpc != "" {
		if l.grpc, err = net.Listen("tcp", grpc); err != nil {
			return fmt.Errorf("--grpc.listen-address: %w", err)
		}
	}
	return nil
}

func (l *listeners) close() {
	for _, listener := range append(l.web, l.grpc, l.probes) {
		if listener != nil {
			listener.Close()
		}
	}
}
