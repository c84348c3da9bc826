package anomaly

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	// bandMargin is the room that the band leaves beyond the peaks of the last two weeks.
	bandMargin = 0.8
	// The third highest peak of normal noise is under normalTail times its mean change. From longTail on, it has a long tail.
	normalTail, longTail = 4.5, 6.75
	// The smallest deviation that counts is leastShare of the level, and
	// youngShare on the first day, when the daily swing is unknown.
	leastShare, youngShare = 0.01, 0.4
	scaleSteps             = 5
)

// expectation is what is normal for one step, before its value is seen.
type expectation struct {
	expected float64
	likely   span // by earlier days, at the level of the last hour
	seen     span // all that earlier days did, at that level and at their own
	band     span
	slotLow  float64 // the least that the mean of the slot has been
	hour     int64   // since 1970, by the local clock
	scales
}

// scales say how large a deviation is. They change slowly, so they are kept for scaleSteps.
type scales struct {
	room [sides]float64 // beyond seen, before a single value is abnormal

	scale float64 // of the largest misses that are usual at this hour
	noise float64 // the usual change between steps at this level
	size  float64 // the level, or for an availability what it lacks
	least float64 // the smallest deviation that counts
}

// expect works out all that does not depend on a step's value.
func (d *Detector) expect(b *baseline, index int64, m calendar.Moment, o *expectation) {
	if m.Day != b.day || m.Second/b.slotSeconds != b.slot {
		b.enter(d.cal, index, m, d.chanceSpike(), d.noise)
		d.allowMonthlyJob(b, m)
	}
	b.ranges(m, !d.negative, o)
	// Jobs cluster round the full hour, so the hours here start at a quarter to.
	o.hour = m.Day*hoursInDay + int64(m.Second+calendar.Hour/4)/calendar.Hour
	if b.count%scaleSteps == 0 || b.flagged {
		d.setScales(b, m.Holiday, o)
		b.scales = o.scales
	}
	o.scales = b.scales
	d.setBand(b, o)
	if d.signals.still >= d.day && !d.incident.open && o.band.beyond(d.signals.last) == 0 {
		o.expected = d.signals.last // the table may still hold days from before it came to rest
	}
}

// chanceSpike is the height of the spikes that come at any time.
func (d *Detector) chanceSpike() float64 {
	return max(d.peaks.of(excessSignal, above, thirdPeak)*d.hours.scale(d.hours.hour), 3*d.noise, spareEvents*d.event())
}

// newness falls from 1 to 0, and is a half at an age of the given days.
func (d *Detector) newness(days float64) float64 {
	age := float64(d.samples) / (days * float64(d.day))
	return 1 / (1 + age*age*age*age)
}

func (d *Detector) setScales(b *baseline, holiday bool, o *expectation) {
	o.size = numeric.Larger(math.Abs(o.expected), math.Abs(b.flat))
	if ceiling := d.ceiling(b.flat); ceiling <= 100 {
		o.size = math.Abs(ceiling-o.size) + leastShare*ceiling
	}
	// A series that has hardly moved has no daily swing to come.
	young := min(youngShare*o.size, 100*b.spread) * d.newness(1)
	o.least = tiniest + (leastShare*o.size+young)*d.thresholdScale
	// Noise grows with the load, unless it is mostly spikes. Where the load may be either of two, the higher counts.
	load := numeric.Larger(b.edge.high, o.expected)
	if holiday {
		load = o.likely.high
	}
	o.noise = min(d.noise/(d.size+tiniest), 0.2) * math.Abs(load)
	// An hour with few samples behind it borrows from all hours.
	anyHour := numeric.Larger(d.peaks.of(missSignal, above, medianPeak), d.peaks.of(missSignal, below, medianPeak))
	o.scale = largest(d.hours.scale(o.hour), anyHour*numeric.Larger(d.newness(3), d.dayShare), 2*o.noise, o.least/2, d.resolution/2)
	margin := d.margin(bandMargin) * (1 + 24/float64(d.samples+1))
	for side := range sides {
		o.room[side] = min(largest(d.room(side, margin, o), b.spread/4, o.least, d.countRoom(side)), 4*largestValue)
	}
}

// room is how far beyond the seen range a single value may be.
func (d *Detector) room(side int, margin float64, o *expectation) float64 {
	// The peaks, in the hour's scale or as they were, whichever leaves less room.
	bound := min(o.scale*d.peaks.bound(excessSignal, side, margin), d.peaks.bound(missSignal, side, margin))
	floor := margin * o.scale
	if d.samples > 6*d.day {
		floor = min(floor, margin*d.peaks.of(missSignal, side, highestPeak)) // spikes widen only their own side
	}
	room := largest(bound, floor, 2*margin*o.noise)
	// Peaks that are no larger than those of normal noise foretell no long tail. Counts that touch zero have one.
	if third := d.peaks.of(missSignal, side, thirdPeak); third < longTail*d.noise && d.samples > d.day && d.lowest != 0 {
		narrow := min(room, margin*numeric.Larger(o.scale, 2.2*o.noise))
		return narrow + (room-narrow)*numeric.Larger(0, (third/d.noise-normalTail)/(longTail-normalTail))
	}
	return room
}

func (d *Detector) setBand(b *baseline, o *expectation) {
	// A series that has kept clear of zero is never expected there, however little is known of today.
	// Flagged values are not in lowest, so the peaks must tell whether it falls to a quarter on most days.
	if d.lowest > 5*d.resolution && o.seen.low > 0 && d.peaks.of(ratioSignal, below, medianPeak) < 2 {
		o.room[below] = min(o.room[below], o.seen.low-min(o.seen.low, d.lowest)/4)
	}
	o.band = span{o.seen.low - o.room[below], o.seen.high + o.room[above]}
	if d.noise > 0 && d.samples > d.day {
		o.band.high = min(o.band.high, d.ceiling(b.flat))
	}
	least := d.minDeviation(o.expected)
	o.band.join(span{o.expected - least, o.expected + least})
	if !d.negative {
		o.band.low = numeric.Larger(o.band.low, 0)
	}
}

// margin is the factor by which a peak must be beaten, given its excess over 1 at the default sensitivity.
func (d *Detector) margin(excess float64) float64 {
	return 1 + excess*d.thresholdScale*d.thresholdScale
}

func (d *Detector) minDeviation(expected float64) float64 {
	return numeric.Larger(d.settings.MinDeviation, d.settings.MinRelativeDeviation*math.Abs(expected))
}
