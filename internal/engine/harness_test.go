package engine

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/config/canonical"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/storage/archive"
	"github.com/promcast/promcast/internal/storage/checkpoint"
)

const day = 24 * time.Hour

// epoch is where the clock of a synctest bubble starts.
var epoch = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// signal is a made-up series.
type signal func(t time.Time) float64

// traffic has a daily season and noise that depends only on the seed and the time.
func traffic(seed uint64) signal {
	return func(t time.Time) float64 {
		var pcg rand.PCG
		pcg.Seed(seed, uint64(t.Unix())*0x9e3779b97f4a7c15)
		noise := -2.0
		for range 4 {
			noise += float64(pcg.Uint64()>>11) / (1 << 53)
		}
		return 100 + 40*math.Sin(2*math.Pi*float64(t.Unix()%86400)/86400) + 8*noise
	}
}

func constant(value float64) signal { return func(time.Time) float64 { return value } }

// except replaces the signal from epoch+from up to epoch+until.
func (s signal) except(from, until time.Duration, value float64) signal {
	return func(t time.Time) float64 {
		if since := t.Sub(epoch); since >= from && since < until {
			return value
		}
		return s(t)
	}
}

func (s signal) without(from, until time.Duration) signal {
	return s.except(from, until, ingest.AbsentValue())
}

const forever = 100 * 365 * day

func (s signal) since(from time.Duration) signal  { return s.without(-forever, from) }
func (s signal) until(until time.Duration) signal { return s.without(until, forever) }

// signals gives the series of an expression by their label "id".
type signals map[string]signal

func id(name string) labels.Labels { return labels.FromStrings("id", name) }

// fakeSource answers from signals, and has nothing for the future.
type fakeSource struct {
	mu      sync.Mutex
	exprs   map[string]signals
	fault   func(context.Context, ingest.Query) error
	queries []ingest.Query
	// lacking, if set, says which steps are incomplete for a query that asks.
	lacking func(name string, t time.Time) (step ingest.IncompleteStep, ok bool)

	reading, mostReading int
}

func (f *fakeSource) setFault(fault func(context.Context, ingest.Query) error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.fault = fault
}

func (f *fakeSource) failWith(err error) {
	f.setFault(func(context.Context, ingest.Query) error { return err })
}

func (f *fakeSource) set(expr string, series signals) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.exprs[expr] = series
}

// asked returns the queries since the last call.
func (f *fakeSource) asked() []ingest.Query {
	f.mu.Lock()
	defer f.mu.Unlock()
	queries := f.queries
	f.queries = nil
	return queries
}

func stepsOf(queries []ingest.Query) (steps int) {
	for _, query := range queries {
		steps += query.Grid.Steps
	}
	return steps
}

func (f *fakeSource) Read(ctx context.Context, query ingest.Query) ([]ingest.Series, error) {
	f.mu.Lock()
	f.queries = append(f.queries, query)
	f.reading++
	f.mostReading = max(f.mostReading, f.reading)
	fault, all := f.fault, f.exprs[canonical.Expr(query.Expr)]
	f.mu.Unlock()
	defer func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.reading--
	}()
	if fault != nil {
		if err := fault(ctx, query); err != nil {
			return nil, err
		}
	}
	if len(query.Only) > 0 {
		wanted := signals{}
		for _, series := range query.Only {
			if s, ok := all[series.Get("id")]; ok {
				wanted[series.Get("id")] = s
			}
		}
		all = wanted
	}
	var answer []ingest.Series
	now := time.Now()
	for name, s := range all {
		values := make([]float64, query.Grid.Steps)
		for i := range values {
			if values[i] = ingest.AbsentValue(); !query.Grid.Time(i).After(now) {
				values[i] = s(query.Grid.Time(i))
			}
		}
		var incomplete []ingest.IncompleteStep
		for i := 0; i < len(values) && f.lacking != nil; i++ {
			if step, ok := f.lacking(name, query.Grid.Time(i)); ok && query.Tracker == nil {
				values[i] = step.Partial
			} else if step.Index = i; ok {
				values[i], incomplete = math.NaN(), append(incomplete, step)
			}
		}
		if slices.ContainsFunc(values, func(v float64) bool { return !ingest.Absent(v) }) {
			answer = append(answer, ingest.Series{Labels: id(name), Values: values, Incomplete: incomplete})
		}
	}
	slices.SortFunc(answer, func(a, b ingest.Series) int { return labels.Compare(a.Labels, b.Labels) })
	return answer, nil
}

type syncBuffer struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (b *syncBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.Write(p)
}

func (b *syncBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.String()
}

// rig is an Engine on a fake source and, inside a bubble, a fake clock.
type rig struct {
	testing.TB
	*Engine
	source  *fakeSource
	options Options
	dir     string // of the checkpoints; empty for none
	text    string
	log     syncBuffer
	skew    atomic.Int64 // of the engine's clock
}

// newRig has the series under the expression "x".
func newRig(t testing.TB, series signals) *rig {
	r := &rig{TB: t, source: &fakeSource{exprs: map[string]signals{"x": series}}}
	t.Cleanup(r.stop)
	return r
}

func bubble(t *testing.T, series signals, test func(r *rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) { test(newRig(t, series)) })
}

// one is a configuration of the forecast "f" of "x", with further settings.
func one(settings string) string {
	return "forecasts: [{name: f, expr: x, " + settings + "}]"
}

func parse(t testing.TB, text string) *config.Config {
	t.Helper()
	cfg, err := config.Parse([]byte("source: {url: 'http://127.0.0.1:1'}\n"+text), "")
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

// launch starts an engine and returns at once.
func (r *rig) launch(text string) {
	r.Helper()
	r.options.Logger = slog.New(slog.NewTextHandler(&r.log, nil))
	r.options.Now = func() time.Time { return time.Now().Add(time.Duration(r.skew.Load())) }
	if r.dir != "" {
		var err error
		if r.options.Store, err = checkpoint.Open(r.dir); err != nil {
			r.Fatal(err)
		}
		r.options.Archives = must(archive.OpenStore(r.dir))
	}
	r.Engine = New(r.options)
	r.apply(text)
}

func (r *rig) apply(text string) {
	r.Helper()
	r.text = text
	if err := r.Apply(parse(r, text), r.source); err != nil {
		r.Fatal(err)
	}
}

// start runs the engine for half a minute, past the default delay, so that whole
// steps of run end just after a step has been read.
func (r *rig) start(text string) {
	r.Helper()
	r.launch(text)
	r.run(30 * time.Second)
}

func (r *rig) reload(text string) {
	r.Helper()
	r.apply(text)
	synctest.Wait()
}

func (r *rig) stop() {
	if r.Engine == nil {
		return
	}
	if err := r.Close(); err != nil {
		r.Error(err)
	}
	if r.options.Store != nil {
		r.options.Store.Close()
	}
	r.Engine = nil
}

func (r *rig) restartAfter(down time.Duration) {
	r.Helper()
	r.stop()
	time.Sleep(down)
	r.source.asked()
	r.launch(r.text)
	synctest.Wait()
}

func (r *rig) run(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func (r *rig) forecast(name string) *view.Forecast {
	r.Helper()
	for _, f := range r.Forecasts() {
		if f.Config.Name == name {
			return f
		}
	}
	r.Fatalf("there is no forecast %q", name)
	return nil
}

// series returns a series of the forecast "f", or of the one that is named.
func (r *rig) series(name string, forecast ...string) *view.Series {
	r.Helper()
	for _, s := range r.forecast(append(forecast, "f")[0]).Series {
		if labels.Equal(s.Labels, id(name)) {
			return s
		}
	}
	r.Fatalf("series %q is not served; log:\n%s", name, r.log.String())
	return nil
}

func (r *rig) wantServed(names ...string) {
	r.Helper()
	var served []string
	for _, s := range r.forecast("f").Series {
		served = append(served, s.Labels.Get("id"))
	}
	if !slices.Equal(served, names) {
		r.Fatalf("at %s it serves %v, want %v", time.Since(epoch), served, names)
	}
}

// metric sums the samples of a promcast_ metric that have all of the label values.
func (r *rig) metric(name string, values ...string) (sum float64) {
	r.Helper()
	registry := prometheus.NewPedanticRegistry()
	registry.MustRegister(r.Engine)
	families, err := registry.Gather()
	if err != nil {
		r.Fatal(err)
	}
	for _, family := range families {
		if family.GetName() != "promcast_"+name {
			continue
		}
		for _, m := range family.Metric {
			missing := values
			for _, pair := range m.Label {
				missing = slices.DeleteFunc(slices.Clone(missing), func(v string) bool { return v == pair.GetValue() })
			}
			if len(missing) == 0 {
				sum += m.GetGauge().GetValue() + m.GetCounter().GetValue()
			}
		}
		return sum
	}
	r.Fatalf("there is no metric %s", name)
	return 0
}

func (r *rig) wantMetric(want float64, name string, values ...string) {
	r.Helper()
	if got := r.metric(name, values...); got != want {
		r.Fatalf("promcast_%s%v = %g, want %g", name, values, got, want)
	}
}

// budgeted is the number of series that hold memory.
func (r *rig) budgeted() int64 { return r.memory.used.Load() / r.runners()[0].seriesBytes }

func (r *rig) wantLogged(text string) {
	r.Helper()
	if !strings.Contains(r.log.String(), text) {
		r.Fatalf("the log lacks %q:\n%s", text, r.log.String())
	}
}

// text prints every number of a series in full, with NaN equal to NaN.
func text(s *view.Series) string {
	return fmt.Sprintf("%+v last %v replicas %v %v %+v", s.Result, s.LastDemand, s.Replicas, s.LastReplicas, s.Horizons)
}

func wantSame(t testing.TB, got, want *view.Series) {
	t.Helper()
	if text(got) != text(want) {
		t.Fatalf("series %s differs:\n got %s\nwant %s", got.Labels, text(got), text(want))
	}
}

// beside starts a second engine on the same data, to compare with.
func (r *rig) beside(text string) *rig {
	other := newRig(r.TB, nil)
	other.source.exprs = r.source.exprs
	other.launch(text)
	return other
}
