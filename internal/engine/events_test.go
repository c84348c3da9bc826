package engine

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/ingest"
)

const deployEvent = "history: 6h, events: [{name: deploy, expr: restarts}]"

// deploying is on for the first ten minutes of each hour, up to a time.
func deploying(until time.Duration) signal {
	return signal(func(t time.Time) float64 { return float64(bit(t.Minute() < 10)) }).until(until)
}

// dipping loses half of its load at each deploy.
func dipping(t time.Time) float64 { return traffic(1)(t) * (1 - deploying(forever)(t)/2) }

func (r *rig) wantEvents(series string, names ...string) {
	r.Helper()
	if got := r.series(series).Events; !slices.Equal(got, names) {
		r.Fatalf("at %s the events of %s are %v, want %v", time.Since(epoch), series, got, names)
	}
}

func failExpr(expr string) func(context.Context, ingest.Query) error {
	return func(_ context.Context, query ingest.Query) error {
		if query.Expr == expr {
			return errors.New("many-to-many matching not allowed")
		}
		return nil
	}
}

func TestEventOfAnExpressionGoesToItsOwnSeries(t *testing.T) {
	bubble(t, signals{"a": dipping, "b": traffic(2)}, func(r *rig) {
		r.source.set("restarts", signals{"a": deploying(forever)})
		r.start(one(deployEvent))
		r.run(5 * time.Minute)
		r.wantEvents("a", "deploy")
		r.wantEvents("b")
		if a := r.series("a"); a.Anomaly || a.Expected > 0.7*traffic(1)(a.Time) {
			t.Errorf("the dip was not learnt from the history: %+v", a.Result)
		}
		if detail, _ := r.Inspect("f", id("a"), nil); len(detail.Events) != 7 {
			t.Errorf("the page gets the events %v", detail.Events)
		}
		r.run(5 * time.Minute)
		r.wantEvents("a")
	})
}

func TestPastEventsOutliveTheSourcesRetention(t *testing.T) {
	eachWayToEdit(t, "a past sale", signals{"a": signal(dipping).since(-5 * time.Hour)}, func(r *rig, by string) {
		edited := one(strings.Replace(deployEvent, "}]", "}, '1999-12-31T22:20/1999-12-31T22:40/1.1']", 1))
		r.source.set("restarts", signals{"a": deploying(forever)})
		unbroken := r.beside(edited)
		r.start(one(deployEvent))
		r.run(time.Hour)
		r.source.set("x", signals{"a": signal(dipping).since(time.Hour)})
		r.source.set("restarts", signals{"a": deploying(forever).since(time.Hour)})
		r.edit(by, edited)
		r.run(2 * time.Minute)
		r.wantLogged("Replayed history")
		wantSame(r, r.series("a"), unbroken.series("a"))
		if strings.Contains(r.log.String(), "No forecast uses") {
			r.Errorf("the event's archive counts as unused:\n%s", r.log.String())
		}
	})
}

func TestFutureEventAppliesWithoutAReplay(t *testing.T) {
	eachWayToEdit(t, "a sale", signals{"a": constant(10), "b": constant(10)}, func(r *rig, by string) {
		r.start(one("history: 2h"))
		r.edit(by, one(`history: 2h, events: [{name: sale, start: 2000-01-01T00:30, end: 2000-01-01T01:00, factor: 3, selector: '{id="a"}'}]`))
		r.run(25 * time.Minute)
		if a, b := r.series("a").Demand, r.series("b").Demand; a < 29.9 || b > 11 || strings.Contains(r.log.String(), "Replayed") {
			r.Errorf("demands are %g and %g ahead of the sale; log:\n%s", a, b, r.log.String())
		}
	})
}

func TestFailingEventExpressionStopsNothingAndIsReadAgain(t *testing.T) {
	dir := t.TempDir()
	bubble(t, signals{"a": signal(dipping).since(-5 * time.Hour)}, func(r *rig) {
		r.dir = dir
		r.source.set("restarts", signals{"a": deploying(forever)})
		unbroken := r.beside(one(deployEvent))
		r.source.setFault(failExpr("restarts"))
		r.start(one(deployEvent))
		r.run(5 * time.Minute)
		r.wantEvents("a")
		r.wantLogged("Cannot read the expression of an event")
		if f := r.forecast("f"); f.ReadError != "" || !r.series("a").Status.Ready() || r.metric("event_read_errors_total") == 0 {
			t.Fatalf("the forecast suffers: %q, %v", f.ReadError, r.series("a").Status.Reasons())
		}
		r.source.setFault(nil)
		r.run(56 * time.Minute)
		wantSame(r, r.series("a"), unbroken.series("a"))

		// An event that was running goes on, but only until that is stale.
		r.source.setFault(failExpr("restarts"))
		r.run(5 * time.Minute)
		r.wantEvents("a", "deploy")
		r.run(time.Minute)
		r.wantEvents("a")
	})
}
