package peak

import (
	"math"
	"slices"
	"time"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

const (
	// LeastDays of history are needed for any window.
	LeastDays = 7
	// recentDays teach the trend, the weekdays and the noise; older ones only the days of the month.
	recentDays = 120
	// profileDays teach the daily profile.
	profileDays = 28
)

// DaysNeeded returns the history that a window needs: two thirds of its length.
func DaysNeeded(window time.Duration) int {
	return max(LeastDays, int(math.Ceil(window.Hours()/36)))
}

// Model is what the history of one series says of its future. It never changes.
type Model struct {
	// Days is the history that counted, oldest first.
	Days []Day

	calendar calendar.Calendar // of hours; copy it before use
	events   events
	lastDay  int64
	// offset is added to every value. No forecast is below floor.
	offset, floor float64
	months        []monthly
	profiles      [2]profile // by byWeekend
	trends        []*trend   // nil with too few Days
}

// Fit learns from hours, which are oldest first. The steps of c must be hours.
func Fit(c calendar.Calendar, hours []Hour, announced Events) *Model {
	m := &Model{calendar: c, events: events{Events: announced}, floor: math.Inf(-1)}
	days := wholeDays(&c, withoutOutliers(announced.ordinary(hours)))
	m.Days = make([]Day, len(days))
	for i, d := range days {
		m.Days[i] = Day{d.start, d.high}
	}
	if len(days) < LeastDays {
		return m
	}
	if !slices.ContainsFunc(days, func(d day) bool { return slices.ContainsFunc(d.hours, func(h Hour) bool { return h.Mean < 0 }) }) {
		m.floor = 0
	}
	m.lastDay, m.offset = days[len(days)-1].Day, offsetOf(days)
	values := make([]float64, len(days))
	for i, d := range days {
		values[i] = d.high + m.offset
	}
	m.months = fitMonthly(&c, days, values)
	for kind := range m.profiles {
		m.profiles[kind] = fitProfile(&c, last(days, profileDays), m.offset, kind)
	}
	m.events.learn(&c, hours, days)

	days, values = last(days, recentDays), last(values, recentDays)
	ratios := localRatios(values)
	for i, group := range []grouping{oneGroup, byWeekend, byWeekday} {
		week, factors := fitWeekly(days, ratios, group)
		if i == 0 {
			week.factors[0], factors = 1, slices.Repeat([]float64{1}, len(days))
		}
		for _, d := range allDynamics() {
			t := fitTrend(days, values, factors, d)
			t.week, m.trends = week, append(m.trends, t)
		}
	}
	m.trends = assignWeights(m.trends, len(days))
	return m
}

func last[T any](all []T, n int) []T { return all[max(len(all)-n, 0):] }

// value undoes the offset.
func (m *Model) value(shifted float64) float64 {
	if m.offset == tiny {
		return 0
	}
	return max(shifted-m.offset, m.floor)
}
