package peak

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

const scenarios = 1000

// futureDay is a day after the history.
type futureDay struct {
	calendar.Moment
	start int64
	// month is the factor of its place in the month; 0 if it is before the window.
	month float64
	// share of the day's highest value is reached within the window, with announced events.
	// uncertain is the same during events whose effect is not announced.
	share     float64
	uncertain effect
}

// futureDays runs up to the end of a window. Day 0 is the history's last.
func (m *Model) futureDays(from, to int64) []futureDay {
	c := m.calendar
	var days []futureDay
	for _, t := range m.events.changes(from, to) {
		moment := c.At(t / calendar.Hour)
		i := int(max(moment.Day-m.lastDay, 0))
		for len(days) <= i {
			days = append(days, futureDay{})
		}
		d := &days[i]
		if d.month == 0 {
			d.Moment, d.start, d.month = moment, t-t%calendar.Hour-int64(moment.Second), monthFactor(m.months, c.MonthDay(moment.Day))
		}
		e := m.events.at(t)
		e.factor *= float64(m.profiles[byWeekend(moment)][moment.Second/calendar.Hour].high)
		if e.uncertainty == 0 {
			d.share = max(d.share, e.factor)
		} else if e.factor > d.uncertain.factor {
			d.uncertain = e
		}
	}
	return days
}

// simulate calls visit with the highest value of each day in each scenario, and that
// scenario's standard normal error of the events' effects. The seed is fixed,
// so the same question gets the same answer.
func (m *Model) simulate(days []futureDay, visit func(scenario, day int, high, eventError float64)) {
	source := rand.NewPCG(0, 0)
	r := rand.New(source)
	trends, reached := m.trends, 0.0
	for scenario := range scenarios {
		for len(trends) > 1 && reached+trends[0].weight < (float64(scenario)+0.5)/float64(scenarios) {
			trends, reached = trends[1:], reached+trends[0].weight
		}
		// A scenario is the same in every window, so a longer one never has a lower peak.
		source.Seed(uint64(scenario), 0x9e3779b97f4a7c15)
		eventError, f := r.NormFloat64(), trends[0].newScenario(r)
		for i, d := range days {
			if high := f.next(trends[0].week.factor(d.Moment)); d.month > 0 {
				visit(scenario, i, high*d.month, eventError)
			}
		}
	}
}

// within returns the highest value of the part of a day that is in the window.
func (m *Model) within(d *futureDay, high, eventError float64) float64 {
	share := d.share
	if d.uncertain.uncertainty > 0 {
		share = max(share, d.uncertain.factor*math.Exp(d.uncertain.uncertainty*eventError))
	}
	return m.value(high * share)
}

// Peak returns quantiles of the highest value from one time to another, in Unix
// seconds. The model must have LeastDays.
func (m *Model) Peak(from, to int64, quantiles []float64) []float64 {
	days, peaks := m.futureDays(from, to), slices.Repeat([]float64{math.Inf(-1)}, scenarios)
	m.simulate(days, func(scenario, day int, high, eventError float64) {
		peaks[scenario] = max(peaks[scenario], m.within(&days[day], high, eventError))
	})
	return quantilesOf(peaks, quantiles)
}

func quantilesOf(values, quantiles []float64) []float64 {
	slices.Sort(values)
	result := make([]float64, len(quantiles))
	for i, q := range quantiles {
		result[i] = quantileOfSorted(values, q)
	}
	return result
}

// DailyPeaks returns the start of each day of a window, and quantiles of its highest value within the window.
func (m *Model) DailyPeaks(from, to int64, quantiles []float64) (starts []int64, peaks [][]float64) {
	days := m.futureDays(from, to)
	for i, values := range m.byDay(days, quantiles, m.within) {
		if values != nil {
			starts, peaks = append(starts, days[i].start), append(peaks, values)
		}
	}
	return starts, peaks
}

// byDay returns quantiles of what each day comes to, and nil for a day outside the window.
func (m *Model) byDay(days []futureDay, quantiles []float64, value func(d *futureDay, high, eventError float64) float64) [][]float64 {
	values := make([][]float64, len(days))
	m.simulate(days, func(_, day int, high, eventError float64) {
		values[day] = append(values[day], value(&days[day], high, eventError))
	})
	for i := range values {
		if values[i] != nil {
			values[i] = quantilesOf(values[i], quantiles)
		}
	}
	return values
}

// Path returns a function that fills values with quantiles of the sample at a
// time, from one time to another. It serves one goroutine.
func (m *Model) Path(from, to int64, quantiles []float64) func(unix int64, values []float64) {
	c := m.calendar
	highs := m.byDay(m.futureDays(from, to+1), append([]float64{0.5}, quantiles...), func(_ *futureDay, high, _ float64) float64 { return high })
	return func(unix int64, values []float64) {
		moment, e := c.At(unix/calendar.Hour), m.events.at(unix)
		day, p := highs[max(moment.Day-m.lastDay, 0)], &m.profiles[byWeekend(moment)]
		// An hour's mean belongs to its middle.
		hour, offCentre := moment.Second/calendar.Hour, float64(unix%calendar.Hour)/calendar.Hour-0.5
		neighbour := min(max(hour+int(math.Copysign(1, offCentre)), 0), 23)
		mean := float64(p[hour].mean) + math.Abs(offCentre)*float64(p[neighbour].mean-p[hour].mean)
		for i, q := range quantiles {
			z := math.Sqrt2 * math.Erfinv(2*q-1)
			distance := math.Hypot((day[i+1]-day[0])*mean, z*day[0]*float64(p[hour].deviation))
			values[i] = m.value(day[0]*mean+math.Copysign(distance, z)) * e.factor * math.Exp(z*e.uncertainty)
		}
	}
}
