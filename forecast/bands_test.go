package forecast_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

func TestBandsHoldNineInTen(t *testing.T) {
	random, skew, level := rand.New(rand.NewPCG(7, 8)), rand.New(rand.NewPCG(9, 10)), 1000.0
	for name, values := range map[string]shape{
		"a wave": noisy(0.05, wave),
		"skewed": func(time.Duration) float64 { return 10 * math.Exp(skew.NormFloat64()) },
		"a walk": func(time.Duration) float64 {
			level += random.NormFloat64()
			return level
		},
	} {
		r := start(t, forecast.Config{Step: 5 * time.Minute}).until(week, values)
		type edges struct{ lower, upper float64 }
		issued, held, count := map[[2]time.Duration]edges{}, map[time.Duration]float64{}, map[time.Duration]float64{}
		horizons := []time.Duration{5 * time.Minute, 45 * time.Minute, 12 * time.Hour}
		r.until(7*week, values, func() {
			for _, ahead := range horizons {
				if band, ok := issued[[2]time.Duration{r.now(), ahead}]; ok {
					if count[ahead]++; band.lower <= r.Result().Observed && r.Result().Observed <= band.upper {
						held[ahead]++
					}
				}
				lower, _, upper := r.band(ahead)
				issued[[2]time.Duration{r.now() + ahead, ahead}] = edges{lower, upper}
			}
		})
		for _, ahead := range horizons {
			within(t, name+": coverage at "+ahead.String(), held[ahead]/count[ahead], 0.8, 0.94)
		}
		within(t, name+": coverage on the report card", r.ReportCard(5*time.Minute).Coverage, 0.83, 0.93)
	}
}

func TestBandsNarrowSoonAfterTheDayIsLearnt(t *testing.T) {
	lower, median, upper := start(t, forecast.Config{Step: time.Minute}).until(3*day, noisy(0.02, wave)).band(6 * time.Hour)
	below(t, "the width, where noise alone needs 0.066", (upper-lower)/median, 0.15)
}

func TestBandsOfAGrowingSeriesAreNotHeldBackByItsRecord(t *testing.T) {
	growth := noisy(0.005, func(since time.Duration) float64 { return 100 * math.Pow(1.2, since.Hours()/24) })
	within(t, "the coverage", start(t, forecast.Config{Step: 5 * time.Minute}).until(4*week, growth).ReportCard(day).Coverage, 0.7, 1)
}

func TestReportCardGradesAgainstBaselines(t *testing.T) {
	r := start(t, forecast.Config{Step: time.Minute})
	if card := r.ReportCard(time.Hour); !math.IsNaN(card.Coverage) || !math.IsNaN(card.Skill) {
		t.Errorf("before any data the card is %+v", card)
	}
	// On pure noise the best forecast errs 1/√2 as much as the last value.
	r.until(4*day, noisy(0.1, func(time.Duration) float64 { return 100 }))
	within(t, "the skill", r.ReportCard(5*time.Minute).Skill, 0.25, 0.33)
}

func TestBandsWidenOverAGap(t *testing.T) {
	random, level := rand.New(rand.NewPCG(7, 8)), 1000.0
	r := start(t, forecast.Config{Step: time.Minute}).until(3*day, func(time.Duration) float64 {
		level += random.NormFloat64()
		return level
	})
	lower, _, upper := r.band(61 * time.Minute)
	later, _, laterUpper := r.until(3*day+time.Hour, func(time.Duration) float64 { return math.NaN() }).band(time.Minute)
	within(t, "the width, over that of the same forecast before the gap", (laterUpper-later)/(upper-lower), 0.8, 1.25)
}

func TestBandsAreWiderAtAnErraticMinuteOfTheHour(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	r := start(t, forecast.Config{Step: time.Minute}).until(4*day+38*time.Minute, func(since time.Duration) float64 {
		if since%time.Hour == 45*time.Minute {
			return 100 + 15*random.NormFloat64()
		}
		return 100 + random.NormFloat64()
	})
	lower, _, upper := r.band(8 * time.Minute)
	calmLower, _, calmUpper := r.band(9 * time.Minute)
	within(t, "the ratio of the widths", (upper-lower)/(calmUpper-calmLower), 3, 20)
}

func TestAfterAJumpBandsAllowThatItLastsAndTheMedianDoesNotOvershoot(t *testing.T) {
	const jump = 3*day + 10*time.Hour
	for _, step := range []time.Duration{15 * time.Second, time.Minute, 5 * time.Minute} {
		for _, level := range []float64{20, 400} {
			values := noisy(0.03, func(since time.Duration) float64 {
				if since >= jump {
					return level
				}
				return 100
			})
			r := start(t, forecast.Config{Step: step}).until(jump, values)
			r.until(jump+60*step, values, func() {
				for _, ahead := range []time.Duration{step, 5 * step} {
					lower, median, upper := r.band(ahead)
					what := fmt.Sprintf("%v after a jump to %v, %v ahead: ", r.now()-jump, level, ahead)
					within(t, what+"the level", level, 0.9*lower, 1.1*upper)
					within(t, what+"the median", median, 0.75*min(level, 100), 1.2*max(level, 100))
				}
			})
		}
	}
}

func TestANoisyWeeklyJobIsForeseenFromItsFirstStep(t *testing.T) {
	const onset = 14*time.Hour + 20*time.Minute
	values := noisy(0.1, func(since time.Duration) float64 { return job(week, 15*time.Minute, 80, 400)(since - onset + week) })
	r := start(t, forecast.Config{Step: time.Minute}).until(5*week+onset-4*time.Minute, values)
	within(t, "the median", r.median(5*time.Minute), 320, 480)
}

func TestANoisyDailyJobIsABurstOnlyWhenItIsHigher(t *testing.T) {
	const onset = 14*time.Hour + 20*time.Minute
	height := 400.0
	values := noisy(0.1, func(since time.Duration) float64 { return job(day, 15*time.Minute, 80, height)(since - onset + day) })
	r := start(t, forecast.Config{Step: time.Minute})
	burstSteps := func(days time.Duration) (steps float64) {
		r.until(days*day+onset, values).until(days*day+onset+30*time.Minute, values, func() {
			if r.Result().Burst {
				steps++
			}
		})
		return steps
	}
	below(t, "the steps of bursts", burstSteps(4)+burstSteps(5)+burstSteps(6)+burstSteps(7), 0)
	height = 700
	within(t, "the steps of a burst in a higher job", burstSteps(8), 3, 20)
}

func TestDemandRisesAheadOfAScheduledSpike(t *testing.T) {
	for _, c := range []struct{ step, period, lead time.Duration }{
		{time.Minute, day, 5 * time.Minute}, {30 * time.Second, day, 20 * time.Minute}, {10 * time.Second, time.Hour, 2 * time.Minute}, {time.Minute, 37 * time.Minute, 5 * time.Minute},
		{5 * time.Minute, week, 15 * time.Minute},
	} {
		const onset = 14*time.Hour + 20*time.Minute
		values := noisy(0.03, func(since time.Duration) float64 {
			return job(c.period, 15*time.Minute, 80, 400)(since - onset + c.period)
		})
		spike := max(5, 3*day/c.period)*c.period + onset
		r := start(t, forecast.Config{Step: c.step, LeadTime: c.lead})
		below(t, "demand well before", r.until(spike-min(time.Hour, c.period/3), values).Result().Demand, 100)
		within(t, "demand a lead time before", r.until(spike-c.lead+c.step, values).Result().Demand, 360, 600)
		r.until(spike+20*time.Minute, values, func() {
			if r.Result().Burst {
				t.Errorf("with a period of %v the spike is a burst at %v", c.period, r.now())
			}
		})
	}
}

func TestDemandStaysInProportionAfterASurge(t *testing.T) {
	values := noisy(0.02, func(since time.Duration) float64 {
		if since >= 2*day && since < 2*day+4*time.Minute {
			return 1200
		}
		return 300
	})
	r := start(t, forecast.Config{Step: 10 * time.Second, LeadTime: time.Minute}).until(2*day+30*time.Second, values)
	if !r.Result().Burst {
		t.Error("the surge is no burst")
	}
	r.until(2*day+10*time.Minute, values, func() { below(t, "demand at "+r.now().String(), r.Result().Demand, 2*1200*1.1) })
	below(t, "demand an hour later", r.until(2*day+time.Hour, values).Result().Demand, 360)
}

func TestDemandOfOfficeHoursIsNoneAtNightAndModestByDay(t *testing.T) {
	values := noisy(0.1, func(since time.Duration) float64 {
		opens := 9*time.Hour + since/day*7%20*time.Minute
		return job(day, 8*time.Hour, 0, 2000)(since - opens + day)
	})
	r := start(t, forecast.Config{Step: time.Minute}).until(week, values)
	r.until(9*day, values, func() {
		most := 5000.0
		if hour := r.now() % day / time.Hour; hour < 8 || hour >= 19 {
			most = 1
		}
		below(t, "demand at "+r.now().String(), r.Result().Demand, most)
	})
}

func TestAfterAJumpTheBandAllowsForItsEnd(t *testing.T) {
	const jump = 9*day + 10*time.Hour
	for _, step := range []time.Duration{15 * time.Second, time.Minute, 5 * time.Minute} {
		for _, factor := range []float64{0.1, 4} {
			values := noisy(0.03, wave)
			r := start(t, forecast.Config{Step: step}).until(jump, values)
			r.until(jump+5*step, func(since time.Duration) float64 { return factor * values(since) })
			lower, _, upper := r.band(time.Hour)
			within(t, fmt.Sprintf("the usual value, an hour after a jump by %v at steps of %v,", factor, step), wave(r.now()+time.Hour), 0.9*lower, 1.5*upper)
		}
	}
}
