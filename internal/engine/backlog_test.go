package engine

import (
	"context"
	"math"
	"testing"
	"time"

	"github.com/promcast/promcast/ingest"
)

const queueSettings = "history: 1d, scaling: {per_replica: 10, backlog_expr: depth, drain_time: 5m}"

func (r *rig) wantDemand(name string, demand, replicas float64) {
	r.Helper()
	if s := r.series(name); math.Abs(s.Demand-demand) > 0.01 || s.LastDemand != s.Demand || s.Replicas != replicas {
		r.Fatalf("at %s, %s has %s; want a demand of %g in %g replicas", time.Since(epoch), name, text(s), demand, replicas)
	}
}

func TestABacklogIsAddedToDemand(t *testing.T) {
	dir := t.TempDir()
	bubble(t, signals{"a": constant(45), "idle": constant(0), "no-queue": constant(45)}, func(r *rig) {
		r.dir = dir
		r.source.set("depth", signals{"a": constant(0).except(time.Hour, 2*time.Hour, 6000), "idle": constant(30)})
		r.start(one(queueSettings))
		r.wantDemand("a", 45, 5)
		r.wantDemand("idle", 0.1, 1)
		r.wantDemand("no-queue", 45, 5)
		r.wantLogged("no single match in backlog_expr")
		r.run(time.Hour)
		r.wantDemand("a", 65, 7)
		r.restartAfter(0)
		r.wantDemand("a", 65, 7)
		r.reload(one(queueSettings + ", timezone: Asia/Tokyo"))
		r.wantDemand("a", 65, 7)
		r.run(time.Hour)
		r.wantDemand("a", 45, 5)
	})
}

func TestABacklogIsAddedToTheFilteredLoad(t *testing.T) {
	bubble(t, signals{"a": constant(45)}, func(r *rig) {
		r.source.set("depth", signals{"a": constant(6000)})
		r.start(one(queueSettings + ", model: kf"))
		if got := r.series("a").Filtered; got != 65 {
			t.Errorf("got %v, want 45 and a backlog's 20", got)
		}
	})
}

func TestABacklogThatCannotBeReadIsHeld(t *testing.T) {
	bubble(t, signals{"a": constant(45)}, func(r *rig) {
		r.source.set("depth", signals{"a": constant(6000)})
		r.start(one(queueSettings))
		r.source.setFault(func(_ context.Context, query ingest.Query) error {
			if query.Expr == "depth" {
				return errRefused
			}
			return nil
		})
		r.run(10 * time.Minute)
		r.wantDemand("a", 65, 7)
		r.wantMetric(10, "scaling_read_errors_total")
		r.run(time.Minute)
		r.wantDemand("a", 45, 5)
	})
}
