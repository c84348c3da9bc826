package auto

import (
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/seasonal"
)

// The families of experts, which are what users are shown.
const (
	ofLastValue = iota
	ofLevel
	ofKalman
	ofTrend
	ofAutoregression
	ofDaily
	ofDayKind
	ofWeekly
	ofFoundPeriod
)

var familyNames = [...]string{"last_value", "level", "kalman", "trend", "autoregression", "daily", "day_kind", "weekly", "found_period"}

var families = func() [Experts]int {
	var all [Experts]int
	copy(all[pairs:], []int{
		lastValue: ofLastValue, plainKalman: ofKalman, dailyKalman: ofKalman, straightLine: ofTrend, autoregressive: ofAutoregression,
		similarDays: ofDayKind, seasonalTrend: ofTrend, seasonalRatio: ofDaily,
	})
	for pair := range pairs {
		all[pair] = [shapes]int{
			seasonal.Sharp: ofDaily, seasonal.Smooth: ofDaily, seasonal.Yesterday: ofDaily, seasonal.Kind: ofDayKind,
			seasonal.Week: ofWeekly, seasonal.WeekSharp: ofWeekly, seasonal.Analog: ofFoundPeriod, noShape: ofLevel,
		}[pair%shapes]
	}
	all[lastLevel*shapes+noShape] = ofLastValue
	return all
}()

// Weights implements model.Mixture. Experts of one family are added up.
func (m *Model) Weights(dst []model.Weight, ahead int) []model.Weight {
	var a Prediction
	if a.Weights[pairs+lastValue] = 1; !m.Flat() {
		m.predict(&a, new(Target), ahead, ahead)
	}
	var shares [len(familyNames)]float64
	for expert, weight := range &a.Weights {
		family := families[expert]
		// Until the day is known, its shapes are flat.
		if family >= ofDaily && !m.experts.knowsDay {
			family = ofLevel
		}
		shares[family] += float64(weight)
	}
	for family, name := range familyNames {
		dst = append(dst, model.Weight{Member: name, Share: shares[family]})
	}
	return dst
}

// Seasons implements model.Seasonal.
func (m *Model) Seasons() []int {
	e := &m.experts
	var seasons []int
	for _, cycle := range [...]int{seasonal.Hourly, seasonal.Short, seasonal.Long} {
		if e.cycles.Explains(cycle) {
			seasons = append(seasons, e.cycles.Period(cycle))
		}
	}
	daily := []int{seasonal.Sharp, seasonal.Smooth, seasonal.Yesterday}
	simpler := slices.Concat(daily, []int{noShape})
	if m.gains(daily, []int{noShape}) {
		seasons = append(seasons, e.perDay)
	}
	if m.gains([]int{seasonal.Kind, seasonal.Week, seasonal.WeekSharp}, simpler) {
		seasons = append(seasons, e.calendar.Steps(calendar.Week))
	}
	if days := e.days.Period(); days > 1 && m.gains([]int{seasonal.Analog}, simpler) {
		seasons = append(seasons, e.calendar.Steps(days*calendar.Day))
	}
	if e.days.HasMonth() {
		seasons = append(seasons, e.calendar.Steps(30*calendar.Day))
	}
	slices.Sort(seasons)
	return slices.Compact(seasons)
}

// gains reports whether the best of some shapes clearly beats the best of their rivals at any range.
func (m *Model) gains(own, rivals []int) bool {
	const leastEvidence, clearGain = 50, 0.93
	for i := range m.ranges {
		r := &m.ranges[i]
		if r.count >= leastEvidence && r.leastAmong(own) < clearGain*r.leastAmong(rivals) {
			return true
		}
	}
	return false
}

func (r *rangeErrors) leastAmong(among []int) float32 {
	best := r.lasting[0][among[0]]
	for pair, loss := range r.lasting.flat()[:pairs] {
		if slices.Contains(among, pair%shapes) {
			best = min(best, loss)
		}
	}
	return best
}
