package anomaly

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

// acrossClockChange starts a scene 20 days before a date, and returns a shape's
// view of the local clock.
func acrossClockChange(t *testing.T, s *scene, zone, change string) (local func(shape) shape) {
	t.Helper()
	date, err := time.Parse(time.DateOnly, change)
	if err != nil {
		t.Fatal(err)
	}
	if s.zone, err = time.LoadLocation(zone); err != nil {
		t.Fatal(err)
	}
	s.start = int(date.Unix()) - 20*day
	return func(series shape) shape {
		return func(t int) float64 {
			_, offset := time.Unix(int64(s.start+t), 0).In(s.zone).Zone()
			return series(s.start + t + offset - monday)
		}
	}
}

func TestClockChangeIsQuietForWhatKeepsUTC(t *testing.T) {
	for zone, change := range map[string]string{"Europe/London": "2025-03-30", "America/Chicago": "2025-11-02"} {
		atSteps(t, []int{60, 300, 1800}, func(t *testing.T, s scene, rng *rand.Rand) {
			local := acrossClockChange(t, &s, zone, change)
			const outage = 22*day + 15*hour
			for _, series := range []shape{office, job(local(wave), 300, day, 3*hour, 30*minute), job(local(wave), 300, 7*day, 2*day+9*hour, hour)} {
				o := s.run(t, noisy(rng, 0.02, times(series, 0, outage, 2*hour)), 37*day)
				o.quiet(19*day, outage)
				o.incident(outage, 2*hour)
				o.quiet(outage+6*hour, end)
			}
		})
	}
}

func TestLocalJobIsMissedDaysAfterAClockChange(t *testing.T) {
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		local := acrossClockChange(t, &s, "Europe/Berlin", "2025-10-26")
		const due = 23*day + 4*hour // 05:00 in winter
		o := s.run(t, noisy(rng, 0.02, during(local(job(level, 300, day, 5*hour, 30*minute)), level, due, hour)), 35*day)
		o.quiet(19*day, due)
		o.raised(due, due+2*s.step)
		o.quiet(due+3*hour, end)
	})
}

func TestJobOfUnevenLength(t *testing.T) {
	const start, hung, failed = 4 * hour, 24, 27
	minutes := []int{60, 62, 58, 61, 57, 63, 60, 59, 62, 60, 80, 61, 58, 44, 60, 63, 59, 61, 57, 60, 62, 85, 58, 60, 200, 61, 59, 15, 60}
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		o := s.run(t, noisy(rng, 0.03, func(t int) float64 { return job(wave, 300, day, start, minutes[t/day]*minute)(t) }), len(minutes)*day)
		o.quiet(8*day, hung*day+start+hour)
		o.held(hung*day+start+2*hour, hung*day+start+200*minute)
		o.raised(failed*day+start+15*minute, failed*day+start+25*minute)
	})
}

func TestWeeklyJobThatStartsAndEndsWithinASlot(t *testing.T) {
	atSteps(t, []int{30, 60}, func(t *testing.T, s scene, rng *rand.Rand) {
		s.run(t, noisy(rng, 0.02, job(wave, 300, 7*day, 2*day+3*hour+17*minute, 46*minute)), 38*day).quiet(15*day, end)
	})
}

func TestFirstWeekOfWeekdaysThatDiffer(t *testing.T) {
	normal := weekly(wave, [7]float64{1.1, 1, 1, 1, 0.85, 0.5, 0.35})
	for _, first := range []int{2 * day, 3 * day} {
		atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
			s.start = monday + first
			s.run(t, noisy(rng, 0.03, func(t int) float64 { return normal(t + first) }), 16*day).quiet(8*day-first, end)
		})
	}
}

func TestMonthlyJobIsAllowedFromItsThirdRun(t *testing.T) {
	for name, runs := range map[string]func(date time.Time) bool{
		"on the 9th":      func(date time.Time) bool { return date.Day() == 9 },
		"on the last day": func(date time.Time) bool { return date.AddDate(0, 0, 1).Day() == 1 },
	} {
		t.Run(name, func(t *testing.T) {
			atSteps(t, []int{1800}, func(t *testing.T, s scene, rng *rand.Rand) {
				const stray = 200*day + 6*hour
				billing := job(wave, 300, day, 6*hour, 4*hour)
				o := s.run(t, noisy(rng, 0.02, during(func(t int) float64 {
					if runs(time.Unix(int64(monday+t), 0).UTC()) {
						return billing(t)
					}
					return wave(t)
				}, billing, stray, 4*hour)), 220*day)
				o.raised(35*day, 61*day)
				o.quiet(61*day, stray)
				o.held(stray, stray+4*hour)
			})
		})
	}
}

// rate() spreads a job's start and end over five steps, and so over two slots.
func TestJobSeenThroughARate(t *testing.T) {
	const missed = 17*day + 12*hour
	for _, start := range []int{0, 2 * minute, 4*hour - 4*minute} {
		base := func(t int) float64 { return 400 + 2*wave(t) }
		jobs := job(func(int) float64 { return 0 }, 800, 4*hour, 0, 10*minute)
		late := func(t int) float64 { return base(t) + jobs(t+4*hour-start) }
		series := rateOf(times(during(late, base, missed+start, hour), 60, 0, end))
		o := scene{step: 60}.run(t, noisy(rand.New(rand.NewPCG(1, seed)), 0.01, times(series, math.NaN(), 0, 5*minute)), 18*day)
		o.quiet(2*day, missed+start)
		o.raised(missed+start, missed+start+10*minute)
		o.all(10*day, missed, "the band reaches far below the load", func(_ int, v Verdict) bool { return v.Lower > 250 })
	}
}

func TestDailyJobDoesNotEndALongIncident(t *testing.T) {
	const change = 15*day + 7*hour
	series := times(job(wave, 200, day, 3*hour, 20*minute), 2, change, end)
	o := scene{step: 60}.run(t, noisy(rand.New(rand.NewPCG(1, seed)), 0.04, series), change+3*day)
	o.held(change, change+23*hour)
	o.quiet(change+25*hour, end)
}
