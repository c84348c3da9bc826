package peak

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

// grouping puts together the days of the week that share a factor.
type grouping func(calendar.Moment) int

func oneGroup(calendar.Moment) int    { return 0 }
func byWeekday(m calendar.Moment) int { return int(m.Weekday) }

func byWeekend(m calendar.Moment) int {
	if m.Weekend() {
		return 1
	}
	return 0
}

// weekly has a factor for each group of days.
type weekly struct {
	group   grouping
	factors [7]float64
}

func (w *weekly) factor(m calendar.Moment) float64 { return w.factors[w.group(m)] }

// localRatios divides each value by the median of the seven around it.
func localRatios(values []float64) []float64 {
	ratios := make([]float64, len(values))
	var week []float64
	for i, value := range values {
		first := max(min(i-3, len(values)-7), 0)
		week = append(week[:0], values[first:min(first+7, len(values))]...)
		ratios[i] = value / quantile(week, 0.5)
	}
	return ratios
}

// fitWeekly also returns each day's factor as the other days give it, so that errors are not made to look small.
func fitWeekly(days []day, ratios []float64, group grouping) (w weekly, leftOut []float64) {
	var members []float64
	factor := func(g, without int) float64 {
		members = members[:0]
		for i, d := range days {
			if i != without && group(d.Moment) == g {
				members = append(members, ratios[i])
			}
		}
		return medianOr(members, 1)
	}
	w.group, leftOut = group, make([]float64, len(days))
	for g := range w.factors {
		w.factors[g] = factor(g, -1)
	}
	for i, d := range days {
		leftOut[i] = factor(group(d.Moment), i)
	}
	return w, leftOut
}

// monthly is a day of each month that stands out, such as the last.
type monthly struct {
	on     func(calendar.MonthDay) bool
	factor float64
}

func monthDays() []func(calendar.MonthDay) bool {
	all := []func(calendar.MonthDay) bool{
		func(d calendar.MonthDay) bool { return d.Left == 0 },
		func(d calendar.MonthDay) bool { return d.Left == 1 },
		func(d calendar.MonthDay) bool { return d.Left == 2 },
		func(d calendar.MonthDay) bool { return d.LastWorkday },
		func(d calendar.MonthDay) bool { return d.FirstWorkday },
	}
	for number := 1; number <= 28; number++ {
		all = append(all, func(d calendar.MonthDay) bool { return d.Day == number })
	}
	return all
}

// fitMonthly finds the days of the month that were high at least twice, and nearly
// every time, the clearest first. It divides values by their factors.
func fitMonthly(c *calendar.Calendar, days []day, values []float64) (found []monthly) {
	week, _ := fitWeekly(days, localRatios(values), byWeekday)
	adjusted, places := make([]float64, len(days)), make([]calendar.MonthDay, len(days))
	for i, d := range days {
		adjusted[i], places[i] = values[i]/week.factors[d.Weekday], c.MonthDay(d.Day)
	}
	excess, distances := localRatios(adjusted), make([]float64, len(days))
	for i := range excess {
		excess[i] = math.Log(excess[i])
		distances[i] = math.Abs(excess[i])
	}
	// Eight in ten normal errors are within 1.28 deviations. Unlike the median, this quantile sees a spiky series as noisy.
	noise := max(quantile(distances, 0.8)/1.28, 0.01)
	for candidates := monthDays(); ; {
		best, clearest, factor := -1, 4*noise, 1.0
		for k, on := range candidates {
			var seen []float64
			for i, place := range places {
				if on(place) {
					seen = append(seen, excess[i])
				}
			}
			if len(seen) < 2 {
				continue
			}
			slices.Sort(seen)
			if clarity := seen[len(seen)/4] * math.Sqrt(float64(len(seen))); clarity > clearest {
				best, clearest, factor = k, clarity, math.Exp(quantileOfSorted(seen, 0.5))
			}
		}
		if best < 0 {
			return found
		}
		for i, place := range places {
			if candidates[best](place) && monthFactor(found, place) == 1 {
				values[i], excess[i] = values[i]/factor, 0
			}
		}
		found, candidates = append(found, monthly{candidates[best], factor}), slices.Delete(candidates, best, best+1)
	}
}

func monthFactor(found []monthly, place calendar.MonthDay) float64 {
	for _, m := range found {
		if m.on(place) {
			return m.factor
		}
	}
	return 1
}

// profile is the usual shape of a day, as shares of its highest value.
type profile [24]struct {
	// high is 1 in the busiest hour. deviation is that of a sample from mean.
	high, mean, deviation float32
}

// fitProfile takes the days of one kind, or all if there is none. An hour without samples repeats the one before.
func fitProfile(c *calendar.Calendar, days []day, offset float64, kind int) (p profile) {
	var highs, means [24][]float64
	exists := slices.ContainsFunc(days, func(d day) bool { return byWeekend(d.Moment) == kind })
	for _, d := range days {
		if exists && byWeekend(d.Moment) != kind {
			continue
		}
		for _, h := range d.hours {
			i := c.At(h.Index).Second / calendar.Hour
			highs[i], means[i] = append(highs[i], (h.High+offset)/(d.high+offset)), append(means[i], (h.Mean+offset)/(d.high+offset))
		}
	}
	busiest := 0.0
	for _, seen := range highs {
		busiest = max(busiest, medianOr(seen, 0))
	}
	for i := range p {
		from := i
		for len(highs[from]) == 0 {
			from = (from + 23) % 24
		}
		high, mean := quantile(highs[from], 0.5), quantile(means[from], 0.5)
		betweenDays := (quantile(means[from], 0.9) - quantile(means[from], 0.1)) / 2.56
		p[i].high, p[i].mean, p[i].deviation = 1, float32(mean), float32(math.Hypot(betweenDays, (high-mean)/2))
		if busiest > 0 {
			p[i].high = float32(high / busiest)
		}
	}
	return p
}
