// The demo runs promcast against an embedded Prometheus full of made-up
// services, over real remote read. It needs nothing but Go:
//
//	go run ./examples/demo
package main

import (
	"context"
	_ "embed"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"net/http/httptest"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/sidecar"
	"github.com/promcast/promcast/internal/testing/embedded"
)

//go:embed promcast.yml
var configuration string

func main() {
	address := flag.String("web.listen-address", "127.0.0.1:9977", "Address for the page and /metrics.")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, *address, os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, address string, out io.Writer) error {
	dir, err := os.MkdirTemp("", "promcast-demo")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	db, err := embedded.Open(dir, embedded.Options{})
	if err != nil {
		return err
	}
	defer db.Close()

	fmt.Fprintln(out, "All data in this demo is made up. Filling an embedded Prometheus with 15 days of it...")
	shop := world{start: time.Now().Truncate(scrapeInterval)}
	history := embedded.History{From: shop.start.Add(-past - time.Hour), To: shop.start, Interval: scrapeInterval, Series: shop.series()}
	if err := db.Fill(history); err != nil {
		return err
	}
	prometheus := httptest.NewServer(db)
	defer prometheus.Close()

	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return keepScraping(ctx, db, history) })
	group.Go(func() error {
		return sidecar.Run(ctx, sidecar.Options{
			Logger: slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn})),
			Load: func() (*config.Config, error) {
				return config.Parse([]byte(strings.Replace(configuration, "PROMETHEUS_URL", prometheus.URL, 1)), "")
			},
			Web: sidecar.WebOptions{ListenAddresses: []string{address}},
			Listening: func(bound sidecar.Addresses) {
				url := "http://" + bound.Web
				fmt.Fprintf(out, introduction, url, prometheus.URL, shop.start.Add(firstSpike).Format("04:05"))
				group.Go(func() error { return narrate(ctx, url+"/metrics", out) })
			},
		})
	})
	return group.Wait()
}

const introduction = `
  The page      %[1]s/
  The metrics   %[1]s/metrics
  Remote read   %[2]s

Nobody has told promcast that checkout has a sale every hour at :%[3]s, that
search is being flooded, or that the disk of db-1 is filling up.
Below is what its metrics say. Ctrl-C stops.

`

// keepScraping continues a history in real time.
func keepScraping(ctx context.Context, db *embedded.Prometheus, history embedded.History) error {
	for {
		history.From = history.To.Add(history.Interval)
		history.To = history.From
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(time.Until(history.To)):
		}
		if err := db.Fill(history); err != nil {
			return err
		}
	}
}
