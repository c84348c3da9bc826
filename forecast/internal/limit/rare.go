package limit

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	// A day dips or spikes if it stands out from the days around it by this share of their whole range.
	standOutShare = 0.7
	// refillDays is how long a series may take to come back from a dip.
	refillDays = 3
	// longestJob is in seconds.
	longestJob = 4 * calendar.Hour
)

// rareEvents are what the series has done twice and come back from, but too
// seldom for a daily cycle. Each is the size that two of them have reached, or 0.
type rareEvents struct {
	dip   float64 // as a cache makes at a weekly restart
	spike float64 // as a weekly compaction makes
}

func findRareEvents(days *history) rareEvents {
	var dips, spikes [2]float64 // the largest first
	note := func(largest *[2]float64, size float64) {
		*largest = [2]float64{max(largest[0], size), max(largest[1], min(largest[0], size))}
	}
	// An event may reach into the next day.
	for i := 1; i < len(days.low)-2; i++ {
		high, low := max(days.high[i-1], days.high[i+2]), min(days.low[i-1], days.low[i+2])
		if dip := low - days.low[i]; dip > standOutShare*(max(high, days.high[i])-days.low[i]) {
			note(&dips, dip)
			i++
		} else if spike := days.high[i] - high; spike > standOutShare*(days.high[i]-min(low, days.low[i])) {
			note(&spikes, spike)
			i++
		}
	}
	return rareEvents{dips[1], spikes[1]}
}

// ordinary reports whether a trend shows only a rise that the series has made before, and come back from.
func (t *Tracker) ordinary(candidate *trend) bool {
	return t.dailyCycle.explains(candidate, t.last.level, t.limit) || t.refilling(candidate) || t.spiking(candidate)
}

// refilling reports whether the series is on its way back from a dip of the usual size.
func (t *Tracker) refilling(candidate *trend) bool {
	if t.rare.dip == 0 || candidate.span > refillDays*calendar.Day {
		return false
	}
	days, lowest := &t.tiers[len(t.tiers)-1], math.Inf(1)
	for age := range int64(refillDays) {
		_, low := days.back(age)
		lowest = min(lowest, numeric.Or(low, lowest))
		if plateau, floor := days.back(age + 1); floor-lowest > t.rare.dip/2 {
			return t.last.level <= plateau+min(cycleMargin*t.rare.dip, (t.limit-plateau)/3)
		}
	}
	return false
}

// spiking reports whether a quick rise is still within what a rare job may reach.
func (t *Tracker) spiking(candidate *trend) bool {
	if t.rare.spike == 0 || candidate.span > longestJob {
		return false
	}
	// Yesterday may hold the start of the same rise.
	base, _ := t.tiers[len(t.tiers)-1].back(2)
	usual := base + t.rare.spike
	return usual < t.limit && candidate.slope*longestJob > t.rare.spike && t.last.level <= usual+jobMargin(t.rare.spike, t.limit-usual)
}

// jobMargin is how far a job may pass its usual peak, which leaves that much room under the limit.
func jobMargin(height, room float64) float64 {
	const recordShare = 1.5
	return min(recordShare*height, room/2)
}
