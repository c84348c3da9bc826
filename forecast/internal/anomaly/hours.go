package anomaly

import "github.com/promcast/promcast/forecast/internal/calendar"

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
	noise   [hoursInDay]float32                 // mean change from step to step
	samples [hoursInDay]float32                 // behind noise

	day     int64
	hour    int
	present [sides]float64
	// common is the deviation that the present hour reached on two days or more.
	common [sides]float64
}

func (h *hours) enter(m calendar.Moment) {
	hour := m.Second / calendar.Hour
	if m.Day == h.day && hour == h.hour {
		return
	}
	for side := range sides {
		h.largest[h.hour][wrap(h.day, hourDays)][side] = pack(h.present[side])
		var first, second packed // positive numbers sort as their bits do
		for _, day := range &h.largest[hour] {
			first, second = max(first, day[side]), max(second, min(first, day[side]))
		}
		h.common[side], h.present[side] = second.value(), 0
	}
	h.day, h.hour = m.Day, hour
}

func (h *hours) noteDeviation(deviation float64) {
	if side, size := sideOf(deviation); size > h.present[side] {
		h.present[side] = size
	}
}

func (h *hours) noteChange(change float64, stepsInDay int) {
	memory := max(noiseSamples, 3*stepsInDay/hoursInDay)
	h.samples[h.hour] = min(h.samples[h.hour]+1, float32(memory))
	h.noise[h.hour] += (float32(change) - h.noise[h.hour]) / h.samples[h.hour]
}

// uncommon is the deviation, or 0 if its like is common at this hour.
func (h *hours) uncommon(deviation float64) float64 {
	if side, size := sideOf(deviation); size < commonMargin*h.common[side] {
		return 0
	}
	return deviation
}
