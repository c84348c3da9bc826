package engine

import (
	"context"
	"errors"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/ingest"
)

const (
	// slowRead is how long a read of one step may take before its forecast
	// counts as slow, and how long that step waits for its auxiliary expressions.
	slowRead = 5 * time.Second
	// failureThreshold is the failures in a row after which the steps that are asked
	// for come under suspicion, and start-up stops waiting.
	failureThreshold = 3
	// longestSkip bounds the steps given up for one that cannot be read.
	longestSkip = 64
	// auxiliaryTries bounds the failed auxiliary reads of one walk.
	auxiliaryTries = 2
)

var errStopWalk = errors.New("the walk was ended")

// reader reads a forecast's steps for one goroutine, and remembers how that went.
type reader struct {
	*env
	history bool
	// labelsOnly spares the reads of auxiliary expressions.
	labelsOnly bool
	only       []labels.Labels // nil for all series
	tracker    *ingest.Tracker // nil if steps are not checked for missing input
	failures   int             // in a row
	slow       bool
	// auxiliariesFail keeps their failure from being logged at every step.
	auxiliariesFail bool
}

// Read implements ingest.Source with the engine's limits and metrics.
func (rd *reader) Read(ctx context.Context, query ingest.Query) ([]ingest.Series, error) {
	lane := liveLane
	if rd.slow {
		lane = slowLane
	} else if rd.history || query.Grid.Steps > 1 {
		lane = bulkLane
	}
	series, took, err := rd.engine.upstream.Load().read(ctx, query, lane, rd.quota)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	rd.slow = took > slowRead && (err != nil || !rd.history)
	rd.stats.reads.Add(1)
	rd.stats.readTime.Add(int64(took))
	// A slice that was too large is only a step in finding the right size.
	if err != nil && (query.Grid.Steps == 1 || !errors.Is(err, ingest.ErrTooLarge)) {
		rd.stats.readErrors.Add(1)
	}
	return series, err
}

// walk hands each step from first to last to visit once, in slices, until a read
// fails or visit returns false.
//
// Some steps can never be read: a join had duplicates for ten minutes, or a
// block is corrupt. So that they do not hold up all later ones for ever, a walk
// that keeps failing while its last step reads well closes in on them and gives
// them up as gaps.
func (rd *reader) walk(ctx context.Context, first, last time.Time, visit func(*slice) bool) error {
	suspicious := rd.failures >= failureThreshold
	span, skip, tries := rd.stepsFrom(first, last), 1, auxiliaryTries
	deliver := func(grid ingest.Grid, series []ingest.Series) error {
		s := &slice{grid: grid, series: series}
		if !rd.labelsOnly {
			rd.addAuxiliaries(ctx, s, &tries)
		}
		rd.readEvents(ctx, grid.Start, s.end())
		first, skip, rd.failures = s.end().Add(rd.step), 1, 0
		if !visit(s) {
			return errStopWalk
		}
		return ctx.Err()
	}
	attempt := func() error {
		return ingest.ReadSlices(ctx, rd, rd.query(first, min(span, rd.stepsFrom(first, last))), deliver)
	}
	for !first.After(last) {
		err := attempt()
		if err != nil && !errors.Is(err, errStopWalk) && suspicious && span == 1 && !isServerFault(err) {
			err = attempt()
		}
		left := rd.stepsFrom(first, last)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case errors.Is(err, errStopWalk):
			return nil
		case err == nil:
			span = min(2*span, left)
		case !suspicious || left == 1 || isServerFault(err) || !rd.readable(ctx, last):
			rd.failures++
			return err
		case span > 1:
			span = max(min(span, left)/4, 1)
		default:
			lost := &slice{grid: rd.query(first, min(skip, left-1)).Grid, unreadable: true}
			rd.giveUp(lost, err)
			visit(lost) // the next slice that can be read is soon enough to stop
			first, skip = lost.end().Add(rd.step), min(2*skip, longestSkip)
		}
	}
	return nil
}

func (rd *reader) query(first time.Time, steps int) ingest.Query {
	return ingest.Query{Expr: rd.config.Expr, Grid: ingest.Grid{Start: first, Step: rd.step, Steps: steps}, Only: rd.only, Tracker: rd.tracker}
}

func (rd *reader) readable(ctx context.Context, step time.Time) bool {
	probe := rd.query(step, 1)
	probe.Tracker = nil
	_, err := rd.Read(ctx, probe)
	return err == nil
}

func (rd *reader) giveUp(lost *slice, err error) {
	rd.stats.skippedSteps.Add(int64(lost.grid.Steps))
	rd.logger.Warn("Treating steps that cannot be read as a gap", "from", lost.grid.Start, "steps", lost.grid.Steps, "err", err)
}

// addAuxiliaries reads latency and replicas for the same steps. The forecast
// goes on without them if it must.
func (rd *reader) addAuxiliaries(ctx context.Context, s *slice, tries *int) {
	if s.grid.Steps == 1 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, slowRead)
		defer cancel()
	}
	read := func(expr string) auxiliary {
		if expr == "" || *tries <= 0 || len(s.series) == 0 {
			return nil
		}
		lane := bulkLane
		if rd.auxiliariesFail {
			lane = slowLane
		}
		series, _, err := rd.engine.upstream.Load().read(ctx, ingest.Query{Expr: expr, Grid: s.grid}, lane, rd.quota)
		if err != nil && !errors.Is(ctx.Err(), context.Canceled) {
			*tries--
			rd.stats.scalingReadErrors.Add(1)
			if !rd.auxiliariesFail {
				rd.logger.Warn("Cannot read an expression of the scaling policy; the forecast goes on", "expr", expr, "err", err)
			}
		}
		return series
	}
	before := *tries
	s.replicas, s.latency = read(rd.config.Scaling.ReplicasExpr), read(rd.config.Scaling.LatencyExpr)
	rd.auxiliariesFail = *tries < before || *tries <= 0
}
