package anomaly

const (
	recordBlocks  = 15
	keptIncidents = 8
	// What was flagged in the first two blocks may well be ordinary: there was little
	// to compare it with. It counts as a record until this block.
	earlyUntil = 7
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

// stretch multiplies the peaks that are in the unit of the series.
func (p *peaks) stretch(factor float32) {
	for g := range p {
		if g != ratioGauge && g != lullGauge {
			p[g][above] *= factor
			p[g][below] *= factor
		}
	}
}

// records remembers the peaks of the last blocks, which are days at most steps.
// Those of incidents are kept apart, so that an incident does not raise the bar
// for its own repeat.
type records struct {
	first, block int64 // the numbers of the first and the present block
	blocks       [recordBlocks]peaks
	// fresh waits to join the blocks, or a ramp would raise its own bar.
	fresh          peaks
	incidents      [keptIncidents]peaks
	incidentBlocks [keptIncidents]int64
	nextIncident   int

	standing peaks // what all of the above come to
}

// settle admits the peaks that have waited, and forgets what is too old.
func (r *records) settle(block int64) {
	present := &r.blocks[wrap(r.block, recordBlocks)]
	for g := range gauges {
		for side, fresh := range r.fresh[g] {
			if fresh > present[g][side] {
				present[g][side] = fresh
			}
			if fresh > r.standing[g][side] && g != driftGauge {
				r.standing[g][side] = fresh
			}
		}
	}
	r.fresh = peaks{}
	if block == r.block {
		return
	}
	for ahead := range min(block-r.block, recordBlocks) {
		r.blocks[wrap(block-ahead, recordBlocks)] = peaks{}
	}
	r.block = block
	r.review()
}

func (r *records) addIncident(p *peaks) {
	r.incidents[r.nextIncident], r.incidentBlocks[r.nextIncident] = *p, r.block
	r.nextIncident = (r.nextIncident + 1) % keptIncidents
	r.review()
}

// allowDrift makes a standing distance from earlier days ordinary.
func (r *records) allowDrift(distance float64) {
	side, size := sideOf(distance)
	record := &r.blocks[wrap(r.block-1, recordBlocks)][driftGauge][side]
	*record = max(*record, float32(size))
}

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
}

// ordinary is the highest peak that raised no flag. One that stands alone is
// cut down, or it would dull the gauge for two weeks.
func (r *records) ordinary(g, side int) float32 {
	var first, second, third float32
	at := wrap(r.block, recordBlocks)
	for age := range recordBlocks {
		peak := r.blocks[(at+recordBlocks-age)%recordBlocks][g][side]
		peak *= 1 - float32(recordFade/recordBlocks)*float32(age)
		// Drift is so slow that today's own peak would always be just behind it.
		if peak > third && (g != driftGauge || age > 0) {
			first, second, third = max(first, peak), max(second, min(first, peak)), min(second, peak)
		}
	}
	if r.block-r.first <= settledDays || g == lullGauge {
		return first
	}
	return min(first, float32(loneFactor)*third)
}

// habit is the peak that incidents have reached so often that it is no news.
func (r *records) habit(g, side int) float32 {
	var reached ranked
	var habit float32
	for i, block := range r.incidentBlocks {
		peak := r.incidents[i][g][side]
		if r.block-block < recordBlocks {
			reached.add(float64(peak))
		}
		if block-r.first <= 1 && block < r.block && r.block-r.first < earlyUntil {
			habit = max(habit, peak)
		}
	}
	if reached.n >= int(habitCount) {
		habit = max(habit, float32(reached.values[reached.n-int(habitCount)]))
	}
	return habit
}
