package engine

import (
	"context"
	"math"
	"time"

	"github.com/promcast/promcast/ingest"
)

// backlogs are the depths of a forecast's queues. Only the newest counts, so they are neither learnt nor saved.
type backlogs struct {
	read time.Time // the step that was last asked for
	// depths is by the labels of a series; nil without a backlog_expr.
	depths map[string]depth
	// unknown counts the series that had none at the last read.
	unknown int
}

type depth struct {
	items float64
	at    time.Time
}

// readBacklogs reads those of the newest step, unless that has been done.
// One that is missing keeps its last value for scaling.hold.
func (r *seriesSet) readBacklogs(ctx context.Context) {
	b, scaling := &r.backlogs, &r.config.Scaling
	if scaling.BacklogExpr == "" || !r.last.After(b.read) || len(r.tracked) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, slowRead)
	defer cancel()
	answer := slice{grid: ingest.Grid{Start: r.last, Step: r.step, Steps: 1}}
	var err error
	if answer.series, _, err = r.engine.upstream.Load().read(ctx, ingest.Query{Expr: scaling.BacklogExpr, Grid: answer.grid}, liveLane, r.quota); err != nil {
		r.stats.scalingReadErrors.Add(1)
	}
	depths, unknown := make(map[string]depth, len(r.tracked)), 0
	for _, m := range r.tracked {
		key, values := m.labels.String(), answer.values(m.labels)
		if values == nil {
			values = auxiliary(answer.series).of(m.labels)
		}
		if items := at(values, 0); math.Abs(items) < math.MaxFloat32 {
			depths[key] = depth{max(items, 0), r.last}
		} else if last, ok := b.depths[key]; ok && r.last.Sub(last.at) <= scaling.Hold {
			depths[key] = last
		} else if !r.retired(m) {
			unknown++
		}
		m.mu.Lock()
		m.shown = nil
		m.mu.Unlock()
	}
	if unknown > 0 && b.unknown == 0 {
		r.logger.Warn("Demand leaves out the backlog of series that have no single match in backlog_expr", "series", unknown, "err", err)
	}
	*b = backlogs{r.last, depths, unknown}
}

// showBacklog adds to a series' shown demand the rate that drains its backlog in time.
func (r *seriesSet) showBacklog(m *trackedSeries) {
	if r.backlogs.depths == nil {
		return
	}
	s := m.shown
	s.Backlog = r.backlogs.depths[m.labels.String()].items
	rate := s.Backlog / r.config.Scaling.DrainTime.Seconds()
	s.Demand, s.LastDemand, s.Filtered = s.Demand+rate, s.LastDemand+rate, s.Filtered+rate
	m.showReplicas(s)
}
