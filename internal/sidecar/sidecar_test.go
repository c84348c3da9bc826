package sidecar

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	pb "github.com/kedacore/keda/v2/pkg/scalers/externalscaler"
	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	"golang.org/x/crypto/bcrypt"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/engine"
	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/kedatest"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testcert"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// prometheusWithLoad has made-up load near 100 for two services, until well after the test.
func prometheusWithLoad(t *testing.T) *promtest.Embedded {
	load := func(t time.Time) float64 { return 100 + 5*math.Sin(float64(t.Unix())/20) }
	return promtest.Embed(t, embedded.Options{}, embedded.History{
		From: time.Now().Add(-10 * time.Minute), To: time.Now().Add(10 * time.Minute), Interval: time.Second,
		Series: []embedded.Series{{Name: `load{service="cart"}`, Value: load}, {Name: `load{service="pay"}`, Value: load}},
	})
}

func configuration(url, more string) string {
	return fmt.Sprintf("source: {url: %q, delay: 0s}\ndefaults: {step: 1s, history: 5m, horizons: [10s], scaling: {lead_time: 5s, per_replica: 10}}\n"+
		"forecasts:\n- {name: load, expr: load%s}\n", url, more)
}

func parsing(text string) func() (*config.Config, error) {
	return func() (*config.Config, error) { return config.Parse([]byte(text), "") }
}

type running struct {
	*testing.T
	Addresses
	url string
}

func start(t *testing.T, options Options) *running {
	t.Helper()
	listening, stopped := make(chan Addresses, 1), make(chan error, 1)
	options.Web.ListenAddresses = []string{"127.0.0.1:0"}
	options.Listening = func(a Addresses) { listening <- a }
	go func() { stopped <- Run(t.Context(), options) }()
	select {
	case addresses := <-listening:
		t.Cleanup(func() { check(t, <-stopped) })
		return &running{t, addresses, "http://" + addresses.Web}
	case err := <-stopped:
		t.Fatal(err)
		return nil
	}
}

func (r *running) awaitMetrics(lines ...string) (page string) {
	r.Helper()
	promtest.Eventually(r, func() (err error) {
		page, err = promtest.Get(r.url + "/metrics")
		for _, line := range lines {
			if err == nil && !strings.Contains(page, "\n"+line) {
				err = fmt.Errorf("/metrics lacks %s:\n%s", line, page)
			}
		}
		return err
	})
	return page
}

func (r *running) scaler() pb.ExternalScalerClient {
	conn, err := grpc.NewClient(r.GRPC, grpc.WithTransportCredentials(insecure.NewCredentials()))
	check(r, err)
	r.Cleanup(func() { conn.Close() })
	return pb.NewExternalScalerClient(conn)
}

// ask returns the status, and the body or where it redirects to.
func ask(t *testing.T, client *http.Client, method, url string) string {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, url, nil)
	check(t, err)
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	response, err := client.Do(request)
	check(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	check(t, err)
	return fmt.Sprintf("%d %s%s", response.StatusCode, response.Header.Get("Location"), body)
}

const cartIsReady = `forecast_ready{forecast="load",service="cart"} 1`

var trigger = &pb.ScaledObjectRef{ScalerMetadata: map[string]string{"forecast": "load"}}

func TestRoutes(t *testing.T) {
	t.Parallel()
	load := parsing(configuration(prometheusWithLoad(t).URL, ""))
	for _, c := range []struct {
		web  WebOptions
		want map[string]string
	}{
		{WebOptions{DisableUI: true}, map[string]string{
			"GET /-/healthy": "200", "HEAD /-/healthy": "200", "GET /": "404", "POST /metrics": "405", "POST /-/reload": "403 Reloading over HTTP needs",
			"GET /prometheus/api/v1/labels": "200",
		}},
		{WebOptions{DisableQueryAPI: true}, map[string]string{"GET /prometheus/api/v1/labels": "404", "GET /": "200"}},
		{WebOptions{EnableLifecycle: true, ExternalURL: "https://example.com/tools/promcast/"}, map[string]string{
			"GET /tools/promcast/metrics": "200", "GET /metrics": "404", "GET /": "302 /tools/promcast/", "GET /tools/promcast": "302 /tools/promcast/",
			"POST /tools/promcast/-/reload": "200", "GET /tools/promcast/-/reload": "405", "GET /tools/promcast/prometheus/api/v1/labels": "200",
		}},
		{WebOptions{ExternalURL: "https://example.com/promcast", RoutePrefix: "/"}, map[string]string{"GET /metrics": "200"}},
		{WebOptions{RoutePrefix: "p"}, map[string]string{"GET /p/-/healthy": "200", "GET /": "302 /p/"}},
	} {
		r := start(t, Options{Load: load, Web: c.web})
		for request, want := range c.want {
			method, path, _ := strings.Cut(request, " ")
			if got := ask(t, &http.Client{}, method, r.url+path); !strings.HasPrefix(got, want) {
				t.Errorf("with %+v, %s gives %.100s, want %s", c.web, request, got, want)
			}
		}
	}
}

func TestReadyMeansThatTheFirstScrapeHasForecasts(t *testing.T) {
	t.Parallel()
	db, gate := prometheusWithLoad(t), make(chan struct{})
	slow := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-gate:
			db.ServeHTTP(w, r)
		case <-t.Context().Done():
		}
	}))
	t.Cleanup(slow.Close)
	r := start(t, Options{Load: parsing(configuration(slow.URL, "")), StoragePath: t.TempDir(), GRPC: GRPCOptions{ListenAddress: "127.0.0.1:0"}})
	if got := ask(t, &http.Client{}, "GET", r.url+"/-/ready"); !strings.HasPrefix(got, "503") {
		t.Errorf("before any read, /-/ready gives %s", got)
	}
	_, err := r.scaler().GetMetricSpec(t.Context(), trigger)
	check(t, err)
	close(gate)
	promtest.Eventually(t, func() error { _, err := promtest.Get(r.url + "/-/ready"); return err })
	page, err := promtest.Get(r.url + "/metrics")
	if err != nil || !strings.Contains(page, cartIsReady) {
		t.Errorf("the first scrape gives %v:\n%s", err, page)
	}
	if problems, err := promlint.New(strings.NewReader(page)).Lint(); err != nil || len(problems) > 0 {
		t.Errorf("lint: %v, %v", problems, err)
	}
}

func TestWebTLSAndBasicAuth(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	identity, file := testcert.New(t, dir), filepath.Join(dir, "web.yml")
	hash, err := bcrypt.GenerateFromPassword([]byte("secret"), bcrypt.MinCost)
	check(t, err)
	check(t, os.WriteFile(file, fmt.Appendf(nil, "tls_server_config: {cert_file: tls.crt, key_file: tls.key}\nbasic_auth_users: {sre: %q}", hash), 0o600))
	r := start(t, Options{Load: parsing(configuration(prometheusWithLoad(t).URL, "")), Web: WebOptions{ConfigFile: file}})
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: identity.Pool}}}
	defer client.CloseIdleConnections()
	for prefix, want := range map[string]string{"http://": "400", "https://": "401", "https://sre:wrong@": "401", "https://sre:secret@": "200"} {
		for _, route := range []string{"/metrics", "/prometheus/api/v1/query?query=1"} {
			if got := ask(t, client, "GET", prefix+r.Web+route); !strings.HasPrefix(got, want) {
				t.Errorf("%s%s gives %.100s, want %s", prefix, route, got, want)
			}
		}
	}
}

func TestRefusesToStart(t *testing.T) {
	t.Parallel()
	load, dir := parsing(configuration(prometheusWithLoad(t).URL, "")), t.TempDir()
	first := start(t, Options{Load: load, StoragePath: dir})
	for want, change := range map[string]func(*Options){
		"locked by another promcast": func(o *Options) { o.StoragePath = dir },
		"--web.listen-address":       func(o *Options) { o.Web.ListenAddresses = []string{first.Web} },
		"--grpc.listen-address: ":    func(o *Options) { o.GRPC.ListenAddress = first.Web },
		"need --grpc.listen-address": func(o *Options) { o.GRPC.CertFile = "tls.crt" },
		"--web.config.file":          func(o *Options) { o.Web.ConfigFile = filepath.Join(dir, "missing.yml") },
		"--web.external-url":         func(o *Options) { o.Web.ExternalURL = "example.com/promcast" },
		"no such file": func(o *Options) {
			o.Load = func() (*config.Config, error) { return config.Load(filepath.Join(dir, "x")) }
		},
	} {
		ctx, cancel := context.WithCancel(t.Context())
		options := Options{Load: load, Web: WebOptions{ListenAddresses: []string{"127.0.0.1:0"}}, Listening: func(Addresses) { cancel() }}
		change(&options)
		if err := Run(ctx, options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
		cancel()
	}
}

// The kubelet writes a new directory, and renames a link to it over ..data.
func TestChangedConfigMapIsReloaded(t *testing.T) {
	t.Parallel()
	url, dir := prometheusWithLoad(t).URL, t.TempDir()
	swap := func(text string) {
		version, err := os.MkdirTemp(dir, "..version") //nolint:usetesting // it must lie in dir
		check(t, err)
		check(t, os.WriteFile(filepath.Join(version, "promcast.yml"), []byte(text), 0o600))
		check(t, os.Symlink(filepath.Base(version), filepath.Join(dir, "..data_tmp")))
		check(t, os.Rename(filepath.Join(dir, "..data_tmp"), filepath.Join(dir, "..data")))
	}
	swap(configuration(url, ""))
	file := filepath.Join(dir, "promcast.yml")
	check(t, os.Symlink("..data/promcast.yml", file))
	r := start(t, Options{
		Load: func() (*config.Config, error) { return config.Load(file) }, WatchFile: file, WatchInterval: 20 * time.Millisecond,
		Web: WebOptions{EnableLifecycle: true},
	})
	r.awaitMetrics(cartIsReady, "promcast_config_last_reload_successful 1")

	swap(configuration(url, ", quantles: [0.5]"))
	r.awaitMetrics(cartIsReady, "promcast_config_last_reload_successful 0")
	if got := ask(t, &http.Client{}, "POST", r.url+"/-/reload"); !strings.HasPrefix(got, "500") || !strings.Contains(got, "quantles") {
		t.Errorf("a reload of the bad file gives %s", got)
	}

	swap(configuration(url, ", horizons: [20s]"))
	r.awaitMetrics("promcast_config_last_reload_successful 1", `forecast_value{forecast="load",service="cart",horizon="20s"}`)
}

func TestReloadsDuringScrapesAndScalerCalls(t *testing.T) {
	t.Parallel()
	url := prometheusWithLoad(t).URL
	changes := []string{"", ", quantiles: [0.1, 0.5, 0.9]", ", horizons: [5s, 20s]}\n- {name: extra, expr: sum(load)", ", timezone: Asia/Tokyo"}
	var loads atomic.Int64
	r := start(t, Options{
		Load:        func() (*config.Config, error) { return parsing(configuration(url, changes[loads.Add(1)%4]))() },
		StoragePath: t.TempDir(), CheckpointInterval: 10 * time.Millisecond,
		Web: WebOptions{EnableLifecycle: true}, GRPC: GRPCOptions{ListenAddress: "127.0.0.1:0"},
	})
	r.awaitMetrics(cartIsReady)
	scaler := r.scaler()
	var reloading, reading sync.WaitGroup
	var done atomic.Bool
	for _, read := range []func() error{
		func() error {
			page, err := promtest.Get(r.url + "/metrics")
			if err == nil && strings.Count(page, `forecast_demand{forecast="load"`) != 2 {
				err = errors.New("a scrape lacks a series:\n" + page)
			}
			return err
		},
		func() error {
			answer, err := kedatest.Evaluate(t.Context(), scaler, trigger)
			if err == nil && answer.Value < 190 {
				err = fmt.Errorf("KEDA is told %g", answer.Value)
			}
			return err
		},
	} {
		reading.Go(func() {
			for more := true; more; time.Sleep(time.Millisecond) {
				more = !done.Load()
				if err := read(); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	for range 2 {
		reloading.Go(func() {
			for i := range 25 {
				if got := ask(t, &http.Client{}, "POST", r.url+"/-/reload"); got != "200 " {
					t.Error(got)
				}
				time.Sleep(time.Duration(i) * 4 * time.Millisecond) // to meet steps, history and checkpoints at every stage
			}
		})
	}
	reloading.Wait()
	done.Store(true)
	reading.Wait()
	r.awaitMetrics(cartIsReady)
}

func TestOtherShardAnswersTheSpecAndNamesTheOwner(t *testing.T) {
	t.Parallel()
	r := start(t, Options{
		Load: parsing(configuration(prometheusWithLoad(t).URL, ", shard: 2")), Shard: engine.Shard{Index: 0, Count: 3},
		GRPC: GRPCOptions{ListenAddress: "127.0.0.1:0"},
	})
	spec, err := r.scaler().GetMetricSpec(t.Context(), trigger)
	if err != nil || spec.MetricSpecs[0].TargetSizeFloat != 10 {
		t.Errorf("the spec is %v, %v", spec, err)
	}
	if _, err := kedatest.Evaluate(t.Context(), r.scaler(), trigger); err == nil || !strings.Contains(err.Error(), "shard 2/3") {
		t.Errorf("GetMetrics gives %v", err)
	}
}

func TestRecoversFromAFaultyPrometheus(t *testing.T) {
	t.Parallel()
	db := prometheusWithLoad(t)
	refuse := func(code int) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "not now", code) }
	}
	for name, fault := range map[string]http.HandlerFunc{
		"401": refuse(401), "429": refuse(429), "500": refuse(500), "503": refuse(503),
		"slow": func(_ http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body)
			<-r.Context().Done()
		},
		"cut short": func(w http.ResponseWriter, r *http.Request) {
			whole := httptest.NewRecorder()
			db.ServeHTTP(whole, r)
			w.Header().Set("Content-Type", whole.Header().Get("Content-Type"))
			_, _ = w.Write(whole.Body.Next(whole.Body.Len() * 3 / 4))
		},
	} {
		// All at once, since they only wait; parallel subtests would take turns.
		var faulty atomic.Bool
		proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if faulty.Load() {
				fault(w, r)
			} else {
				db.ServeHTTP(w, r)
			}
		}))
		t.Cleanup(proxy.Close)
		finished := make(chan struct{})
		defer func() { <-finished }()
		go func() {
			defer close(finished)
			t.Run(name, func(t *testing.T) {
				text := strings.Replace(configuration(proxy.URL, ", absent: zero"), "delay: 0s", "delay: 0s, timeout: 2s", 1)
				r := start(t, Options{Load: parsing(text)})
				r.awaitMetrics(cartIsReady)
				faulty.Store(true)
				page := r.awaitMetrics(`promcast_last_read_successful{forecast="load"} 0`, cartIsReady)
				if strings.Contains(page, `forecast_observed{forecast="load",service="pay"} 0`) {
					t.Error("a failed read counted as zero")
				}
				faulty.Store(false)
				r.awaitMetrics(`promcast_last_read_successful{forecast="load"} 1`, `promcast_steps_behind{forecast="load"} 0`, `promcast_steps_skipped_total{forecast="load"} 0`)
			})
		}()
	}
}
