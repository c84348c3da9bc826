package limit

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

const (
	minute = 60.0
	hour   = 60 * minute
	day    = 24 * hour
	monday = 1_704_067_200
)

// shape is a made-up series: its value so many seconds after the start.
type shape func(t float64) float64

// scene is a disk that is full at 100, and what must be said of it.
type scene struct {
	name   string
	shape  shape
	length float64
	steps  []int // in seconds
	checks []check
}

// check holds from one time until another.
type check struct {
	from, until float64
	fault       func(left TimeLeft, truth float64) bool
	want        string
}

// near wants the likely time within a share of the truth, give or take some
// seconds, and the truth between the earliest and the latest.
func near(from, until, share, seconds float64) check {
	return check{from, until, func(left TimeLeft, truth float64) bool {
		return !(math.Abs(left.Likely-truth) <= share*truth+seconds) || truth < left.Earliest-seconds || truth > left.Latest+seconds
	}, "near the truth"}
}

func notWithin(from, until, seconds float64) check {
	return check{from, until, func(left TimeLeft, _ float64) bool { return left.Likely < seconds }, "no crossing soon"}
}

func ramp(t, from, length float64) float64 { return min(max((t-from)/length, 0), 1) }

func wave(t, period float64) float64 { return math.Sin(2 * math.Pi * t / period) }

func saw(t, period float64) float64 { return math.Mod(t, period) / period }

// missed is a sawtooth whose clean-ups stop at the given time.
func missed(t, period, stop float64) float64 {
	if t < stop {
		return saw(t, period)
	}
	return 1 + (t-stop)/period
}

// collected is a store that is cleaned whenever it reaches 85, by varying amounts.
func collected(t float64) float64 {
	level := 50 + 12*t/day
	for i := 0; level > 85; i++ {
		level -= []float64{30, 18, 26, 35, 22}[i%5]
	}
	return level
}

// sinceUnpunctual is the days since a daily clean-up that is up to three hours
// early or late, and does not come after the given day.
func sinceUnpunctual(t float64, last int) float64 {
	for d := last; ; d-- {
		if due := float64(d)*day + []float64{0, 2, -3, 1, 3, -2, -1}[d%7]*hour; due <= t {
			return (t - due) / day
		}
	}
}

// nightly is a job that writes for an hour and a half, and deletes it all an hour later.
func nightly(t float64) float64 {
	return ramp(math.Mod(t, day), 2*hour, 90*minute) - ramp(math.Mod(t, day), 4.5*hour, 5*minute)
}

// except puts another shape in place of the usual one for a while.
func except(usual shape, from, until float64, other shape) shape {
	return func(t float64) float64 {
		if t >= from && t < until {
			return other(t)
		}
		return usual(t)
	}
}

func gap(float64) float64 { return math.NaN() }

func dailyCleanUp(t float64) float64 { return 60 + 28*saw(t, day) }

func nightlyDump(t float64) float64 { return 60 + 25*nightly(t) }

// warming is a cache that fills again after each restart.
func warming(t float64) float64 {
	restart := -day
	for _, at := range []float64{1.3, 4.1, 5.6, 9.2, 12.7, 16.4, 18.9, 23.5, 26.2} {
		if at*day <= t {
			restart = at * day
		}
	}
	return 85 - 60*math.Exp((restart-t)/(80*minute))
}

var usualSteps = []int{60, 300, 1800}

var scenes = []scene{
	{"steady fill", func(t float64) float64 { return 50 + t/day }, 30 * day, []int{60, 300, 3600},
		[]check{near(5*day, 30*day, 0.1, 0)}},
	{"fill over months", func(t float64) float64 { return 20 + t/day/8 + wave(t, day) }, 400 * day, []int{3600},
		[]check{near(170*day, 400*day, 0.1, 0)}},
	{"fill at daily steps", func(t float64) float64 { return 20 + t/day/4 }, 300 * day, []int{86400},
		[]check{near(70*day, 300*day, 0.1, day)}},
	{"fill within minutes", func(t float64) float64 { return 40 + t/10 }, 9 * minute, []int{1, 2},
		[]check{near(2*minute, 9*minute, 0.1, 5)}},
	{"daily peaks cross first", func(t float64) float64 { return 70 + t/day + 12*wave(t, day) }, 18 * day, usualSteps,
		[]check{near(6*day, 18*day, 0.1, day+3*hour)}},
	{"peaks that already cross", func(t float64) float64 { return 90 + 14*wave(t, day) }, 8 * day, usualSteps,
		[]check{near(4.41*day, 5.3*day, 0.1, 3*hour)}},
	{"growth on workdays only", func(t float64) float64 {
		return 30 + 7*math.Floor(t/(7*day)) + 7*ramp(math.Mod(t, 7*day), 0, 5*day)
	}, 40 * day, []int{300, 1800}, []check{near(15*day, 40*day, 0.25, 0)}},
	{"peaks on workdays only", func(t float64) float64 {
		return 55 + t/day/2 + (4+16*(1-ramp(math.Mod(t, 7*day), 5*day, 1)))*(1-wave(t+6*hour, day))/2
	}, 40 * day, []int{300, 1800}, []check{near(16*day, 40*day, 0.25, 3*day)}},
	{"nightly job that stays", func(t float64) float64 { return 30 + 2*math.Floor(t/day) + 2*ramp(math.Mod(t, day), 2*hour, hour) }, 30 * day, usualSteps,
		[]check{near(5*day, 30*day, 0.15, day)}},
	{"nightly job that tidies up", func(t float64) float64 {
		return 60 + 30*(ramp(math.Mod(t, day), 2*hour, 2*hour)-ramp(math.Mod(t, day), 5*hour, 600))
	}, 30 * day, usualSteps, []check{notWithin(3*day, 30*day, 30*day)}},
	{"nightly job on a growing disk", func(t float64) float64 {
		return 50 + t/day + 25*(ramp(math.Mod(t, day), 2*hour, hour)-ramp(math.Mod(t, day), 5*hour, 600))
	}, 24 * day, usualSteps, []check{near(6*day, 24*day, 0.1, day+2*hour)}},
	{"hourly rotation", func(t float64) float64 { return 70 + 20*saw(t, hour) }, 5 * day, []int{15, 60, 300},
		[]check{notWithin(4*hour, 5*day, 7*day)}},
	{"clean-up every 7 hours", func(t float64) float64 { return 70 + 20*saw(t, 7*hour) }, 30 * day, usualSteps,
		[]check{notWithin(day, 30*day, 7*day)}},
	{"clean-up every 3 days", func(t float64) float64 { return 55 + 35*saw(t, 3*day) + wave(t, day) }, 40 * day, usualSteps,
		[]check{notWithin(7*day, 40*day, 14*day)}},
	{"weekly clean-up", func(t float64) float64 { return 50 + 40*saw(t+2*day, 7*day) }, 60 * day, []int{300, 1800},
		[]check{notWithin(13*day, 60*day, 14*day)}},
	{"monthly clean-up", func(t float64) float64 { return 50 + 40*saw(t, 30*day) }, 200 * day, []int{1800},
		[]check{notWithin(63*day, 200*day, 60*day)}},
	{"slow clean-up", func(t float64) float64 {
		return 60 + 30*(ramp(math.Mod(t, 2*day), 0, 40*hour)-ramp(math.Mod(t, 2*day), 40*hour, 8*hour))
	}, 30 * day, usualSteps, []check{notWithin(7*day, 30*day, 14*day)}},
	{"clean-up at a threshold", collected, 40 * day, usualSteps, []check{notWithin(9*day, 40*day, 14*day)}},
	{"clean-ups that fall behind", func(t float64) float64 { return 40 + t/day + 25*saw(t, 2*day) }, 34 * day, usualSteps,
		[]check{near(9*day, 34*day, 0.15, 2*day)}},
	{"missed daily clean-up", func(t float64) float64 { return 50 + 10*missed(t, day, 12*day) }, 15.9 * day, usualSteps,
		[]check{notWithin(4*day, 12*day, 14*day), near(12.4*day, 16*day, 0.15, hour)}},
	{"missed weekly clean-up", func(t float64) float64 { return 50 + 28*missed(t, 7*day, 28*day) }, 33 * day, []int{300, 1800},
		[]check{notWithin(15*day, 28*day, 14*day), near(29*day, 33*day, 0.15, hour)}},
	{"missed hourly rotation", func(t float64) float64 { return 50 + 5*missed(t, hour, 3*day) }, 3*day + 8*hour, []int{60, 300},
		[]check{near(3*day+2*hour, 4*day, 0.15, 600)}},
	{"missed clean-up of an unpunctual kind", func(t float64) float64 { return 50 + 30*sinceUnpunctual(t, 14) }, 15.6 * day, usualSteps,
		[]check{notWithin(6*day, 15*day, 7*day), near(15.42*day, 16*day, 0.3, hour)}},
	{"clean-up that comes a cycle late", func(t float64) float64 {
		if t >= 12*day && t < 14*day {
			return 70 + 20*saw(t, 2*day)
		}
		return 50 + 20*saw(t, 2*day)
	}, 30 * day, usualSteps, []check{notWithin(14.3*day, 30*day, 7*day)}},
	{"clean-up that comes an hour late", except(func(t float64) float64 { return 52 + 42*saw(t, day) }, 15*day, 15*day+hour,
		func(t float64) float64 { return 94 + 42*saw(t, day) }), 17 * day, usualSteps, []check{notWithin(5*day, 17*day, 7*day)}},
	{"clean-up run early by hand", except(dailyCleanUp, 18.4*day, 19*day, func(t float64) float64 { return dailyCleanUp(t - 0.4*day) }),
		30 * day, usualSteps, []check{notWithin(5*day, 30*day, 4*day)}},
	{"quiet days between clean-ups", except(dailyCleanUp, 17*day, 20*day, func(t float64) float64 { return 60 + 5*saw(t, day) }),
		30 * day, usualSteps, []check{notWithin(5*day, 30*day, 4*day)}},
	{"gap over a clean-up", except(dailyCleanUp, 17.9*day, 18.45*day, gap), 30 * day, usualSteps, []check{notWithin(5*day, 30*day, 4*day)}},
	{"gap in a daily wave", except(func(t float64) float64 { return 70 + 16*wave(t, day) }, 17.4*day, 19.9*day, gap),
		30 * day, usualSteps, []check{notWithin(5*day, 30*day, 4*day)}},
	{"nightly job that rests for three nights", except(nightlyDump, 17*day, 20*day, func(float64) float64 { return 60 }),
		30 * day, usualSteps, []check{notWithin(5*day, 30*day, 7*day)}},
	{"cache that warms up after restarts", warming, 28 * day, usualSteps, []check{notWithin(10*day, 28*day, 4*day)}},
	{"copy between clean-ups", func(t float64) float64 { return 55 + 18*saw(t, day) + 7*ramp(t, 16.6*day, 1) }, 20 * day, []int{60, 300},
		[]check{notWithin(16.6*day+2*hour, 20*day, 4*day)}},
	{"runaway that is slower than a nightly job", func(t float64) float64 { return nightlyDump(t) + 20*max(0, t/day-15.25) }, 16 * day, []int{60, 300},
		[]check{{15.75 * day, 16 * day, func(left TimeLeft, _ float64) bool { return left.Likely > 2*day }, "a date within days"}}},
	{"resize", func(t float64) float64 { return 70 + 2*t/day - 35*ramp(t, 10.3*day, 1) }, 25 * day, usualSteps,
		[]check{near(10.3*day+hour, 25*day, 0.1, 0)}},
	{"resize under a daily wave", func(t float64) float64 { return 70 + 2*t/day + wave(t, day) - 35*ramp(t, 10.3*day, 1) }, 25 * day, usualSteps,
		[]check{near(10.3*day+hour, 25*day, 0.15, day)}},
	{"resize on the slope of a daily wave", func(t float64) float64 { return 65 + 1.6*t/day + 2*wave(t, day) - 16*ramp(t, 12.55*day, 1) }, 16 * day, []int{300, 900},
		[]check{near(12.6*day, 16*day, 0.15, day)}},
	{"two resizes", func(t float64) float64 { return 70 + 2*t/day - 20*ramp(t, 9*day, 1) - 15*ramp(t, 12*day, 1) }, 25 * day, usualSteps,
		[]check{near(12.1*day, 25*day, 0.15, 0)}},
	{"resize between clean-ups", func(t float64) float64 { return 70 + 20*saw(t, day) - 30*ramp(t, 10.5*day, 1) }, 30 * day, usualSteps,
		[]check{notWithin(4*day, 30*day, 7*day)}},
	{"a little is freed from a full disk", func(t float64) float64 { return 70 + 3*t/day - 0.8*ramp(t, 10*day+hour, 1) }, 10.25 * day, usualSteps,
		[]check{near(10*day+2*hour, 11*day, 0.3, 2*hour)}},
	{"one big copy", func(t float64) float64 { return 40 + t/day + 25*ramp(t, 10*day, 10*minute) }, 20 * day, usualSteps,
		[]check{notWithin(5*day, 20*day, 7*day), near(10*day+hour, 20*day, 0.15, 0)}},
	{"first fill", func(t float64) float64 { return 5 + 60*ramp(t, 0, 15*minute) }, 3 * day, usualSteps,
		[]check{notWithin(0, 3*day, 7*day)}},
	{"long first fill, then growth", func(t float64) float64 { return 5 + 60*ramp(t, 0, 5*hour) + 2*t/day }, 10 * day, usualSteps,
		[]check{notWithin(8*hour, 10*day, 2*day), near(4*day, 10*day, 0.15, 0)}},
	{"fill that starts late", func(t float64) float64 { return 10 + 60*ramp(t, 100*minute, hour) }, day, []int{60, 120},
		[]check{notWithin(3.5*hour, day, day)}},
	{"runaway", func(t float64) float64 { return 40 + t/day/2 + wave(t, day) + 60*ramp(t, 20*day, 6*hour) }, 20*day + 4*hour, []int{60, 300},
		[]check{near(20*day+hour, 21*day, 0.2, 600)}},
	{"runaway below the usual peaks", func(t float64) float64 { return 30 + 50*saw(t, 3*day) + 80*ramp(t, 15.1*day, 8*hour) }, 15.1*day + 5*hour, []int{60, 300},
		[]check{near(15.1*day+1.5*hour, 16*day, 0.2, 600)}},
	{"runaway of days under a daily wave", func(t float64) float64 { return 50 + 2.5*wave(t, day) + 25*max(0, t/day-5.5) }, 7.2 * day, []int{60, 120, 300},
		[]check{{6.4 * day, 8 * day, func(left TimeLeft, _ float64) bool { return left.Likely > 4*day }, "a date within days"}}},
	{"slow runaway under a young sawtooth", func(t float64) float64 { return 30 + 20*saw(t, 3*hour) + 22*max(0, t/day-3.1) }, 5.2 * day, []int{60, 300},
		[]check{near(4.4*day, 6*day, 0.3, 3*hour)}},
	{"runaway that is stopped", func(t float64) float64 { return 40 + 40*ramp(t, 10*day, 6*hour) }, 20 * day, []int{60, 300},
		[]check{notWithin(10*day+7.5*hour, 20*day, 7*day)}},
	{"growth that speeds up", func(t float64) float64 { return 30 + t/day/2 + 3*max(0, t/day-12) }, 28 * day, usualSteps,
		[]check{near(14*day, 28*day, 0.2, hour)}},
	{"growth that stops", func(t float64) float64 { return 60 + 3*min(t/day, 12) }, 30 * day, usualSteps,
		[]check{notWithin(13*day, 30*day, 14*day)}},
	{"flat", func(float64) float64 { return 97 }, 30 * day, usualSteps, []check{notWithin(0, 30*day, 7*day)}},
	{"draining", func(t float64) float64 { return 95 - t/day }, 30 * day, usualSteps, []check{notWithin(0, 30*day, math.Inf(1))}},
}

func newTracker(step int, limit float64, below bool) *Tracker {
	cal := calendar.New(time.Duration(step)*time.Second, time.UTC, nil)
	return New(&cal, limit, below)
}

// trueTimesLeft looks far ahead of each step of a scene.
func trueTimesLeft(s scene, step int) []float64 {
	truth := make([]float64, int(s.length)/step)
	crossing := math.Inf(1)
	for i := 5 * len(truth); i >= 0; i-- {
		now := float64(i * step)
		if s.shape(now) >= 100 {
			crossing = now
		}
		if i < len(truth) {
			truth[i] = crossing - now
		}
	}
	return truth
}

// play runs a scene as a share used, or as bytes free against a limit below.
func play(t *testing.T, s scene, step int, noise float64, asFree bool) {
	t.Helper()
	convert := func(used float64) float64 { return used }
	if asFree {
		convert = func(used float64) float64 { return (105 - used) * 1e10 }
	}
	tracker, rng := newTracker(step, convert(100), asFree), rand.New(rand.NewPCG(uint64(step), 1))
	for i, truth := range trueTimesLeft(s, step) {
		now := float64(i * step)
		left := tracker.Observe(int64(monday/step+i), convert(s.shape(now)+noise*rng.NormFloat64()), true)
		if left.Earliest > left.Likely || left.Likely > left.Latest {
			t.Fatalf("step %d s, day %.3f: %+v is out of order", step, now/day, left)
		}
		for _, c := range s.checks {
			if now >= c.from && now < c.until && c.fault(left, truth) {
				t.Errorf("step %d s, noise %g, day %.3f: %.3g days left (%.3g to %.3g), truly %.3g; want %s",
					step, noise, now/day, left.Likely/day, left.Earliest/day, left.Latest/day, truth/day, c.want)
				return
			}
		}
	}
}

func TestScenes(t *testing.T) {
	for _, s := range scenes {
		t.Run(s.name, func(t *testing.T) {
			for i, step := range s.steps {
				play(t, s, step, 0.05, i%2 == 1)
			}
			play(t, s, s.steps[len(s.steps)-1], 0, false)
		})
	}
}
