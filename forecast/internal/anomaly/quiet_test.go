package anomaly

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

func TestOrdinaryShapesAreQuiet(t *testing.T) {
	for name, c := range map[string]struct {
		series shape
		from   int
	}{
		"level":                {level, 0},
		"gentle wave":          {func(t int) float64 { return 100 + wave(t)/2 }, 0},
		"wave":                 {wave, day},
		"office hours":         {office, day},
		"quiet weekends":       {weekly(wave, [7]float64{1, 1, 1, 1, 1, 0.2, 0.2}), day},
		"quieter Sundays":      {weekly(wave, [7]float64{1, 1, 1, 1, 1, 0.6, 0.3}), day},
		"busy weekends":        {weekly(wave, [7]float64{1, 1, 1, 1, 1, 2, 2}), 7 * day},
		"flat weekends":        {weekly(level, [7]float64{1, 1, 1, 1, 1, 0.3, 0.3}), 7 * day},
		"Friday and Saturday":  {weekly(wave, [7]float64{1, 1, 1, 1, 0.3, 0.3, 1}), 8 * day},
		"busy Mondays":         {weekly(wave, [7]float64{1.5, 1, 1, 1, 1, 0.5, 0.5}), 3 * day},
		"steady growth":        {func(t int) float64 { return wave(t) * (1 + 0.03*float64(t)/day) }, day},
		"filling":              {func(t int) float64 { return 100 + 20*float64(t)/day }, 0},
		"job every 37 minutes": {job(level, 300, 37*minute, 20*minute, 6*minute), day},
		"job every 5 hours":    {job(wave, 300, 5*hour, hour, 20*minute), 2 * day},
	} {
		t.Run(name, func(t *testing.T) {
			atSteps(t, []int{60, 300, 1800}, func(t *testing.T, s scene, rng *rand.Rand) {
				s.run(t, noisy(rng, 0.03, c.series), 30*day).quiet(c.from+c.from/6, end)
			})
		})
	}
}

func TestRestlessShapesAreLearnt(t *testing.T) {
	for name, series := range map[string]shape{
		"clean-ups": func(t int) float64 { return 60 + 30*float64(t%(50*hour))/(50*hour) },
		"unpunctual job": func(t int) float64 {
			return job(level, 300, day, 3*hour+(t/day*7%5-2)*4*minute, 10*minute)(t)
		},
	} {
		t.Run(name, func(t *testing.T) {
			atSteps(t, []int{60, 300, 1800}, func(t *testing.T, s scene, rng *rand.Rand) {
				if o := s.run(t, noisy(rng, 0.03, series), 36*day); o.alarms(8*day, end) > 2 {
					t.Errorf("%d alarms in four weeks: %v", o.alarms(8*day, end), o.times())
				}
			})
		})
	}
}

func TestGaussianNoiseSeldomRaisesTheFlag(t *testing.T) {
	const weeks = 40
	for _, normal := range []shape{level, wave, office} {
		atSteps(t, []int{120, 300, 3600}, func(t *testing.T, s scene, rng *rand.Rand) {
			o := s.run(t, func(t int) float64 { return normal(t) * (1 + 0.05*rng.NormFloat64()) }, (weeks+1)*7*day)
			if alarms := o.alarms(7*day, end); alarms > 2 {
				t.Errorf("%d alarms in %d weeks: %v", alarms, weeks, o.times())
			}
		})
	}
}

func TestAnyFirstDayLearnsTheWeek(t *testing.T) {
	normal := weekly(wave, [7]float64{1, 1, 1, 1, 1, 0.25, 0.25})
	for first := 7 * hour; first < 7*day; first += day + 2*hour {
		atSteps(t, []int{300}, func(t *testing.T, s scene, rng *rand.Rand) {
			s.start = monday + first
			series := func(t int) float64 { return normal(t + first) }
			o := s.run(t, noisy(rng, 0.04, series), 23*day)
			o.quiet(4*day, end)
			o.expects(15*day, end, series, 0.2)
		})
	}
}

func TestARampIsQuietFromAnyFirstDay(t *testing.T) {
	for first := 2 * hour; first < 7*day; first += day + 2*hour {
		for _, perDay := range []float64{48, -48} {
			atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
				s.start = monday + first
				s.run(t, func(t int) float64 { return 600 + perDay*float64(t)/day + 2*rng.NormFloat64() }, 9*day).quiet(0, end)
			})
		}
	}
}

func TestACleanUpIsNoReturnToTheLevelBeforeTheLastOne(t *testing.T) {
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		o := s.run(t, func(t int) float64 { return 30 + 40*float64(t%(3*day))/(3*day) + 0.2*rng.NormFloat64() }, 12*day)
		o.all(day, end, "beyond what a day more of growth gives", func(_ int, v Verdict) bool { return v.Expected < 85 })
	})
}

func TestLowCountsAreQuiet(t *testing.T) {
	for _, mean := range []float64{0.001, 0.02, 0.3, 2, 8} {
		atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
			o := s.run(t, poisson(rng, func(t int) float64 { return mean * wave(t) / 100 }), 29*day)
			if alarms := o.alarms(day, end); alarms > 2 {
				t.Errorf("mean %g: %d alarms in four weeks: %v", mean, alarms, o.times())
			}
		})
	}
}

func TestIdlingBetweenBurstsIsNoDrop(t *testing.T) {
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		s.settings = Settings{Down: true}
		o := s.run(t, func(t int) float64 {
			// Bursts that grow for a week, so that the daily mean has a trend.
			if within(t%day, t/day*5%16*hour, 6*hour) && rng.IntN(4) == 0 {
				return float64(1+min(t/day, 7)) * 1e6 * rng.Float64()
			}
			return 0
		}, 20*day)
		o.all(day, end, "idling is out of the band", func(_ int, v Verdict) bool { return v.Lower == 0 })
		o.all(day, end, "idling raised the flag", func(_ int, v Verdict) bool { return v.Score > -1 })
	})
}

func TestRateOfRareEventsIsQuiet(t *testing.T) {
	atSteps(t, []int{60}, func(t *testing.T, s scene, rng *rand.Rand) {
		o := s.run(t, rateOf(poisson(rng, func(int) float64 { return 0.005 })), 30*day)
		if alarms := o.alarms(2*day, end); alarms > 1 {
			t.Errorf("%d alarms in four weeks: %v", alarms, o.times())
		}
	})
}

func TestClockChangesAreQuiet(t *testing.T) {
	for name, change := range map[string]string{
		"Europe/Berlin": "2024-10-27", "America/New_York": "2024-03-10", "Australia/Lord_Howe": "2024-04-07",
		"America/Santiago": "2024-09-08", "America/Havana": "2024-11-03", "Africa/Cairo": "2024-04-26",
	} {
		t.Run(name, func(t *testing.T) {
			atSteps(t, []int{300, 1800}, func(t *testing.T, s scene, rng *rand.Rand) {
				local := acrossClockChange(t, &s, name, change)(office)
				o := s.run(t, noisy(rng, 0.02, local), 36*day)
				o.quiet(15*day, end)
				o.expects(15*day, end, local, 0.15)
			})
		})
	}
}

func TestHolidayMayBeLikeEitherKindOfDay(t *testing.T) {
	normal := weekly(wave, [7]float64{1, 1, 1, 1, 1, 0.3, 0.3})
	for _, factor := range []float64{0.15, 0.3, 0.6, 1} {
		atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
			s.holidays = []time.Time{time.Unix(monday+16*day, 0).UTC(), time.Unix(monday+17*day, 0).UTC()}
			outage := 17*day + 12*hour
			o := s.run(t, noisy(rng, 0.02, times(times(normal, factor, 16*day, 2*day), 0, outage, hour)), 25*day)
			o.quiet(8*day, outage)
			o.raised(outage, outage+3*s.step)
			o.quiet(outage+3*hour, end)
			o.expects(18*day, end, normal, 0.15)
		})
	}
}

func TestStartOnAHoliday(t *testing.T) {
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		s.holidays = []time.Time{time.Unix(monday, 0).UTC()}
		o := s.run(t, noisy(rng, 0.02, wave), 5*day)
		o.quiet(0, end)
		o.expects(3*hour, end, wave, 0.5)
	})
}

func TestExcludedRangeIsJudgedButNotLearnt(t *testing.T) {
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		const start, length = 15 * day, 5 * day
		s.excluded = func(t int) bool { return within(t, start, length) }
		o := s.run(t, noisy(rng, 0.02, times(wave, 4, start, length)), 28*day)
		o.incident(start, length)
		o.quiet(start+length+o.clearing(), end)
		o.expects(start, end, wave, 0.1)
	})
}

func TestGapsAreQuiet(t *testing.T) {
	for _, length := range []int{hour, 3 * day, 20 * day} {
		atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
			const start = 15*day + 4*hour
			o := s.run(t, noisy(rng, 0.02, times(wave, math.NaN(), start, length+8*hour)), start+length+9*day)
			o.quiet(day, start+length)
			o.quiet(start+length+length/15, end)
		})
	}
}

// weeklyAlarms is the mean over many seeds and steps, from the second day on.
func weeklyAlarms(t *testing.T, series func(*rand.Rand) shape) float64 {
	const runs, weeks = 30, 4
	alarms := 0
	for i := range runs {
		s := scene{step: []int{300, 900, 1800}[i%3]}
		alarms += s.run(t, series(rand.New(rand.NewPCG(uint64(i), seed))), day+weeks*7*day).alarms(day, end)
	}
	return float64(alarms) / (runs * weeks)
}

func TestTailsOfCountsAndOfHeavyNoiseAreQuiet(t *testing.T) {
	for name, c := range map[string]struct {
		series func(*rand.Rand) shape
		most   float64
	}{
		"two events a step": {func(rng *rand.Rand) shape { return poisson(rng, func(t int) float64 { return wave(t) / 50 }) }, 0.04},
		"rate of a few events": {func(rng *rand.Rand) shape {
			return rateOf(poisson(rng, func(t int) float64 { return wave(t) / 30 }))
		}, 0.2},
		"share of a few errors": {func(rng *rand.Rand) shape {
			errors := poisson(rng, func(t int) float64 { return wave(t) / 200 })
			return func(t int) float64 { return errors(t) / (wave(t) * (10 + rng.Float64())) }
		}, 0.35},
		"heavy noise": {func(rng *rand.Rand) shape {
			return func(t int) float64 { return wave(t) * (1 + 0.15*rng.NormFloat64()) }
		}, 0.1},
	} {
		if got := weeklyAlarms(t, c.series); got > c.most {
			t.Errorf("%s: %.3f alarms a week, want at most %g", name, got, c.most)
		}
	}
}

func TestGapDoesNotJoinTwoSlots(t *testing.T) {
	atSteps(t, []int{30, 60}, func(t *testing.T, s scene, rng *rand.Rand) {
		s.run(t, noisy(rng, 0.02, times(office, math.NaN(), 9*day+7*hour+2*minute, 2*hour)), 10*day).quiet(8*day, end)
	})
}

func TestFlippingBetweenTwoCountsIsNeitherRoughNorADrop(t *testing.T) {
	for _, peak := range []float64{6, 10, 14} {
		atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
			wander := 0.0
			o := s.run(t, func(t int) float64 {
				wander = 0.9*wander + 0.02*rng.NormFloat64()
				return math.Ceil(peak * wave(t) / 170 * (1 + wander))
			}, 35*day)
			if alarms := o.alarms(day, end); alarms > 2 {
				t.Errorf("up to %g replicas: %d alarms in five weeks: %v", peak, alarms, o.times())
			}
		})
	}
}

func TestOneReplicaFewerIsNewsOnlyIfItLasts(t *testing.T) {
	atSteps(t, fineSteps, func(t *testing.T, s scene, _ *rand.Rand) {
		const blip, lasting = 16*day + 2*hour, 18*day + 22*hour
		replicas := func(t int) float64 { return math.Ceil(max(3, wave(t)/25)) }
		o := s.run(t, times(times(replicas, 2.0/3, blip, s.step), 2.0/3, lasting, 4*hour), 20*day)
		o.quiet(8*day, lasting)
		o.raised(lasting, lasting+hour)
	})
}

func TestEndOfThinnedHistoryIsQuiet(t *testing.T) {
	const thinned = 60 * day
	for name, normal := range map[string]shape{"level": level, "wave": wave, "office": office} {
		for thinning, thin := range map[string]func(series shape, t, step int) float64{
			"one an hour": func(series shape, t, _ int) float64 { return series(t) },
			"hourly means": func(series shape, t, step int) (mean float64) {
				for at := t; at < t+hour; at += step {
					mean += series(at) * float64(step) / hour
				}
				return mean
			},
		} {
			t.Run(name+", "+thinning, func(t *testing.T) {
				atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
					series := noisy(rng, 0.04, times(normal, 0.4, thinned+10*day+10*hour, hour))
					o := s.run(t, func(t int) float64 {
						switch {
						case t >= thinned:
							return series(t)
						case t%hour == 0:
							return thin(series, t, s.step)
						}
						return math.NaN()
					}, thinned+11*day)
					o.quiet(thinned-7*day, thinned+10*day)
					o.incident(thinned+10*day+10*hour, hour)
				})
			})
		}
	}
}

func TestLatencySpikesAreQuietButASlowdownIsNot(t *testing.T) {
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		const slow = 42*day + 11*hour
		o := s.run(t, times(func(int) float64 {
			latency := 0.2 * math.Exp(0.1*rng.NormFloat64())
			if rng.IntN(70) == 0 {
				latency *= 1 + math.Exp(rng.ExpFloat64()/2)
			}
			return latency
		}, 3, slow, end), slow+2*hour)
		if alarms := o.alarms(14*day, slow); alarms > 4 {
			t.Errorf("%d alarms in four weeks: %v", alarms, o.times())
		}
		o.held(slow+6*s.step, end)
	})
}

func TestErrorRatioIsJudgedByItsHour(t *testing.T) {
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		const broken = 29*day + 12*hour
		requests := func(t int) float64 { return 2 + 30*max(0, wave(t)-140) }
		errors := poisson(rng, times(func(t int) float64 { return requests(t) / 100 }, 10, broken, end))
		o := s.run(t, func(t int) float64 { return min(1, errors(t)/math.Round(requests(t))) }, broken+hour)
		if alarms := o.alarms(15*day, broken); alarms > 2 {
			t.Errorf("%d alarms in two weeks: %v", alarms, o.times())
		}
		o.all(broken-s.step, broken, "the band at noon is too wide", func(_ int, v Verdict) bool { return v.Upper < 0.08 })
		o.held(broken+2*s.step, end)
	})
}

func TestAvailabilityIsJudgedByWhatItLacks(t *testing.T) {
	for _, whole := range []float64{1, 100} {
		for _, failing := range []float64{0, 0.0001, 0.002} {
			atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
				const broken, requests = 9*day + 10*hour, 20_000
				errors := poisson(rng, during(func(int) float64 { return requests * failing }, func(int) float64 { return requests * (0.001 + 4*failing) }, broken, hour))
				o := s.run(t, func(t int) float64 { return whole * (1 - errors(t)/requests) }, broken+hour)
				if alarms := o.alarms(2*day, broken); alarms > 1 {
					t.Errorf("%d alarms in a week: %v", alarms, o.times())
				}
				o.held(broken+2*s.step, end)
				o.all(3*day, end, "the band is too wide", func(_ int, v Verdict) bool { return v.Lower > 0.99*whole && (failing == 0 || v.Upper <= whole) })
			})
		}
	}
}

func TestThreeSpikesAlikeMakeTheNextOrdinary(t *testing.T) {
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		starts := []int{8*day + 10*hour, 10*day + 15*hour, 12*day + 3*hour, 15*day + 19*hour}
		series := times(level, 5, 17*day, 10*minute)
		for _, start := range starts {
			series = times(series, 2.5, start, 10*minute)
		}
		o := s.run(t, noisy(rng, 0.02, series), 18*day)
		for _, start := range append(starts[:3:3], 17*day) {
			o.raised(start, start+10*minute)
		}
		o.quiet(starts[3], 17*day)
	})
}
