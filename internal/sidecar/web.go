package sidecar

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"

	"github.com/prometheus/exporter-toolkit/web"

	"github.com/promcast/promcast/export"
	"github.com/promcast/promcast/internal/web/promapi"
	"github.com/promcast/promcast/internal/web/ui"
)

// drainTime is how long requests in flight may take once the sidecar stops.
const drainTime = 5 * time.Second

// WebOptions set up /metrics, the health routes and the page.
type WebOptions struct {
	ListenAddresses []string
	// ConfigFile is exporter-toolkit's file of TLS and authentication settings.
	ConfigFile string
	// ExternalURL is where browsers reach the sidecar. Its path is the default RoutePrefix.
	ExternalURL, RoutePrefix string
	EnableLifecycle          bool
	DisableUI                bool
	DisableQueryAPI          bool
}

// prefixes returns the path that requests arrive under and the one that
// browsers see, each empty or with a slash only in front.
func (o WebOptions) prefixes() (route, external string, err error) {
	clean := func(p string) string { return strings.TrimSuffix(path.Clean("/"+p), "/") }
	if o.ExternalURL == "" {
		return clean(o.RoutePrefix), clean(o.RoutePrefix), nil
	}
	parsed, err := url.Parse(o.ExternalURL)
	if err != nil || parsed.Host == "" && !strings.HasPrefix(o.ExternalURL, "/") {
		return "", "", errors.New("--web.external-url must be a URL such as https://example.com/promcast")
	}
	if o.RoutePrefix == "" {
		return clean(parsed.Path), clean(parsed.Path), nil
	}
	return clean(o.RoutePrefix), clean(parsed.Path), nil
}

func (s *sidecar) handler() (http.Handler, error) {
	route, external, err := s.Web.prefixes()
	if err != nil {
		return nil, err
	}
	if err := web.Validate(s.Web.ConfigFile); err != nil {
		return nil, fmt.Errorf("--web.config.file: %w", err)
	}
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", export.Handler(s.engine, withForecastLabels(s.registry, s.engine, s.teams.Statuses), s.Logger))
	mux.HandleFunc("GET /-/healthy", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "promcast is healthy.") })
	mux.HandleFunc("GET /-/ready", s.serveReady)
	mux.HandleFunc("/-/reload", s.serveReload)
	if !s.Web.DisableQueryAPI {
		mux.Handle("/prometheus/", http.StripPrefix("/prometheus", promapi.Handler(s.engine, s.engine, s.MemoryLimit)))
	}
	if !s.Web.DisableUI {
		mux.Handle("/", ui.Handler(s.engine, s.engine, &s.incidents.Log, s.teams.Statuses))
	}
	if route == "" {
		return mux, nil
	}
	stripped := http.StripPrefix(route, mux)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case strings.HasPrefix(r.URL.Path, route+"/"):
			stripped.ServeHTTP(w, r)
		case r.URL.Path == "/" || r.URL.Path == route:
			http.Redirect(w, r, external+"/", http.StatusFound)
		default:
			http.NotFound(w, r)
		}
	}), nil
}

func (s *sidecar) serveReady(w http.ResponseWriter, _ *http.Request) {
	if !s.engine.Ready() {
		http.Error(w, "promcast is loading history.", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "promcast is ready.")
}

func (s *sidecar) serveReload(w http.ResponseWriter, r *http.Request) {
	switch {
	case !s.Web.EnableLifecycle:
		http.Error(w, "Reloading over HTTP needs --web.enable-lifecycle; SIGHUP works without it.", http.StatusForbidden)
	case r.Method != http.MethodPost && r.Method != http.MethodPut:
		w.Header().Set("Allow", "POST, PUT")
		http.Error(w, "Use POST or PUT.", http.StatusMethodNotAllowed)
	default:
		if err := s.reloader.reload("/-/reload"); err != nil {
			http.Error(w, "The old configuration is still running: "+err.Error(), http.StatusInternalServerError)
		}
	}
}

// serveWeb gives each listener a server of its own, because exporter-toolkit changes the one that it gets.
func (s *sidecar) serveWeb(ctx context.Context, listener net.Listener, handler http.Handler) error {
	server := &http.Server{
		Handler: handler, ErrorLog: slog.NewLogLogger(s.Logger.Handler(), slog.LevelWarn),
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: time.Minute, WriteTimeout: 2 * time.Minute, IdleTimeout: 5 * time.Minute,
	}
	failed := make(chan error, 1)
	go func() {
		failed <- web.Serve(listener, server, &web.FlagConfig{WebConfigFile: &s.Web.ConfigFile}, s.Logger)
	}()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	drain, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTime)
	defer cancel()
	if server.Shutdown(drain) != nil {
		server.Close()
	}
	<-failed
	return nil
}
