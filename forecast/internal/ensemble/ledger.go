package ensemble

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/refit"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	// Horizons are scored at 1, 4, 16, ... steps.
	rungRatio = 4
	// A horizon has this many forecasts outstanding at most, so far ones are
	// issued seldom and cost little.
	mostOutstanding = 4
)

// ledger holds the members' issued forecasts until their step arrives, and
// smooths their squared errors: the paper's equation 10.
type ledger struct {
	alpha float64
	rungs []rung
}

// rung is the ledger of one horizon.
type rung struct {
	ahead  int
	clock  int         // steps, modulo ahead
	issued [][]float64 // by slot, then member; NaN where none was issued
	errors []float64   // smoothed squares by member; NaN before the first
}

func newLedger(members, reach int, alpha float64) ledger {
	l := ledger{alpha: alpha}
	for ahead := 1; ahead <= max(reach, 1); ahead *= rungRatio {
		r := rung{ahead: ahead, errors: numeric.Unknowns[float64](members)}
		for range min(ahead, mostOutstanding) {
			r.issued = append(r.issued, numeric.Unknowns[float64](members))
		}
		l.rungs = append(l.rungs, r)
	}
	return l
}

// step scores the forecasts made for this value and issues the next ones. The
// members have already observed it.
func (l *ledger) step(value float64, members []model.Model) {
	for i := range l.rungs {
		r := &l.rungs[i]
		r.clock = (r.clock + 1) % r.ahead
		stride := r.ahead / len(r.issued)
		if r.clock%stride != 0 {
			continue
		}
		slot := r.issued[r.clock/stride]
		for m, member := range members {
			r.score(m, refit.Tame(value)-refit.Tame(slot[m]), l.alpha)
			slot[m] = math.NaN()
			if !math.IsNaN(value) {
				slot[m] = member.Predict(r.ahead)
			}
		}
	}
}

func (r *rung) score(member int, miss, alpha float64) {
	switch smoothed := &r.errors[member]; {
	case math.IsNaN(miss):
	case math.IsNaN(*smoothed):
		*smoothed = miss * miss
	default:
		*smoothed = refit.Flush(alpha*miss*miss + (1-alpha)**smoothed)
	}
}

// errorsAt returns the members' errors at the farthest rung, up to ahead, where
// all have been scored, or else at the first.
func (l *ledger) errorsAt(ahead int) []float64 {
	for i := len(l.rungs) - 1; i > 0; i-- {
		if r := &l.rungs[i]; r.ahead <= ahead && !floats.HasNaN(r.errors) {
			return r.errors
		}
	}
	return l.rungs[0].errors
}

func (l *ledger) state(c *codec.Codec) {
	for i := range l.rungs {
		r := &l.rungs[i]
		c.Bounded(&r.clock, r.ahead-1)
		c.Floats(r.issued...)
		c.Floats(r.errors)
	}
}
