package anomaly

// The sides of a deviation.
const (
	above = iota
	below
	sides
)

// The gauges: each measures one way of being abnormal, and is judged against
// its own record.
const (
	pointGauge  = iota // one step's deviation, past what is common at this hour
	ratioGauge         // the same as a ratio, which sees a drop when load is low
	valueGauge         // the value itself
	shortGauge         // the deviation over a few steps
	slotGauge          // the deviation of a whole slot, which sees a missing spike
	longGauge          // the deviation over many steps
	driftGauge         // hours of deviation from earlier days
	jitterGauge        // the change from step to step
	gauges
)

const (
	recordBlocks  = 15
	keptIncidents = 8
)

// peaks holds the farthest that each gauge went to each side.
type peaks [gauges][sides]float32

func (p *peaks) raise(readings *[gauges]float64) {
	for g, reading := range readings {
		side, size := sideOf(reading)
		if float32(size) > p[g][side] {
			p[g][side] = float32(size)
		}
	}
}

func sideOf(v float64) (side int, size float64) {
	if v < 0 {
		return below, -v
	}
	return above, v
}

// records remembers the peaks of about two weeks. Those of incidents are kept
// apart, so that an incident does not raise the bar for its own repeat.
type records struct {
	block  int64 // the number of the present block
	blocks [recordBlocks]peaks
	// fresh waits to join the blocks, or a ramp would raise its own bar.
	fresh          peaks
	incidents      [keptIncidents]peaks
	incidentBlocks [keptIncidents]int64
	nextIncident   int

	standing peaks // what all of the above come to
}

// settle admits the peaks that have waited, and forgets what is too old.
func (r *records) settle(block int64) {
	changed := block != r.block
	for b := max(r.block+1, block-recordBlocks+1); b <= block; b++ {
		r.blocks[wrap(b, recordBlocks)] = peaks{}
	}
	r.block = block
	present := &r.blocks[wrap(block, recordBlocks)]
	for g := range gauges {
		for side := range sides {
			present[g][side] = max(present[g][side], r.fresh[g][side])
			if g != driftGauge {
				r.standing[g][side] = max(r.standing[g][side], r.fresh[g][side])
			}
		}
	}
	r.fresh = peaks{}
	if changed {
		r.review()
	}
}

func (r *records) addIncident(p *peaks) {
	r.incidents[r.nextIncident], r.incidentBlocks[r.nextIncident] = *p, r.block
	r.nextIncident = (r.nextIncident + 1) % keptIncidents
	r.review()
}

func (r *records) review() {
	for g := range gauges {
		for side := range sides {
			record := r.habit(g, side)
			for b := range r.blocks {
				if g != driftGauge || b != wrap(r.block, recordBlocks) {
					record = max(record, r.blocks[b][g][side])
				}
			}
			r.standing[g][side] = record
		}
	}
}

// habit is the peak that incidents have reached so often that it is no news.
func (r *records) habit(g, side int) float32 {
	var reached ranked
	for i := range r.incidents {
		if r.block-r.incidentBlocks[i] < recordBlocks {
			reached.add(float64(r.incidents[i][g][side]))
		}
	}
	if reached.n < int(habitCount) {
		return 0
	}
	return float32(reached.values[reached.n-int(habitCount)])
}
