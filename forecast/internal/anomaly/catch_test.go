package anomaly

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestIncidentIsFlaggedHeldAndNotLearnt(t *testing.T) {
	for name, c := range map[string]struct {
		normal        shape
		factor        float64
		start, length int
	}{
		"outage at noon":            {wave, 0, 16*day + 11*hour, 4 * hour},
		"outage at night":           {wave, 0, 16*day + 23*hour, 4 * hour},
		"outage of most a day":      {wave, 0, 15*day + 6*hour, 20 * hour},
		"outage on a Saturday":      {weekly(wave, [7]float64{1, 1, 1, 1, 1, 0.3, 0.2}), 0, 19*day + 10*hour, 5 * hour},
		"where Sunday is a workday": {weekly(wave, [7]float64{1, 1, 1, 1, 0.3, 0.3, 1}), 0.3, 30*day + 10*hour, 5 * hour},
		"outage in week one":        {level, 0, 3*day + 10*hour, 5 * hour},
		"half the load":             {office, 0.5, 17*day + 9*hour, 7 * hour},
		"surge":                     {wave, 3, 17*day + 2*hour, 6 * hour},
		"a third more":              {level, 1.33, 17 * day, 5 * hour},
		"below zero":                {func(t int) float64 { return wave(t) - 200 }, 3, 17*day + 2*hour, 6 * hour},
	} {
		t.Run(name, func(t *testing.T) {
			atSteps(t, allSteps, func(t *testing.T, s scene, rng *rand.Rand) {
				o := s.run(t, noisy(rng, 0.02, times(c.normal, c.factor, c.start, c.length)), c.start+16*day)
				o.incident(c.start, c.length)
				o.quiet(c.start+c.length+o.clearing(), end)
				for _, later := range []int{0, day, 7 * day, 14 * day} {
					o.expects(c.start+later, c.start+later+c.length, c.normal, 0.1)
				}
				o.all(c.start, c.start+c.length, "score", func(i int, v Verdict) bool {
					return v.Score*(o.values[i]-c.normal(i*s.step)) > 0
				})
			})
		})
	}
}

func TestIncidentDoesNotHideItsRepeat(t *testing.T) {
	const first = 15*day + 10*hour
	for _, factor := range []float64{0, 2} {
		for _, apart := range []int{7 * hour, day, 2 * day, 7 * day} {
			atSteps(t, []int{300, 900}, func(t *testing.T, s scene, rng *rand.Rand) {
				series := times(times(wave, factor, first, 2*hour), factor, first+apart, 2*hour)
				o := s.run(t, noisy(rng, 0.03, series), first+apart+9*day)
				o.held(first+s.step, first+2*hour)
				o.incident(first+apart, 2*hour)
				o.quiet(first+apart+5*hour, end)
			})
		}
	}
}

func TestOutagesNeverBecomeAHabit(t *testing.T) {
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		starts := []int{8*day + 10*hour, 9*day + 15*hour, 11*day + 3*hour, 12*day + 12*hour, 14*day + 19*hour, 15*day + 8*hour}
		series := shape(wave)
		for _, start := range starts {
			series = times(series, 0, start, 90*minute)
		}
		o := s.run(t, noisy(rng, 0.03, series), 16*day)
		for _, start := range starts {
			o.incident(start, 90*minute)
		}
	})
}

func TestNewLevelIsAcceptedWithinTwoDays(t *testing.T) {
	const change = 17*day + 13*hour
	for name, normal := range map[string]shape{"level": level, "wave": wave, "office": office} {
		for _, factor := range []float64{0.3, 1.25, 2, 10} {
			t.Run(name, func(t *testing.T) {
				atSteps(t, []int{300, 3600}, func(t *testing.T, s scene, rng *rand.Rand) {
					series := times(normal, factor, change, end)
					o := s.run(t, noisy(rng, 0.02, series), change+16*day)
					o.raised(change, change+6*s.step)
					o.quiet(change+2*day, end)
					o.expects(change+2*day, end, series, 0.3)
					o.expects(change+12*day, end, series, 0.1)
				})
			})
		}
	}
}

func TestNewScheduleIsAcceptedWithinTwoDays(t *testing.T) {
	normal := weekly(wave, [7]float64{1, 1, 1, 1, 1, 0.5, 0.5})
	with := job(normal, 200, day, 2*hour, 90*minute)
	for name, c := range map[string]struct{ before, after shape }{"added": {normal, with}, "removed": {with, normal}} {
		for _, change := range []int{21 * day, 24 * day, 26 * day} {
			t.Run(name, func(t *testing.T) {
				atSteps(t, []int{300}, func(t *testing.T, s scene, rng *rand.Rand) {
					o := s.run(t, noisy(rng, 0.02, func(t int) float64 {
						if t < change {
							return c.before(t)
						}
						return c.after(t)
					}), change+23*day)
					o.raised(change+2*hour, change+2*hour+3*s.step)
					o.quiet(change+2*day, end)
					o.expects(change+16*day, end, c.after, 0.15)
				})
			})
		}
	}
}

func TestReturnToTheFormerLevelIsNoIncident(t *testing.T) {
	const start = 15*day + 9*hour
	for _, factor := range []float64{0.25, 3} {
		for _, length := range []int{30 * hour, 3 * day} {
			atSteps(t, []int{300, 900}, func(t *testing.T, s scene, rng *rand.Rand) {
				again := start + length + 2*day
				o := s.run(t, noisy(rng, 0.02, times(times(wave, factor, start, length), 0, again, 2*hour)), start+20*day)
				o.held(start+s.step, start+23*hour)
				o.quiet(start+26*hour, again)
				o.expects(start+length+3*hour, end, wave, 0.15)
				o.incident(again, 2*hour)
				o.quiet(again+5*hour, end)
			})
		}
	}
}

func TestOutageSoonAfterLaunch(t *testing.T) {
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		const launch, outage = 15 * day, 19*day - 10*hour
		s.run(t, noisy(rng, 0.02, times(times(level, 0, 0, launch), 0, outage, hour)), 20*day).incident(outage, hour)
	})
}

func TestMissingScheduledSpike(t *testing.T) {
	for name, c := range map[string]struct {
		period, start, length, missing int
		base                           shape
	}{
		"daily":                    {day, 9 * hour, 20 * minute, 10, level},
		"daily, on the eighth day": {day, 9 * hour, 20 * minute, 7, level},
		"weekly, the fourth time":  {7 * day, day + 4*hour, hour, 3, level},
		"short":                    {day, 3*hour + 2*minute, 5 * minute, 10, level},
		"on a wave":                {day, 2 * hour, hour, 12, wave},
		"out of idling":            {day, 2 * hour, 30 * minute, 9, func(int) float64 { return 0 }},
		"hourly":                   {hour, 0, 10 * minute, 9*24 + 5, level},
		"weekly":                   {7 * day, 2*day + 4*hour, hour, 4, level},
		"weekly, on Sundays":       {7 * day, 6*day + 4*hour, hour, 4, level},
	} {
		t.Run(name, func(t *testing.T) {
			atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
				due, scheduled := c.missing*c.period+c.start, job(c.base, 300, c.period, c.start, c.length)
				o := s.run(t, noisy(rng, 0.02, func(t int) float64 {
					if within(t, due, c.length) {
						return c.base(t)
					}
					return scheduled(t)
				}), due+8*day)
				o.quiet(max(3*day, 2*c.period), due)
				o.raised(due, due+max(4*s.step, 5*minute))
				o.quiet(due+c.length+o.clearing(), end)
			})
		})
	}
}

func TestChangeOfVariance(t *testing.T) {
	const start, length = 10*day + 9*hour, 5 * hour
	for name, c := range map[string]struct {
		normal    shape
		noise     float64
		withinFew int // steps
	}{"rougher": {level, 0.1, 12}, "rougher wave": {wave, 0.12, 20}, "stuck": {level, 0, 60}} {
		t.Run(name, func(t *testing.T) {
			atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
				usual, changed := noisy(rng, 0.02, c.normal), noisy(rng, c.noise, c.normal)
				o := s.run(t, func(t int) float64 {
					if within(t, start, length) {
						return changed(t)
					}
					return usual(t)
				}, 13*day)
				o.quiet(2*day, start)
				o.held(start+c.withinFew*s.step, start+length)
				o.quiet(start+length+2*o.clearing(), end)
			})
		})
	}
}

func TestSlowDrift(t *testing.T) {
	const start = 15 * day
	for _, normal := range []shape{level, wave} {
		for _, perDay := range []float64{-0.2, 0.1, 1} {
			atSteps(t, allSteps, func(t *testing.T, s scene, rng *rand.Rand) {
				o := s.run(t, noisy(rng, 0.03, func(t int) float64 {
					return normal(t) * (1 + perDay*float64(max(0, t-start))/day)
				}), start+4*day)
				o.quiet(2*day, start)
				o.raised(start, start+int(0.35/math.Abs(perDay)*day))
			})
		}
	}
}

func TestShortHistoryAtShortSteps(t *testing.T) {
	for _, history := range []int{90, 600, hour} {
		for _, factor := range []float64{0, 5} {
			atSteps(t, []int{1, 2}, func(t *testing.T, s scene, rng *rand.Rand) {
				o := s.run(t, noisy(rng, 0.05, times(times(level, factor, history, 120), factor, history+300, 60)), history+900)
				o.quiet(0, history)
				o.held(history+2*s.step, history+120)
				o.quiet(history+120+o.clearing(), history+300)
				o.incident(history+300, 60)
			})
		}
	}
}

func TestOutageAtLongSteps(t *testing.T) {
	atSteps(t, []int{6 * hour, day}, func(t *testing.T, s scene, rng *rand.Rand) {
		normal := weekly(level, [7]float64{1, 1, 1, 1, 1, 0.4, 0.3})
		o := s.run(t, noisy(rng, 0.02, times(normal, 0, 198*day, day)), 250*day)
		o.quiet(35*day, 198*day)
		o.held(198*day, 199*day)
		o.quiet(199*day+4*s.step, end)
	})
}

func TestErrorsOutOfNothing(t *testing.T) {
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		const start = 9 * day
		o := s.run(t, poisson(rng, times(func(int) float64 { return 0.01 }, 2000, start, hour)), 10*day)
		o.incident(start, hour)
	})
}

func TestErrorRatioOutOfNothing(t *testing.T) {
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		const start = 9 * day
		ratio := job(func(int) float64 { return 0 }, 0.4, 10*day, start, hour)
		s.run(t, noisy(rng, 0.05, ratio), 10*day).incident(start, hour)
	})
}

func TestOutageOnAWeekendQuieterThanAWorkdaysNoise(t *testing.T) {
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		const start = 19*day + 11*hour
		s.run(t, noisy(rng, 0.08, times(office, 0, start, 2*hour)), 20*day).incident(start, 2*hour)
	})
}

func TestSecondWeekendDayIsJudgedIfTheFirstWasLikeAWorkday(t *testing.T) {
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		const start = 6*day + 11*hour
		s.run(t, noisy(rng, 0.02, times(wave, 0.4, start, 2*hour)), 7*day).incident(start, 2*hour)
	})
}

func TestDriftOfAFewPercentADay(t *testing.T) {
	const start = 22 * day
	for _, perDay := range []float64{-0.03, 0.03, 0.05} {
		atSteps(t, []int{300, 900, 1800}, func(t *testing.T, s scene, rng *rand.Rand) {
			o := s.run(t, noisy(rng, 0.05, func(t int) float64 {
				return wave(t) * (1 + perDay*float64(max(0, t-start))/day)
			}), start+7*day)
			o.quiet(2*day, start)
			o.raised(start, end)
		})
	}
}

func TestSteadySeriesIsJudgedCloselyOnItsFirstDay(t *testing.T) {
	atSteps(t, fineSteps, func(t *testing.T, s scene, _ *rand.Rand) {
		o := s.run(t, times(func(int) float64 { return 7 }, 6.0/7, 8*hour, hour), 9*hour)
		o.all(3*hour, 8*hour, "band too wide", func(_ int, v Verdict) bool { return v.Upper-v.Lower < 0.5 })
		o.held(8*hour, end)
	})
}

func TestSeriesAtRestIsExpectedToStay(t *testing.T) {
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		const stop = 9*day + 10*hour
		bursts := func(t int) float64 { return 50 + float64(min(1, max(0, stop-t)))*100*rng.ExpFloat64() }
		o := s.run(t, bursts, stop+6*day)
		o.all(stop+3*day, end, "load is still expected", func(_ int, v Verdict) bool { return v.Expected == 50 })
	})
}

func TestOutageAmongFrequentJobs(t *testing.T) {
	const start, length = 16*day + 5*hour + 23*minute, 3 * hour
	for _, normal := range []shape{job(level, 300, 37*minute, 0, 6*minute), job(wave, 300, 37*minute, 0, 6*minute), job(wave, 300, 5*minute, 0, minute)} {
		atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
			s.run(t, noisy(rng, 0.03, times(normal, 0, start, length)), 17*day).held(start+2*s.step, start+length)
		})
	}
}

func TestBriefVisitToTheFormerLevelIsNotLearnt(t *testing.T) {
	const change, visit, length = 12*day + 9*hour, 16*day + 17*hour, 3 * hour
	for _, factor := range []float64{0.33, 2.5} {
		atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
			series := times(times(wave, factor, change, end), 1/factor, visit, length)
			o := s.run(t, noisy(rng, 0.02, series), visit+9*day)
			o.quiet(change+2*day, end)
			o.expects(visit+length+hour, end, series, 0.2)
		})
	}
}

func TestOutageReturnsSoonAfterALongOne(t *testing.T) {
	const start, length = 15*day + 9*hour, 30 * hour
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		again := start + length + 3*hour
		o := s.run(t, noisy(rng, 0.02, times(times(wave, 0, start, length), 0, again, 2*hour)), again+day)
		o.held(again+2*s.step, again+2*hour)
		o.expects(again, end, wave, 0.2)
	})
}

func TestSilenceOfFewEvents(t *testing.T) {
	const start, length = 16*day + 9*hour, 6 * hour
	for _, mean := range []float64{8, 15} {
		atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
			s.settings = Settings{Down: true}
			events := func(t int) float64 { return mean * wave(t) / 150 }
			o := s.run(t, poisson(rng, times(events, 0, start, length)), start+8*day)
			o.held(start+10*s.step, start+length)
			o.quiet(start+length+o.clearing(), end)
		})
	}
}

func TestOutageAtNightAfterASlackEvening(t *testing.T) {
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		const start = 16*day + 18*hour + 15*minute
		// The evening falls short by more than the whole of the night's load.
		normal := func(t int) float64 { return office(t) - 32 }
		series := func(t int) float64 { return normal(t) * (1 - 0.06*math.Sin(float64(t)/(7*hour))) }
		s.run(t, noisy(rng, 0.02, times(times(series, 0.9, start-3*hour, 165*minute), 0, start, 2*hour)), 17*day).held(start+s.step, start+2*hour)
	})
}

func TestRollbackIsNoLull(t *testing.T) {
	atSteps(t, []int{120, 900}, func(t *testing.T, s scene, rng *rand.Rand) {
		const start = 16*day + 9*hour
		s.run(t, noisy(rng, 0.05, times(wave, 4, start, 3*day)), start+9*day).quiet(start+2*day, end)
	})
}
