package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"strconv"
	"syscall"
	"time"

	"github.com/alecthomas/kingpin/v2"
	"github.com/prometheus/common/model"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/engine"
	"github.com/promcast/promcast/internal/sidecar"
	"github.com/promcast/promcast/internal/teams/kubernetes"
	"github.com/promcast/promcast/internal/teams/triggers"
)

func serveCommand(app *kingpin.Application) (*kingpin.CmdClause, action) {
	cmd := app.Command("serve", "Forecast series from Prometheus, and serve the result as metrics and to KEDA.")
	configuration := addConfigFlags(cmd)
	var options sidecar.Options
	var watch, checkpoint, retention, unused model.Duration
	cmd.Flag("config.watch-interval", "How often to look for a change of --config.file, such as a new ConfigMap; 0 turns that off.").Default("10s").SetValue(&watch)
	cmd.Flag("storage.path", "Directory for checkpoints and the archive. Without it, every start relearns from the source.").PlaceHolder("DIR").StringVar(&options.StoragePath)
	cmd.Flag("storage.checkpoint-interval", "How often to write checkpoints, besides at shutdown.").Default(model.Duration(engine.DefaultCheckpointInterval).String()).SetValue(&checkpoint)
	cmd.Flag("storage.retention.time", "How long the archive keeps the lowest, mean and highest of each hour.").Default(model.Duration(engine.DefaultRetention).String()).SetValue(&retention)
	cmd.Flag("storage.retention.unused", "How long the archive of an expression is kept once no forecast has it.").Default(model.Duration(engine.DefaultUnusedRetention).String()).SetValue(&unused)
	shard := cmd.Flag("shard", "Run only this share of the forecasts: i/n, or auto/n to take i from the end of the host name, as in a StatefulSet.").PlaceHolder("i/n").String()
	addWebFlags(cmd, &options.Web)
	cmd.Flag("web.probe-address", "A further address for /-/healthy and /-/ready alone, outside of --web.config.file and the route prefix.").PlaceHolder("ADDRESS").StringVar(&options.ProbeAddress)
	addGRPCFlags(cmd, &options.GRPC)
	addKubernetesFlags(cmd, &options.Kubernetes)

	return cmd, func(ctx context.Context, logger *slog.Logger) (err error) {
		// Before anything slow, since an unhandled SIGHUP ends the process.
		reloads := make(chan os.Signal, 1)
		signal.Notify(reloads, syscall.SIGHUP)
		if checkpoint <= 0 {
			return errors.New("--storage.checkpoint-interval must be above 0")
		}
		if retention <= 0 || unused <= 0 {
			return errors.New("--storage.retention.time and --storage.retention.unused must be above 0")
		}
		options.Retention, options.UnusedRetention = time.Duration(retention), time.Duration(unused)
		if *shard != "" {
			hostname, _ := os.Hostname() // only auto needs it, and says so
			if options.Shard, err = engine.ParseShard(*shard, hostname); err != nil {
				return err
			}
		}
		options.Logger, options.Reloads = logger, reloads
		var overrides []config.Override
		if queries := options.GRPC.Queries; queries.Max < 1 || queries.Max > config.MaxForecasts || queries.ForgetAfter <= 0 {
			return fmt.Errorf("--grpc.max-queries must be from 1 to %d, and --grpc.forget-queries-after above 0", config.MaxForecasts)
		} else if queries.Enable || options.Kubernetes.Enable {
			overrides = append(overrides, config.MayBeEmpty)
		}
		options.Load = func() (*config.Config, error) { return configuration.load(overrides...) }
		options.WatchFile, options.WatchInterval = configuration.file, time.Duration(watch)
		options.CheckpointInterval, options.MemoryLimit = time.Duration(checkpoint), sidecar.TuneMemory(ctx, logger)
		return sidecar.Run(ctx, options)
	}
}

func addWebFlags(cmd *kingpin.CmdClause, web *sidecar.WebOptions) {
	cmd.Flag("web.listen-address", "Address for /metrics, the health routes and the page. Repeats.").Default(":9977").StringsVar(&web.ListenAddresses)
	cmd.Flag("web.config.file", "File that turns on TLS or basic authentication, in the format of Prometheus's exporter-toolkit.").PlaceHolder("FILE").StringVar(&web.ConfigFile)
	cmd.Flag("web.external-url", "URL under which browsers reach promcast, behind a proxy.").PlaceHolder("URL").StringVar(&web.ExternalURL)
	cmd.Flag("web.route-prefix", "Path in front of every route. Defaults to the path of --web.external-url.").PlaceHolder("PATH").StringVar(&web.RoutePrefix)
	cmd.Flag("web.enable-lifecycle", "Allow POST /-/reload.").BoolVar(&web.EnableLifecycle)
	cmd.Flag("web.disable-ui", "Turn off the page and its API.").BoolVar(&web.DisableUI)
	cmd.Flag("web.disable-query-api", "Turn off PromQL and remote read under /prometheus.").BoolVar(&web.DisableQueryAPI)
}

func addGRPCFlags(cmd *kingpin.CmdClause, grpc *sidecar.GRPCOptions) {
	cmd.Flag("grpc.listen-address", "Address for the KEDA external scaler, such as :9978. It is off without this.").PlaceHolder("ADDRESS").StringVar(&grpc.ListenAddress)
	cmd.Flag("grpc.peers", "Replicas to ask when this one has no current answer for KEDA, such as a headless Service. Defaults to the trigger's scalerAddress.").PlaceHolder("HOST:PORT,...").StringVar(&grpc.Peers)
	cmd.Flag("grpc.enable-queries", "Let a KEDA trigger give a query in place of a forecast's name.").BoolVar(&grpc.Queries.Enable)
	cmd.Flag("grpc.max-queries", "The most queries of triggers to run.").Default(strconv.Itoa(triggers.DefaultMaxQueries)).IntVar(&grpc.Queries.Max)
	cmd.Flag("grpc.forget-queries-after", "How long a query runs on once no trigger asks for it.").Default(model.Duration(triggers.DefaultForgetAfter).String()).SetValue((*model.Duration)(&grpc.Queries.ForgetAfter))
	cmd.Flag("grpc.tls.cert-file", "Certificate of the scaler; turns on TLS.").PlaceHolder("FILE").StringVar(&grpc.CertFile)
	cmd.Flag("grpc.tls.key-file", "Key of that certificate.").PlaceHolder("FILE").StringVar(&grpc.KeyFile)
	cmd.Flag("grpc.tls.client-ca-file", "Authorities of the client certificates to accept; turns on mutual TLS.").PlaceHolder("FILE").StringVar(&grpc.ClientCAFile)
}

func addKubernetesFlags(cmd *kingpin.CmdClause, k *kubernetes.Options) {
	cmd.Flag("kubernetes.enable", "Also run the cluster's Forecast resources.").BoolVar(&k.Enable)
	cmd.Flag("kubernetes.namespace", "Watch only this namespace. Repeats.").PlaceHolder("NAME").StringsVar(&k.Namespaces)
	cmd.Flag("kubernetes.namespace-label", "Confine each resource, and each trigger's query, to the series that have its namespace in this label.").PlaceHolder("LABEL").StringVar(&k.NamespaceLabel)
	cmd.Flag("kubernetes.kubeconfig", "Credentials, for a promcast outside the cluster.").PlaceHolder("FILE").StringVar(&k.Kubeconfig)
}
