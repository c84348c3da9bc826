package engine

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/storage/archive"
)

// refillTries bounds the failed reads of one refill.
const refillTries = 24

// refill reads again the steps that series lack, into the archive. A model
// cannot take steps out of order, so a series that gains any is then replayed.
type refill struct {
	*archiver
	tracked []*trackedSeries
	// These follow tracked. wanted is what the archive lacks, and unread the part that the model lacks too.
	wanted, unread []spans
	gained         []bool
	// read lists what has been read and archived.
	read []span
}

func newRefill(a *archiver, tracked []*trackedSeries) *refill {
	r := &refill{archiver: a, tracked: tracked, wanted: make([]spans, len(tracked)), unread: make([]spans, len(tracked)), gained: make([]bool, len(tracked))}
	for i, m := range tracked {
		m.mu.Lock()
		r.wanted[i], r.unread[i] = m.unread.with(r.step, m.unwritten...), m.unread
		m.mu.Unlock()
	}
	return r
}

var errNotArchived = errors.New("the archive cannot be written")

// run halves each span that fails, so that steps which can never be read do not hold up those beside them.
func (r *refill) run(ctx context.Context) {
	var queue spans
	for _, wanted := range r.wanted {
		queue = queue.with(r.step, wanted...)
	}
	rd := &reader{env: r.env, history: true, only: labelsOf(r.tracked), tracker: &ingest.Tracker{}}
	for failures := 0; len(queue) > 0 && failures < refillTries; queue = queue[1:] {
		first, last := r.floor(unix(queue[0].first)), unix(queue[0].last)
		err := ingest.ReadSlices(ctx, rd, rd.query(first, r.stepsFrom(first, last)), func(grid ingest.Grid, series []ingest.Series) error {
			s := &slice{grid: grid, series: series}
			if err := r.keep(ctx, s); err != nil {
				return errNotArchived
			}
			first = s.end().Add(r.step)
			return nil
		})
		if done := (span{queue[0].first, first.Add(-r.step).Unix()}); done.last >= done.first {
			r.read = append(r.read, done)
		}
		switch left := (ingest.Grid{Start: first, Step: r.step, Steps: r.stepsFrom(first, last)}); {
		case err == nil:
			continue
		case ctx.Err() != nil, errors.Is(err, errNotArchived), isServerFault(err):
			return
		case left.Steps > 1:
			queue = append(queue, spanOf(first, left.Time(left.Steps/2-1)), spanOf(left.Time(left.Steps/2), last))
		}
		failures++
	}
}

// keep archives the values that series lack. Absence is not kept: the source may just have forgotten.
func (r *refill) keep(ctx context.Context, s *slice) error {
	entries, gained := make([]archive.Entry, len(r.tracked)), slices.Clone(r.gained)
	for i, m := range r.tracked {
		entries[i].Labels = m.labels
		for step, value := range s.values(m.labels) {
			if t := s.grid.Time(step).Unix(); !math.IsNaN(value) && r.wanted[i].contains(t) {
				entries[i].Steps.Add(t, value)
				gained[i] = gained[i] || r.unread[i].contains(t)
			}
		}
	}
	if r.archive != nil {
		if err := r.append(ctx, entries); err != nil {
			return err
		}
	}
	r.gained = gained
	return nil
}

func (r *refill) apply() {
	gainers := 0
	for i, m := range r.tracked {
		m.mu.Lock()
		for _, done := range r.read {
			m.unread, m.unwritten = m.unread.without(r.step, done), m.unwritten.without(r.step, done)
		}
		if r.gained[i] {
			m.outdated |= refilled
			gainers++
		}
		m.mu.Unlock()
	}
	if gainers > 0 {
		r.logger.Info("Read steps that were missing; replaying", "series", gainers)
	}
}
