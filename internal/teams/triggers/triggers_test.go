package triggers

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/teams"
)

type fixture struct {
	*Set
	t     *testing.T
	teams *teams.Set
	file  *config.Config

	lock      sync.Mutex
	forecasts []*config.Forecast // those of queries
	gone      []string
}

// start runs a Set as the sidecar does. Its teams may be those of an earlier one.
func start(t *testing.T, options Options, joiner *teams.Set) *fixture {
	t.Helper()
	file, err := config.Parse([]byte(`{source: {url: "http://localhost:9090"}, defaults: {scaling: {lead_time: 9m}}, forecasts: [{name: own, expr: up}]}`), "")
	if err != nil {
		t.Fatal(err)
	}
	f := &fixture{Set: New(options), t: t, teams: joiner, file: file}
	f.apply(nil)
	go f.Run(t.Context(), f.apply)
	return f
}

func (f *fixture) apply(dropped []string) {
	f.lock.Lock()
	defer f.lock.Unlock()
	f.forecasts, f.gone = f.teams.Join(f.file, f.Set).Forecasts[1:], append(f.gone, dropped...)
}

func (f *fixture) ask(expr string) string {
	f.t.Helper()
	name, _, err := f.ForecastOf(f.t.Context(), view.Query{Expr: expr}, true)
	if err != nil {
		f.t.Fatal(err)
	}
	return name
}

func (f *fixture) expect(exprs ...string) {
	f.t.Helper()
	synctest.Wait()
	var got []string
	for _, forecast := range f.forecasts {
		got = append(got, forecast.Expr)
	}
	if slices.Sort(got); !slices.Equal(got, exprs) {
		f.t.Errorf("running %q, not %q", got, exprs)
	}
}

func TestEqualQueriesShareAForecast(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const expr = "sum(rate(hits{a=\"1\",b=\"😀\"}[2m]))\n"
		f, replica := start(t, Options{Shard: new(2)}, teams.NewSet(teams.Options{})), start(t, Options{}, teams.NewSet(teams.Options{}))
		name, respelt := f.ask(expr), `(sum(rate(hits{b='😀', a="1"}[120s]))) # the same`
		if f.ask(respelt) != name || replica.ask(respelt) != name {
			t.Error("an equal query has another name")
		}
		synctest.Wait()
		if got := f.forecasts; len(got) != 1 || got[0].Name != name || got[0].Shard != 2 || got[0].Learner.LeadTime != 9*time.Minute || got[0].AbsentIsZero {
			t.Fatalf("the forecasts are %+v", got)
		}
		if other, _, err := f.ForecastOf(t.Context(), view.Query{Expr: expr, Absent: "zero"}, true); err != nil || other == name {
			t.Errorf("with absent: zero it is %s, %v", other, err)
		}
		if _, _, err := f.ForecastOf(t.Context(), view.Query{Expr: "other"}, false); !errors.Is(err, errNotRunning) {
			t.Errorf("a query that may not start gives %v", err)
		}
	})
}

func TestQueriesAreCappedKeptAndDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, Options{MaxQueries: 2}, teams.NewSet(teams.Options{}))
		a, b := f.ask("a"), f.ask("b")
		time.Sleep(spareAfter - time.Minute)
		f.ask("a")
		if _, _, err := f.ForecastOf(t.Context(), view.Query{Expr: "c"}, true); err == nil || !strings.Contains(err.Error(), "--grpc.max-queries") {
			t.Errorf("one too many gives %v", err)
		}
		f.expect("a", "b")
		time.Sleep(2 * time.Minute)
		f.ask("c")
		f.expect("a", "c")

		time.Sleep(DefaultForgetAfter - time.Hour)
		f.ask("c")
		f.expect("a", "c")
		time.Sleep(time.Hour + time.Minute)
		f.expect("c")
		if !slices.Equal(f.gone, []string{b, a}) {
			t.Errorf("dropped %q", f.gone)
		}
		start(t, Options{}, f.teams).expect("c")
	})
}

func TestABadQueryTakesNoPlace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, Options{}, teams.NewSet(teams.Options{}))
		for expr, want := range map[string]string{
			"sum(":                     "unclosed",
			"hits[5m]":                 "range",
			`hits{a=~"(.*){1000}"}`:    "1000 repeats",
			strings.Repeat("a", 5000):  "the limit is 4096",
			"up\", \"shard\": 3, \"\"": "expr",
		} {
			if _, _, err := f.ForecastOf(t.Context(), view.Query{Expr: expr}, true); !errors.Is(err, view.ErrInvalidQuery) || !strings.Contains(err.Error(), want) {
				t.Errorf("%.30s gives %v, not %q", expr, err, want)
			}
		}
		f.expect()
	})
}

func TestAQueryIsConfinedToItsNamespace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		confined := Options{NamespaceLabel: "ns"}
		f := start(t, Options{}, teams.NewSet(teams.Options{}))
		f.ask("hits")
		f.expect("hits")
		f = start(t, confined, f.teams)
		for query, valid := range map[view.Query]bool{
			{Expr: "hits", Namespace: "a"}: true, {Expr: "hits", Namespace: "b"}: true, {Expr: "hits"}: false, {Expr: `hits{ns="b"}`, Namespace: "a"}: false,
		} {
			if _, _, err := f.ForecastOf(t.Context(), query, true); (err == nil) != valid {
				t.Errorf("%+v gives %v", query, err)
			}
		}
		f.expect(`hits{ns="a"}`, `hits{ns="b"}`)
		start(t, confined, f.teams).expect(`hits{ns="a"}`, `hits{ns="b"}`)
	})
}
