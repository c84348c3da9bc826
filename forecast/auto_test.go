package forecast_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

func job(period, length time.Duration, idle, busy float64) shape {
	return func(since time.Duration) float64 {
		if since%period < length {
			return busy
		}
		return idle
	}
}

func quietWeekends(since time.Duration) float64 {
	if since%week >= 5*day {
		return 0.2 * wave(since)
	}
	return wave(since)
}

func TestAutoLearnsShapes(t *testing.T) {
	for name, c := range map[string]struct {
		step, ahead, learn, score time.Duration
		truth                     shape
		mostError                 float64
		season                    time.Duration
	}{
		"a day":                  {5 * time.Minute, 6 * time.Hour, 5 * day, day, wave, 1, day},
		"an hourly job":          {time.Minute, 30 * time.Minute, 3 * day, 6 * time.Hour, job(time.Hour, 5*time.Minute, 50, 200), 1.5, time.Hour},
		"a job every 37 minutes": {time.Minute, time.Hour, 2 * day, 6 * time.Hour, job(37*time.Minute, 4*time.Minute, 50, 200), 2, 37 * time.Minute},
		"a job every 7 hours":    {time.Minute, 3 * time.Hour, 8 * day, day, job(7*time.Hour, 2*time.Hour, 50, 200), 15, 7 * time.Hour},
		"a job on a daily wave": {time.Minute, 15 * time.Minute, 5 * day, day, func(since time.Duration) float64 {
			return wave(since) + job(23*time.Minute, 3*time.Minute, 0, 60)(since)
		}, 3, 23 * time.Minute},
		"a day and a half ahead": {time.Hour, 36 * time.Hour, 3 * week, week, wave, 1.5, day},
		"quiet weekends":         {15 * time.Minute, day, 3 * week, week, quietWeekends, 2, week},
		"growth":                 {time.Hour, 4 * day, 3 * week, week, func(since time.Duration) float64 { return 100 + since.Hours()/4 }, 5, 0},
		"a growing season": {15 * time.Minute, 6 * time.Hour, 2 * week, 2 * day, func(since time.Duration) float64 {
			return wave(since) * math.Pow(1.04, since.Hours()/24)
		}, 5, day},
		"a wave around zero": {5 * time.Minute, 6 * time.Hour, 5 * day, day, func(since time.Duration) float64 { return wave(since) - 100 }, 1, day},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			values := noisy(0.02, c.truth)
			r := start(t, forecast.Config{Step: c.step, Horizon: c.ahead}).until(c.learn, values)
			below(t, "the mean error", r.meanError(c.learn+c.score, c.ahead, values, c.truth), c.mostError)
			if seasons := r.Explain().Seasons; c.season > 0 && !slices.Contains(seasons, c.season) {
				t.Errorf("the seasons %v lack %v", seasons, c.season)
			}
		})
	}
}

func TestAutoFindsNoSeasonInNoise(t *testing.T) {
	r := start(t, forecast.Config{Step: time.Minute}).until(5*day, noisy(0.1, func(time.Duration) float64 { return 100 }))
	if seasons := r.Explain().Seasons; len(seasons) > 0 {
		t.Errorf("found %v", seasons)
	}
}

func TestAutoRecoversFromANewRegime(t *testing.T) {
	for _, factor := range []float64{0.3, 3} {
		truth := func(since time.Duration) float64 {
			if since >= 10*day {
				return factor * wave(since)
			}
			return wave(since)
		}
		values := noisy(0.02, truth)
		r := start(t, forecast.Config{Step: 5 * time.Minute}).until(10*day+time.Hour, values)
		below(t, "the error after an hour, 15 minutes ahead", r.meanError(10*day+6*time.Hour, 15*time.Minute, values, truth), 4*factor)
		r.until(12*day, values)
		below(t, "the error after two days, 6 hours ahead", r.meanError(13*day, 6*time.Hour, values, truth), 22*factor)
	}
}

func TestAutoKeepsAMostlyZeroSeriesAtZero(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	spikes := func(time.Duration) float64 { return 1000 * float64(random.IntN(100)/99) }
	r := start(t, forecast.Config{Step: time.Minute}).until(3*day, spikes)
	below(t, "the mean forecast", r.meanError(4*day, 15*time.Minute, spikes, func(time.Duration) float64 { return 0 }), 0.1)
}

func TestAConstantIsForecastExactly(t *testing.T) {
	r := start(t, forecast.Config{Step: time.Minute}).until(3*day, func(time.Duration) float64 { return 7.1 })
	for _, ahead := range []time.Duration{time.Minute, time.Hour, day} {
		lower, _, upper := r.band(ahead)
		within(t, "the lower edge", lower, 7.1-1e-5, 7.1)
		within(t, "the upper edge", upper, 7.1, 7.1+1e-5)
	}
}

func TestSeasonsKeepLocalTimeAcrossAClockChange(t *testing.T) {
	zone, err := time.LoadLocation("America/New_York") // the clocks go forward on day 69
	if err != nil {
		t.Fatal(err)
	}
	office := func(since time.Duration) float64 {
		if hour := monday.Add(since).In(zone).Hour(); hour >= 8 && hour < 18 {
			return 300
		}
		return 50
	}
	r := start(t, forecast.Config{Step: 15 * time.Minute, Location: zone})
	r.next = 55 * day
	r.until(69*day, noisy(0.02, office))
	below(t, "the mean error", r.meanError(71*day, 3*time.Hour, noisy(0.02, office), office), 5)
}

func TestAHolidayIsASundayAndIsNotLearnt(t *testing.T) {
	const holiday = 3*week + 2*day
	truth := func(since time.Duration) float64 {
		if since >= holiday && since < holiday+day {
			return 0.2 * wave(since)
		}
		return quietWeekends(since)
	}
	values := noisy(0.02, truth)
	r := start(t, forecast.Config{Step: 15 * time.Minute, Holidays: []time.Time{monday.Add(holiday)}}).until(holiday-12*time.Hour, values)
	below(t, "the error around the holiday", r.meanError(holiday+day, 12*time.Hour, values, truth), 4)
	r.until(holiday+week-12*time.Hour, values)
	below(t, "the error a week later", r.meanError(holiday+week+12*time.Hour, 12*time.Hour, values, truth), 2)
}

func TestAnExcludedRangeIsFollowedButNotLearnt(t *testing.T) {
	const from, to = day + 8*time.Hour, day + 16*time.Hour
	loadTest := func(since time.Duration) float64 {
		if since >= from && since < to {
			return 1000
		}
		return wave(since)
	}
	for _, name := range []string{"auto", "ets"} {
		r := start(t, forecast.Config{Step: 5 * time.Minute, Model: name, Horizon: day, Exclude: []forecast.TimeRange{{Start: monday.Add(from), End: monday.Add(to)}}})
		within(t, name+"'s forecast during the range", r.until(to, loadTest).median(5*time.Minute), 800, 1200)
		within(t, name+"'s forecast for its time a day later", r.until(2*day, loadTest).median(12*time.Hour), 0, 200)
	}
}

func TestAMemberHasOnlyTheWeightItEarns(t *testing.T) {
	r := start(t, forecast.Config{Step: 15 * time.Minute, Horizon: 6 * time.Hour, Members: []string{"naive"}}).until(week, noisy(0.02, wave))
	total, shares := 0.0, map[string]float64{}
	for _, w := range r.AppendWeights(nil, 6*time.Hour) {
		shares[w.Member], total = w.Share, total+w.Share
	}
	within(t, "the sum of the shares", total, 1-1e-6, 1+1e-6)
	within(t, "the share of naive", shares["naive"], 1e-300, 0.001)
	if _, ok := shares["kalman"]; !ok {
		t.Errorf("no Kalman member in %v", shares)
	}
}

func TestAShortFloodLeavesTomorrowAlone(t *testing.T) {
	for _, step := range []time.Duration{15 * time.Second, time.Minute} {
		const flood = 9*day + 10*time.Hour
		values := noisy(0.03, wave)
		r := start(t, forecast.Config{Step: step}).until(flood, values)
		r.until(flood+10*time.Minute, func(since time.Duration) float64 { return 4 * values(since) })
		for _, ahead := range []time.Duration{8 * time.Hour, day} {
			within(t, "the forecast "+ahead.String()+" ahead, over the usual", r.median(ahead)/wave(r.now()+ahead), 0.9, 1.25)
		}
	}
}

// echoing is noise that comes back, weaker, seven steps later: no season, but the older residuals tell of it.
func echoing() shape {
	random, past := rand.New(rand.NewPCG(1, 2)), [7]float64{}
	return func(since time.Duration) float64 {
		echo := &past[since/time.Minute%7]
		*echo = 0.6**echo + random.NormFloat64()
		return 100 + *echo
	}
}

func TestASpikeThatHasPassedLeavesNoEcho(t *testing.T) {
	values := echoing()
	r := start(t, forecast.Config{Step: time.Minute}).until(3*day, values)
	r.until(3*day+3*time.Minute, func(since time.Duration) float64 { return 3 * values(since) })
	r.until(3*day+5*time.Minute, values)
	r.until(3*day+time.Hour, values, func() { within(t, "the forecast at "+r.now().String(), r.median(time.Minute), 85, 115) })
}
