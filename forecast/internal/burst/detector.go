// Package burst flags a rise that no forecast foresaw, and overestimates where
// it is going. The method is section 3.3 of Meng et al., "Multi-Level ML Based
// Burst-Aware Autoscaling for SLO Assurance and Cost Efficiency" (2024).
package burst

import (
	"math"
	"slices"

	"github.com/promcast/promcast/internal/storage/codec"
)

// Steps is how far ahead the bands reach that a Detector is given. It is also
// how many earlier forecasts have a vote, the paper's k.
const Steps = 5

const (
	nearest           = 3   // n: the steps that a forecast is judged on, and the votes that count
	distanceThreshold = 0.1 // λd
	lossThreshold     = 0.1 // λl

	// A miss is measured against the band's upper edge, but against no less
	// than these multiples of the band's upper half and of the usual rise. One
	// step of Gaussian noise then has to reach four standard deviations.
	bandsPerScale = 16
	risesPerScale = 25
	riseMemory    = 240 // steps

	// roundingError is the share of the scale by which a value may pass the
	// band and still be inside it.
	roundingError = 1e-3
)

// Band is the forecast for one step: its 0.5 and 0.9 quantiles, or NaN if there is none.
type Band struct {
	Median, Upper float64
}

// Detector follows one series.
type Detector struct {
	issues        [Steps][Steps]Band // a ring of the forecasts made at the last steps
	newest        int
	values        history
	usualRise     float64 // root mean square of recent rises above the one-step median
	inBurst       bool
	issuedInBurst [Steps]bool // for each of issues; kept apart from them to avoid padding
}

// New returns a Detector that has seen nothing.
func New() *Detector {
	d := &Detector{values: newHistory()}
	for i := range d.issues {
		d.issues[i] = noBands
	}
	return d
}

// Observe takes every step once, in order, and reports whether it is part of a
// burst. The value is finite, or NaN in a gap.
func (d *Detector) Observe(value float64) bool {
	d.values.add(value)
	band := &d.issued(1)[0]
	if d.inBurst || value > band.Upper {
		d.inBurst = d.decide()
	}
	d.learnRise(value - band.Median)
	return d.inBurst
}

// Issue follows each Observe, with the bands for the next steps.
func (d *Detector) Issue(bands *[Steps]Band) {
	d.newest = (d.newest + 1) % Steps
	d.issues[d.newest], d.issuedInBurst[d.newest] = *bands, d.inBurst
}

// Pass takes the place of Observe and Issue at a step that has no forecasts.
func (d *Detector) Pass(value float64) {
	d.values.add(value)
	d.inBurst = false
	d.Issue(&noBands)
}

var noBands = [Steps]Band(slices.Repeat([]Band{{math.NaN(), math.NaN()}}, Steps))

// issued returns the forecast made that many steps before the newest value.
func (d *Detector) issued(age int) *[Steps]Band { return &d.issues[d.slot(age)] }

func (d *Detector) slot(age int) int { return (d.newest + 1 - age + Steps) % Steps }

// decide is the paper's Algorithm 2.
func (d *Detector) decide() bool {
	proposed := false
	for age := 1; age <= nearest && !proposed; age++ {
		proposed = d.proposes(age)
	}
	distance, _ := d.miss(d.values.back(0), &d.issued(1)[0])
	outlier := distance > 0
	if !d.inBurst {
		return proposed && outlier
	}
	return proposed || outlier || d.majorityBeforeBurstProposes()
}

// majorityBeforeBurstProposes asks the newest forecasts that were made outside the
// burst, since those made inside it have learnt to expect it.
func (d *Detector) majorityBeforeBurstProposes() bool {
	voters, votes := 0, 0
	for age := 1; age <= Steps && voters < nearest; age++ {
		if d.issuedInBurst[d.slot(age)] {
			continue
		}
		voters++
		if d.proposes(age) {
			votes++
		}
	}
	return 2*votes >= nearest
}

// proposes is equation 13 for the forecast of that age.
func (d *Detector) proposes(age int) bool {
	bands := d.issued(age)
	var distances, losses float64
	judged, outliers := min(age, nearest), 0
	for back := range judged {
		distance, loss := d.miss(d.values.back(back), &bands[age-1-back])
		distances += distance
		losses += loss
		if distance > 0 {
			outliers++
		}
	}
	return distances > distanceThreshold*float64(judged) && 2*outliers >= nearest ||
		losses > lossThreshold*float64(judged)
}

// miss returns the distance above the band (equation 11) and the median's
// pinball loss (equation 12), free of units. A fall or a gap misses nothing.
func (d *Detector) miss(value float64, band *Band) (distance, loss float64) {
	if !(value > band.Median) || math.IsNaN(band.Upper) {
		return 0, 0
	}
	// At a scale of zero, a series that never moved, any rise is infinitely far.
	scale := max(math.Abs(band.Upper), bandsPerScale*(band.Upper-band.Median), risesPerScale*d.usualRise)
	if !d.inBurst {
		// The height of a foreseen spike is less sure than the calm before it.
		scale += max(0, band.Median-d.values.recentLow())
	}
	if above := value - band.Upper; above > roundingError*scale {
		distance = above / scale
	}
	return distance, 0.5 * (value - band.Median) / scale
}

// learnRise keeps the small events of a mostly idle series, whose band is
// empty, from each being a burst. One step has a bounded weight, so that a burst
// does not hide the next.
func (d *Detector) learnRise(rise float64) {
	const rate, mostRatio, negligible = 1.0 / riseMemory, 10, 1e-200
	switch {
	case !finite(rise):
	case d.usualRise < negligible:
		d.usualRise = max(0, rise) * math.Sqrt(rate)
	default:
		ratio := min(max(0, rise)/d.usualRise, mostRatio)
		d.usualRise *= math.Sqrt(1 - rate + rate*ratio*ratio)
	}
}

// State saves or loads all that was learnt.
func (d *Detector) State(c *codec.Codec) {
	for i := range d.issues {
		for lead := range d.issues[i] {
			band := &d.issues[i][lead]
			c.Float(&band.Median, &band.Upper)
		}
		c.Bool(&d.issuedInBurst[i])
	}
	c.Bounded(&d.newest, Steps-1)
	c.Floats(d.values.ring[:])
	c.Bounded(&d.values.newest, fitWindow-1)
	c.Float(&d.usualRise)
	c.Bool(&d.inBurst)
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
