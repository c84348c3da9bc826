package anomaly

import "github.com/promcast/promcast/forecast/internal/numeric"

const (
	recordBlocks  = 15
	keptIncidents = 8
)

// peaks holds the farthest that each gauge went to each side.
type peaks [gauges][sides]float32

func (p *peaks) raise(readings *dials) {
	for g, reading := range readings {
		side, size := sideOf(reading)
		if float32(size) > p[g][side] {
			p[g][side] = float32(size)
		}
	}
}

func (p *peaks) merge(other *peaks) {
	for g := range p {
		p[g] = [sides]float32{max(p[g][above], other[g][above]), max(p[g][below], other[g][below])}
	}
}

// stretch multiplies the peaks that are in the unit of the series.
func (p *peaks) stretch(factor float32) {
	for g := range p {
		if hasUnit(g) {
			p[g][above] *= factor
			p[g][below] *= factor
		}
	}
}

type pastIncident struct {
	peaks          peaks
	block, episode int64
	long           bool
}

// records remembers the peaks of the last blocks, which are days at most steps.
// Those of incidents are kept apart, so that an incident does not raise the bar
// for its own repeat.
type records struct {
	first, block int64 // the numbers of the first and the present block
	blocks       [recordBlocks]peaks
	// These wait to join the blocks, or a ramp would raise its own bar.
	fresh, waiting peaks
	incidents      [keptIncidents]pastIncident
	nextIncident   int

	// early holds the first day, and what was flagged in the first two, which may
	// well be ordinary: there was little to compare it with.
	early     peaks
	heedEarly bool

	standing peaks // what all of the above come to
}

// settle admits the peaks that have waited, and forgets what is too old. Those
// of the slow gauges wait for two slow turns.
func (r *records) settle(block int64, slowTurn bool) {
	for g := range gauges {
		switch {
		case g < longGauge:
			r.admit(g, r.fresh[g])
		case slowTurn:
			r.admit(g, r.waiting[g])
			r.waiting[g] = r.fresh[g]
		default:
			continue
		}
		r.fresh[g] = [sides]float32{}
	}
	if block == r.block {
		return
	}
	for ahead := range min(block-r.block, recordBlocks) {
		r.blocks[numeric.Wrap(block-ahead, recordBlocks)] = peaks{}
	}
	r.block = block
	r.review()
}

func (r *records) admit(g int, peak [sides]float32) {
	present := &r.blocks[numeric.Wrap(r.block, recordBlocks)][g]
	for side, size := range peak {
		if size > present[side] {
			present[side] = size
		}
		if size > r.standing[g][side] && g != driftGauge {
			r.standing[g][side] = size
		}
	}
}

// addIncident counts the incidents of one episode once, so that flapping is no habit.
func (r *records) addIncident(in *pastIncident, early bool) {
	if early {
		outage := r.early[ratioGauge]
		r.early.merge(&in.peaks)
		if in.long {
			r.early[ratioGauge] = outage // that is never ordinary
		}
	}
	if last := &r.incidents[(r.nextIncident+keptIncidents-1)%keptIncidents]; last.episode == in.episode {
		last.peaks.merge(&in.peaks)
	} else {
		r.incidents[r.nextIncident] = *in
		r.nextIncident = (r.nextIncident + 1) % keptIncidents
	}
	r.review()
}

func (r *records) of(g, side int) float64 { return float64(r.standing[g][side]) }

func (r *records) stretch(factor float64) {
	for i := range r.blocks {
		r.blocks[i].stretch(float32(factor))
	}
}

func (r *records) review() {
	for g := range gauges {
		for side := range sides {
			r.standing[g][side] = max(r.ordinary(g, side), r.habit(g, side))
		}
	}
	if r.heedEarly {
		r.standing.merge(&r.early)
	}
}

// ordinary is the highest peak that raised no flag. One that stands alone is
// cut down, or it would dull the gauge for two weeks.
func (r *records) ordinary(g, side int) float32 {
	var first, second, third float32
	at := numeric.Wrap(r.block, recordBlocks)
	driftLag := 0
	if g == driftGauge {
		driftLag = r.driftingDays(side)
	}
	for age := range recordBlocks {
		peak := r.blocks[(at+recordBlocks-age)%recordBlocks][g][side]
		peak *= 1 - float32(recordFade/recordBlocks)*float32(age)
		if peak > third && (g != driftGauge || age > driftLag) {
			first, second, third = max(first, peak), max(second, min(first, peak)), min(second, peak)
		}
	}
	if r.block-r.first <= settledDays || g >= driftGauge {
		return first
	}
	return min(first, float32(loneFactor)*third)
}

// driftingDays is for how many days before today drift has been growing. It is
// so slow that the peaks of its own last days would always be just behind it.
func (r *records) driftingDays(side int) int {
	peak := func(age int) float32 {
		return r.blocks[numeric.Wrap(r.block-int64(age), recordBlocks)][driftGauge][side]
	}
	if peak(1) <= peak(2) || peak(2) <= peak(3) {
		return 0
	}
	return int(min(max(r.block-r.first-earlyDays, 0), driftDays))
}

// habit is the peak that incidents have reached so often that it is no news.
// It takes twice as many outages: a service that often fails is still failing.
func (r *records) habit(g, side int) float32 {
	var all, habitual ranked
	for i := range r.incidents {
		in := &r.incidents[i]
		if peak := float64(in.peaks[g][side]); peak > 0 && r.block-in.block < recordBlocks {
			all.add(peak)
			if g != ratioGauge || !in.long {
				habitual.add(peak)
			}
		}
	}
	often := min(habitual.largest(1), habitRange*habitual.largest(int(habitCount)))
	return float32(max(often, all.largest(2*int(habitCount))))
}

// endFirstDay sets aside the peaks of deviations from a normal that knew no yesterday.
func (r *records) endFirstDay() {
	r.settle(r.block, true)
	r.settle(r.block, true)
	for i := range r.blocks {
		r.early.merge(&r.blocks[i])
		r.blocks[i] = peaks{valueGauge: r.blocks[i][valueGauge], jitterGauge: r.blocks[i][jitterGauge]}
	}
	r.heedEarly = true
	r.review()
}
