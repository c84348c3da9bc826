package check

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/prometheus/common/model"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/replay/eventlog"
)

const (
	recentSteps = 30
	// The history is read at so many moments, to be gentle with Prometheus.
	moments = 16
	day     = 24 * time.Hour
)

// prober looks at one forecast's data. Steps are counted back from last.
type prober struct {
	source   ingest.Source
	forecast *config.Forecast
	last     time.Time
	// newest is the latest second that can be read, which is up to a step after last.
	newest time.Time

	// past has, for each series, its values at the moments, oldest first.
	past map[string][]float64
}

func (p *prober) read(ctx context.Context, expr string, back, steps int) ([]ingest.Series, error) {
	step := p.forecast.Learner.Step
	start := p.last.Add(-time.Duration(back+steps-1) * step)
	return p.source.Read(ctx, ingest.Query{Expr: expr, Grid: ingest.Grid{Start: start, Step: step, Steps: steps}})
}

func (p *prober) run(ctx context.Context, r *report) error {
	f := p.forecast
	began := time.Now()
	current, err := p.read(ctx, f.Expr, 0, 1)
	if err != nil {
		return err
	}
	took := time.Since(began)
	recent, err := p.readRecent(ctx, len(current))
	if err != nil {
		return err
	}
	oldest, err := p.findOldest(ctx)
	if err != nil {
		return err
	}
	for _, s := range recent {
		p.past[s.Name()] = append(p.past[s.Name()], s.Values[len(s.Values)-1])
	}
	if len(p.past) == 0 {
		return p.reportYoung(ctx, r)
	}
	p.reportSeries(r, len(current))
	p.reportHistory(r, time.Duration(oldest)*f.Learner.Step)
	reportMemory(r, f, min(len(p.past), f.MaxSeries))
	if took > f.Learner.Step/2 && took > 5*time.Second {
		r.warn("one step took %s to read, of a step of %s; use a recording rule, or a longer step", took.Round(time.Second), model.Duration(f.Learner.Step))
	}
	if name := namedCounter(f.Expr); name != "" {
		warnOfCounter(r, name)
	} else if names := unratedMetrics(f.Expr); len(names) > 0 && f.Learner.Limit == nil && p.onlyRises(recent) {
		warnOfCounter(r, names[0])
	}
	if err := p.checkEvents(ctx, r); err != nil {
		return err
	}
	return p.checkScaling(ctx, r)
}

// reportYoung tells series that began after the last step, as from a new rule, from none at all.
func (p *prober) reportYoung(ctx context.Context, r *report) error {
	f := p.forecast
	young, err := p.source.Read(ctx, ingest.Query{Expr: f.Expr, Grid: ingest.Grid{Start: p.newest, Step: time.Second, Steps: 1}})
	if err != nil {
		return err
	}
	if len(young) == 0 {
		return fmt.Errorf("the expression returns nothing, now or at %d moments of the last %s; check its names and labels", moments, model.Duration(f.History))
	}
	p.reportSeries(r, len(young))
	p.reportHistory(r, 0)
	reportMemory(r, f, min(len(young), f.MaxSeries))
	if name := namedCounter(f.Expr); name != "" {
		warnOfCounter(r, name)
	}
	return nil
}

// readRecent reads fewer steps of very many series.
func (p *prober) readRecent(ctx context.Context, series int) ([]ingest.Series, error) {
	const mostValues = 100_000
	return p.read(ctx, p.forecast.Expr, 0, min(recentSteps, 1+mostValues/(series+1)))
}

// findOldest fills p.past, and returns how many steps back the data starts.
func (p *prober) findOldest(ctx context.Context) (int, error) {
	p.past = map[string][]float64{}
	steps := int(p.forecast.History / p.forecast.Learner.Step)
	full, empty := 0, steps+1
	for back := steps; back > 0; back -= (steps + moments - 1) / moments {
		series, err := p.read(ctx, p.forecast.Expr, back, 1)
		if err != nil {
			return 0, err
		}
		for _, s := range series {
			p.past[s.Name()] = append(p.past[s.Name()], s.Values[0])
		}
		if len(p.past) == 0 {
			empty = back
		} else {
			full = max(full, back)
		}
	}
	for empty-full > 1 {
		middle := (empty + full) / 2
		series, err := p.read(ctx, p.forecast.Expr, middle, 1)
		if err != nil {
			return 0, err
		}
		if len(series) == 0 {
			empty = middle
		} else {
			full = middle
		}
	}
	return full, nil
}

func (p *prober) reportSeries(r *report, now int) {
	f, ever := p.forecast, len(p.past)
	if ever > now {
		r.add("series", "%d now, and at least %d over the history", now, ever)
	} else {
		r.add("series", "%d", now)
	}
	switch {
	case now > f.MaxSeries:
		r.warn("%d series would be left out, since max_series is %d; aggregate, or raise it", now-f.MaxSeries, f.MaxSeries)
	case now == 0:
		r.warn("the expression returns nothing at present")
	case ever > 3*now:
		r.warn("series come and go, and each new one learns from nothing; aggregate labels such as pod away")
	}
}

func (p *prober) reportHistory(r *report, found time.Duration) {
	f := p.forecast
	lacks := ""
	switch {
	case found < (readySamples-1)*f.Learner.Step:
		lacks = fmt.Sprintf("; a first forecast takes %d steps, or %s", readySamples, model.Duration(readySamples*f.Learner.Step))
	case found < 2*day:
		lacks = "; a daily season takes some days to learn"
	case found < 14*day:
		lacks = "; a weekly season takes about two weeks to learn"
	}
	r.add("history", "%s of the %s asked for%s", model.Duration(found), model.Duration(f.History), lacks)
}

// onlyRises reports whether most series behave as counters, lately and over the history.
func (p *prober) onlyRises(recent []ingest.Series) bool {
	counters := 0
	for _, s := range recent {
		rises, falls := moves(s.Values)
		pastRises, pastFalls := moves(p.past[s.Name()])
		if rises >= recentSteps/2 && falls == 0 && 4*pastFalls <= pastRises {
			counters++
		}
	}
	return 2*counters > len(recent)
}

func moves(values []float64) (rises, falls int) {
	for i := 1; i < len(values); i++ {
		if values[i] > values[i-1] {
			rises++
		} else if values[i] < values[i-1] {
			falls++
		}
	}
	return rises, falls
}

func (p *prober) checkEvents(ctx context.Context, r *report) error {
	for _, expr := range p.forecast.EventExprs() {
		series, err := p.read(ctx, expr, 0, 1)
		if err != nil {
			return fmt.Errorf("the event %s: %w", expr, err)
		}
		series = slices.DeleteFunc(series, func(s ingest.Series) bool { return !eventlog.IsOn(s.Values[0]) })
		r.add("event", "%s is true for %d series at present", expr, len(series))
	}
	return nil
}

// checkScaling runs the further expressions of a backlog, and of svr and ppo.
func (p *prober) checkScaling(ctx context.Context, r *report) error {
	scaling := p.forecast.Scaling
	if scaling.BacklogExpr != "" {
		series, err := p.read(ctx, scaling.BacklogExpr, 0, 1)
		if err != nil {
			return fmt.Errorf("backlog_expr: %w", err)
		}
		if r.add("scaling", "backlog_expr has %d series", len(series)); len(series) == 0 {
			r.warn("backlog_expr returns nothing at present, so demand has no backlog in it")
		}
	}
	if !slices.Contains([]string{config.SVR, config.PPO}, scaling.Policy) {
		return nil
	}
	for _, e := range [][2]string{{"latency_expr", scaling.LatencyExpr}, {"replicas_expr", scaling.ReplicasExpr}} {
		series, err := p.read(ctx, e[1], 0, 1)
		if err != nil {
			return fmt.Errorf("%s: %w", e[0], err)
		}
		if r.add("scaling", "%s has %d series", e[0], len(series)); len(series) == 0 {
			r.warn("%s returns nothing at present, so %s has nothing to learn from", e[0], scaling.Policy)
		}
	}
	return nil
}
