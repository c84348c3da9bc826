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
	horizonRatio = 4
	// A horizon has this many forecasts outstanding at most, so far ones are
	// issued seldom and cost little.
	mostOutstanding = 4
)

// issuedErrors holds the members' issued forecasts until their step arrives, and
// smooths their squared errors: the paper's equation 10.
type issuedErrors struct {
	alpha    float64
	horizons []horizon
}

// horizon holds the forecasts and errors for one number of steps ahead.
type horizon struct {
	ahead  int
	clock  int         // steps, modulo ahead
	issued [][]float64 // by slot, then member; NaN where none was issued
	errors []float64   // smoothed squares by member; NaN before the first
}

func newIssuedErrors(members, reach int, alpha float64) issuedErrors {
	e := issuedErrors{alpha: alpha}
	for ahead := 1; ahead <= max(reach, 1); ahead *= horizonRatio {
		h := horizon{ahead: ahead, errors: numeric.Unknowns[float64](members)}
		for range min(ahead, mostOutstanding) {
			h.issued = append(h.issued, numeric.Unknowns[float64](members))
		}
		e.horizons = append(e.horizons, h)
	}
	return e
}

// step scores the forecasts made for this value and issues the next ones. The
// members have already observed it.
func (e *issuedErrors) step(value float64, members []model.Model) {
	for i := range e.horizons {
		h := &e.horizons[i]
		h.clock = (h.clock + 1) % h.ahead
		stride := h.ahead / len(h.issued)
		if h.clock%stride != 0 {
			continue
		}
		slot := h.issued[h.clock/stride]
		for m, member := range members {
			h.score(m, refit.LimitSize(value)-refit.LimitSize(slot[m]), e.alpha)
			slot[m] = math.NaN()
			if !math.IsNaN(value) {
				slot[m] = member.Predict(h.ahead)
			}
		}
	}
}

func (h *horizon) score(member int, miss, alpha float64) {
	switch smoothed := &h.errors[member]; {
	case math.IsNaN(miss):
	case math.IsNaN(*smoothed):
		*smoothed = miss * miss
	default:
		*smoothed = refit.Flush(alpha*miss*miss + (1-alpha)**smoothed)
	}
}

// errorsAt returns the members' errors at the farthest horizon, up to ahead, where
// all have been scored, or else at the first.
func (e *issuedErrors) errorsAt(ahead int) []float64 {
	for i := len(e.horizons) - 1; i > 0; i-- {
		if h := &e.horizons[i]; h.ahead <= ahead && !floats.HasNaN(h.errors) {
			return h.errors
		}
	}
	return e.horizons[0].errors
}

func (e *issuedErrors) state(c *codec.Codec) {
	for i := range e.horizons {
		h := &e.horizons[i]
		c.Bounded(&h.clock, h.ahead-1)
		c.Floats(h.issued...)
		c.Floats(h.errors)
	}
}
