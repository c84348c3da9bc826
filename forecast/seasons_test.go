package forecast_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

// monthly adds 300 to a wave from 06:00 to 10:00 on some days.
func monthly(due func(at time.Time) bool) shape {
	return func(since time.Duration) float64 {
		if at := monday.Add(since); due(at) && at.Hour() >= 6 && at.Hour() < 10 {
			return wave(since) + 300
		}
		return wave(since)
	}
}

// edgeWorkday reports whether a day is the first workday of its month, or with a direction of 1 the last.
func edgeWorkday(at time.Time, direction int) bool {
	works := func(at time.Time) bool { return at.Weekday() != time.Saturday && at.Weekday() != time.Sunday }
	next := at.AddDate(0, 0, direction)
	for !works(next) {
		next = next.AddDate(0, 0, direction)
	}
	return works(at) && next.Month() != at.Month()
}

func TestAMonthlyJobIsForeseenOnItsDayAlone(t *testing.T) {
	for name, due := range map[string]func(time.Time) bool{
		"the 15th":          func(at time.Time) bool { return at.Day() == 15 },
		"the last day":      func(at time.Time) bool { return at.AddDate(0, 0, 1).Day() == 1 },
		"the first workday": func(at time.Time) bool { return edgeWorkday(at, -1) },
		"the last workday":  func(at time.Time) bool { return edgeWorkday(at, 1) },
	} {
		truth := monthly(due)
		r, values := start(t, forecast.Config{Step: 30 * time.Minute}), noisy(0.02, truth)
		// In 2024, June begins and ends on a weekend.
		for r.learnUntil(140*day+4*time.Hour, values); r.now() < 185*day; r.learnUntil(r.next+day, values) {
			target := r.now() + 4*time.Hour
			if median := r.median(4 * time.Hour); median < 0.8*truth(target) || !due(monday.Add(target)) && monday.Add(target).Day()%29 > 2 && median > 1.2*truth(target) {
				t.Errorf("%s: the forecast for %v is %.0f, want %.0f", name, monday.Add(target), median, truth(target))
			}
		}
		if seasons := r.Explain().Seasons; !slices.Contains(seasons, 30*day) {
			t.Errorf("%s: the seasons %v lack the month", name, seasons)
		}
	}
}

func TestAMonthlyJobIsLearntFromThinnedHistory(t *testing.T) {
	const run = 121*day + 6*time.Hour // 1 May
	values := hourlyUntil(run-15*day, noisy(0.02, monthly(func(at time.Time) bool { return at.Day() == 1 })))
	r := start(t, forecast.Config{Step: time.Minute}).learnUntil(run-time.Hour, values)
	within(t, "the forecast for the run", r.median(3*time.Hour), 350, 500)
}

func TestAJobEveryFewDaysIsForeseen(t *testing.T) {
	for _, period := range []time.Duration{2 * day, 3 * day, 5 * day} {
		truth := func(since time.Duration) float64 { return wave(since) + job(period, 2*time.Hour, 0, 250)(since) }
		r, values := start(t, forecast.Config{Step: 15 * time.Minute}), noisy(0.02, truth)
		for days := 8 * period; days < 9*period; days += day {
			want := truth(days + time.Hour)
			within(t, "the forecast with a period of "+period.String(), r.learnUntil(days-time.Hour, values).median(2*time.Hour), 0.8*want, 1.2*want)
		}
		if seasons := r.Explain().Seasons; !slices.Contains(seasons, period) {
			t.Errorf("the seasons %v lack %v", seasons, period)
		}
	}
}

func TestALoadAtItsCapIsNotForecastAboveItUntilTheCapIsRaised(t *testing.T) {
	limit, load := 120.0, noisy(0.04, wave)
	values := func(since time.Duration) float64 { return min(load(since), limit) }
	r := start(t, forecast.Config{Step: 5 * time.Minute}).learnUntil(week, values)
	r.until(week+day+12*time.Hour, values, func() {
		_, _, upper := r.band(time.Hour)
		below(t, "the upper edge", upper, limit+1e-9)
	})
	within(t, "the median at noon", r.median(30*time.Minute), limit-1e-9, limit+1e-9)
	limit = 200
	within(t, "the median once the cap is raised", r.until(r.next+30*time.Minute, values).median(5*time.Minute), 130, 170)
}

func TestRandomSpikesAreNoSchedule(t *testing.T) {
	random, left, load := rand.New(rand.NewPCG(3, 4)), 0, noisy(0.02, wave)
	values := func(since time.Duration) float64 {
		if left--; random.IntN(120) == 0 {
			left = 3 + random.IntN(12)
		}
		if left > 0 {
			return 700
		}
		return load(since)
	}
	r := start(t, forecast.Config{Step: time.Minute}).learnUntil(15*day, values)
	below(t, "the mean error an hour ahead", r.meanError(16*day, time.Hour, values, wave), 5)
}

func TestOneLargeSampleLeavesNoMark(t *testing.T) {
	const spike = 9*day + 15*time.Hour
	// Eight times the load is too little for the guard against absurd samples.
	forecasts := func(factor float64) (all []float64) {
		load := noisy(0.02, wave)
		r := start(t, forecast.Config{Step: 5 * time.Minute}).learnUntil(spike, load)
		r.add(factor * load(r.next))
		for _, later := range []time.Duration{6 * time.Hour, day, week} {
			all = append(all, r.learnUntil(spike+later-25*time.Minute, load).median(30*time.Minute))
		}
		return all
	}
	plain := forecasts(1)
	for i, median := range forecasts(8) {
		within(t, "a later forecast, over that without the sample", median/plain[i], 0.97, 1.03)
	}
}

func TestAnIdleSeriesIsForecastAsExactlyZero(t *testing.T) {
	busy := noisy(0.05, wave)
	r := start(t, forecast.Config{Step: time.Minute}).learnUntil(3*day, busy).learnUntil(5*day, func(time.Duration) float64 { return 0 })
	for _, ahead := range []time.Duration{time.Minute, time.Hour, day} {
		if lower, median, upper := r.band(ahead); math.Abs(lower)+math.Abs(median)+math.Abs(upper) != 0 {
			t.Errorf("%v ahead the band is %v, %v, %v", ahead, lower, median, upper)
		}
	}
}

func TestDemandIsUpAheadOfAnUnpunctualJob(t *testing.T) {
	const days, lead, idle = 30, 5 * time.Minute, 200
	for _, busy := range []float64{700, 1600} {
		random, starts := rand.New(rand.NewPCG(5, 6)), [days]time.Duration{}
		for d := range starts {
			starts[d] = time.Duration(d)*day + 3*time.Hour + time.Duration(random.IntN(17))*time.Minute
		}
		values := noisy(0.03, func(since time.Duration) float64 {
			return job(week, 40*time.Minute, idle, busy)(since - starts[since/day] + week)
		})
		r, ready := start(t, forecast.Config{Step: time.Minute, LeadTime: lead}), 0.0
		for _, begins := range starts[15:] {
			below(t, "demand an hour before", r.learnUntil(begins-2*time.Hour, values).until(begins-time.Hour, values).Result().Demand, 1.3*idle)
			if r.until(begins-lead+time.Minute, values).Result().Demand > 0.8*busy {
				ready++
			}
		}
		within(t, "the days of 15 with demand up a lead time before", ready, 11, 15)
	}
}
