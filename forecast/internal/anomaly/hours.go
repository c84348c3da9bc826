package anomaly

import (
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	hoursInDay = calendar.Day / calendar.Hour
	hourDays   = 7
	// noiseSamples is the least memory of an hour's noise.
	noiseSamples = 24
)

// hours remembers how unruly each hour of the day was over the last week. A job
// that is short or unpunctual then widens the band of its own hour only.
type hours struct {
	largest [hoursInDay][hourDays][sides]packed // deviations
	// The mean change from step to step, on workdays and then at weekends, and
	// the samples behind it.
	noises, samples [2 * hoursInDay]float32

	weekend bool
	day     int64
	hour    int
	present [sides]float64
	// common is the deviation that the present hour reached on two days or more.
	common [sides]float64
}

func (h *hours) enter(m calendar.Moment) {
	h.weekend = m.Weekend()
	// Jobs cluster round the full hour, so the hours here start at a quarter to.
	second := m.Second + calendar.Hour/4
	hour, day := second/calendar.Hour%hoursInDay, m.Day+int64(second/calendar.Day)
	if day == h.day && hour == h.hour {
		return
	}
	for side := range sides {
		h.largest[h.hour][numeric.Wrap(h.day, hourDays)][side] = pack(h.present[side])
		var first, second packed // positive numbers sort as their bits do
		for _, day := range &h.largest[hour] {
			first, second = max(first, day[side]), max(second, min(first, day[side]))
		}
		h.common[side], h.present[side] = second.value(), 0
	}
	h.day, h.hour = day, hour
}

func (h *hours) noteDeviation(deviation float64) {
	if side, size := sideOf(deviation); size > h.present[side] {
		h.present[side] = size
	}
}

func (h *hours) bin() int {
	if h.weekend {
		return hoursInDay + h.hour
	}
	return h.hour
}

// noise is that of the rougher kind of day at this hour.
func (h *hours) noise() float64 {
	return numeric.Larger(float64(h.noises[h.hour]), float64(h.noises[hoursInDay+h.hour]))
}

// ownNoise is that of today's kind of day.
func (h *hours) ownNoise() float64 { return float64(h.noises[h.bin()]) }

func (h *hours) noteChange(change float64, stepsInDay int) {
	bin, memory := h.bin(), max(noiseSamples, 3*stepsInDay/hoursInDay)
	h.samples[bin] = min(h.samples[bin]+1, float32(memory))
	h.noises[bin] += (float32(change) - h.noises[bin]) / h.samples[bin]
}

func (h *hours) stretch(factor float64) {
	for i := range h.noises {
		h.noises[i] *= float32(factor)
	}
}

// uncommon is the deviation, or 0 if its like is common at this hour.
func (h *hours) uncommon(deviation float64) float64 {
	if side, size := sideOf(deviation); size < commonMargin*h.common[side] {
		return 0
	}
	return deviation
}
