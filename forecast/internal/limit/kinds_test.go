package limit

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
)

// answers are what a tracker said at each step of a shape that is full at 100.
type answers struct {
	step float64
	left []TimeLeft
}

func answersTo(s shape, length float64, step int, noise float64) answers {
	a, tracker, rng := answers{step: float64(step)}, newTracker(step, 100, false), rand.New(rand.NewPCG(uint64(step), 7))
	for i := range int(length) / step {
		a.left = append(a.left, tracker.Observe(int64(monday/step+i), s(float64(i*step))+noise*rng.NormFloat64(), true))
	}
	return a
}

func (a answers) at(time float64) float64 { return a.left[int(time/a.step)].Likely }

// alert returns the first time from the given one at which the time left has
// been under within for that long, or NaN.
func (a answers) alert(from, within, lasting float64) float64 {
	accepted := 0.0
	for i := int(from / a.step); i < len(a.left); i++ {
		if accepted += a.step; !(a.left[i].Likely < within) {
			accepted = 0
		}
		if accepted > lasting {
			return float64(i) * a.step
		}
	}
	return math.NaN()
}

func (a answers) wantNoPage(t *testing.T, name string, from float64) {
	t.Helper()
	if at := a.alert(from, 4*hour, 10*minute); !math.IsNaN(at) {
		t.Errorf("%s, step %g s: a page on day %.3f, with %.2f h left", name, a.step, at/day, a.at(at)/hour)
	}
}

func (a answers) wantNoTicket(t *testing.T, name string, from float64) {
	t.Helper()
	if at := a.alert(from, 4*day, hour); !math.IsNaN(at) {
		t.Errorf("%s, step %g s: a ticket on day %.3f, with %.2f days left", name, a.step, at/day, a.at(at)/day)
	}
}

func (a answers) wantNear(t *testing.T, name string, at, truth, factor float64) {
	t.Helper()
	if got := a.at(at); !(truth/factor < got && got < truth*factor) {
		t.Errorf("%s, step %g s, day %.3f: %.2f h left, truly %.2f", name, a.step, at/day, got/hour, truth/hour)
	}
}

// since returns the time since the last of the events, which are in order.
func since(t float64, events []float64) float64 {
	last := len(events) - 1
	for last > 0 && events[last] > t {
		last--
	}
	return t - events[last]
}

// leaks are memory by the share of a process's life that has passed, and the seconds that are left.
var leaks = map[string]func(share, left float64) float64{
	"straight":           func(share, _ float64) float64 { return 30 + 70*share },
	"from a high base":   func(share, _ float64) float64 { return 75 + 25*share },
	"killed just under":  func(share, _ float64) float64 { return 30 + 68.8*share },
	"after a warm-up":    func(share, _ float64) float64 { return 60 + 40*share - 45*math.Exp(-30*share) },
	"under a collector":  func(share, left float64) float64 { return 30 + 70*share - 6*saw(left, 1130) },
	"at an uneven speed": func(share, _ float64) float64 { return 30 + 70*share + 1.5*wave(share, 0.5) },
}

func TestALeakIsWarnedOfBeforeEachKill(t *testing.T) {
	for name, leak := range leaks {
		for _, c := range []struct {
			life, jitter float64
			step         int
		}{{3 * hour, 0.1, 60}, {9 * hour, 0.3, 120}, {19*hour + 420, 0, 300}, {2.3 * day, 0.2, 300}, {9 * day, 0.1, 900}} {
			rng, kills := rand.New(rand.NewPCG(1, uint64(c.life))), []float64{0}
			for i := range 10 {
				kills = append(kills, kills[i]+c.life*(1+c.jitter*(2*rng.Float64()-1)))
			}
			a := answersTo(func(t float64) float64 {
				i := 0
				for kills[i+1] <= t {
					i++
				}
				return leak((t-kills[i])/(kills[i+1]-kills[i]), kills[i+1]-t)
			}, kills[10], c.step, 0.15)
			// The first kill is no pattern yet.
			for _, kill := range kills[3:] {
				for _, lead := range []float64{c.life / 3, c.life / 9} {
					a.wantNear(t, fmt.Sprintf("%s for %.0f h", name, c.life/hour), kill-lead, lead, 2)
				}
			}
		}
	}
}

func TestALeakThatWasMendedLosesItsDate(t *testing.T) {
	for _, life := range []float64{5 * hour, 19 * hour, 3 * day} {
		a := answersTo(except(func(t float64) float64 { return 30 + 70*saw(t, life) }, 6*life, math.Inf(1), func(float64) float64 { return 30 }), 12*life, 300, 0.15)
		a.wantNoPage(t, "mended", 6*life+minute)
		a.wantNoTicket(t, "mended", 6.6*life)
	}
}

func TestALeakThatDeploysHidIsWarnedOfWhenTheyPause(t *testing.T) {
	for seed := range uint64(20) {
		rng, deploys := rand.New(rand.NewPCG(seed, 5)), []float64{0}
		for d := range 10 + int(seed) {
			if d%7 < 5 && (seed%3 > 0 || rng.Float64() < 0.85) {
				deploys = append(deploys, float64(d)*day+(9+8*rng.Float64())*hour)
			}
		}
		life := 100 * hour
		for i := range deploys[1:] {
			life = max(life, 1.25*(deploys[i+1]-deploys[i]))
		}
		full := deploys[len(deploys)-1] + life
		a := answersTo(func(t float64) float64 {
			age := since(t, deploys)
			switch seed % 4 {
			case 1: // after a warm-up
				return 50 + 50*age/life - 35*math.Exp(-age/hour)
			case 2: // under a collector
				return 20 + 80*age/life - 5*saw(full-t, 1130)
			case 3: // faster by day
				return 20 + 80*age/life + 0.7*wave(full-t, day)
			}
			return 20 + 80*age/life
		}, full, 300, []float64{0.15, 0.35}[seed/4%2])
		name := fmt.Sprint("seed ", seed)
		if left := a.at(full - 2*hour); !(left < 4*hour) {
			t.Errorf("%s: %.2f h left, truly 2", name, left/hour)
		}
		a.wantNear(t, name, full-8*hour, 8*hour, 2)
		a.left = a.left[:int((full-8*hour)/a.step)]
		a.wantNoPage(t, name, 7*day)
	}
}

func TestTheRisesOfALoadAreSeldomTakenForALeak(t *testing.T) {
	leaking := 0
	for seed := range uint64(12) {
		rng, wander := rand.New(rand.NewPCG(seed, 9)), 0.0
		tracker := newTracker(300, 100, false)
		for now := 0.0; now < 15*day; now += 300 {
			// Batches end at once, on top of a daily wave that wanders.
			wander = 0.99*wander + 0.5*rng.NormFloat64()
			tracker.Observe(int64(monday+now)/300, 45+12*wave(now, day)+wander+12*saw(now, 5*hour), true)
			if _, killed, overdue := tracker.presentClimb(); now > 4*day && (killed || overdue) {
				leaking++
			}
		}
	}
	if leaking > 60 {
		t.Errorf("%d steps of 132 days were taken for a leak", leaking)
	}
}

func TestAWarmUpThatWasSeenThreeTimesAlertsNobody(t *testing.T) {
	for name, warmUp := range map[string]func(age float64) float64{
		"quick":    func(age float64) float64 { return 1 - math.Exp(-age/900) },
		"usual":    func(age float64) float64 { return 1 - math.Exp(-age/2700) },
		"slow":     func(age float64) float64 { return 1 - math.Exp(-age/(3*hour)) },
		"straight": func(age float64) float64 { return ramp(age, 0, 2*hour) },
	} {
		for i, every := range []float64{4 * day, 7 * day, 14 * day} {
			deploys := []float64{-2 * day}
			for n, at := range []float64{10, 14, 11, 23, 13, 10, 17} {
				deploys = append(deploys, day+float64(n)*every+at*hour)
			}
			a := answersTo(func(t float64) float64 {
				return 20 + (55+float64(2*i)*wave(t, day))*warmUp(since(t, deploys))
			}, deploys[7]+3*day, 300, 0.2)
			name := fmt.Sprintf("%s, every %g days", name, every/day)
			a.wantNoPage(t, name, deploys[4])
			a.wantNoTicket(t, name, deploys[4])
		}
	}
}

func TestALeakAfterAWarmUpIsStillWarnedOf(t *testing.T) {
	deploys := []float64{-day, 1.4 * day, 8.5 * day, 15.4 * day, 22.6 * day, 29.5 * day}
	a := answersTo(func(t float64) float64 {
		return 75 - 55*math.Exp(-since(t, deploys)/2700) + 25*max(0, t-deploys[5])/(10*hour)
	}, 30*day, 300, 0.2)
	a.wantNear(t, "a bad deploy", deploys[5]+7*hour, 3*hour, 1.5)
}

func TestGrowthThatSpeedsUpGetsItsDate(t *testing.T) {
	for name, growth := range map[string]func(share float64) float64{
		"six doublings":   func(share float64) float64 { return 100 * math.Exp2(6*(share-1)) },
		"three doublings": func(share float64) float64 { return 100 * math.Exp2(3*(share-1)) },
		"on a base":       func(share float64) float64 { return 40 + 60*math.Exp2(5*(share-1)) },
		"a square":        func(share float64) float64 { return 10 + 90*share*share },
		"a cube":          func(share float64) float64 { return 10 + 90*share*share*share },
	} {
		for _, c := range []struct {
			length, swing float64
			step          int
		}{{12 * hour, 0, 60}, {6 * day, 0, 300}, {25 * day, 1, 900}, {62 * day, 0, 1800}, {150 * day, 2, 3600}} {
			a := answersTo(func(t float64) float64 { return growth(t/c.length) - c.swing*(1+wave(t, day)) }, c.length, c.step, 0.1)
			for _, share := range []float64{0.6, 0.7, 0.8, 0.88} {
				a.wantNear(t, fmt.Sprintf("%s in %g days", name, c.length/day), share*c.length, (1-share)*c.length, 1.4)
			}
		}
	}
}

func TestTheRiseOfAWaveIsNotAcceleratingGrowth(t *testing.T) {
	for _, c := range []struct {
		period, height, noise float64
		step                  int
	}{{day, 0.15, 0, 300}, {day, 0.2, 0.002, 300}, {day, 0.1, 0, 240}, {day, 0.2, 0, 60}, {3 * hour, 0.025, 0, 60}, {7 * day, 1, 0, 900}} {
		const length = 28 * day
		a := answersTo(func(t float64) float64 { return 100 + 1.5*(t-length)/day + c.height*wave(t, c.period) }, length, c.step, c.noise)
		for at := 16 * day; at < length-3*day && !t.Failed(); at += 20 * minute {
			a.wantNear(t, fmt.Sprintf("a wave of %g every %g h", c.height, c.period/hour), at, length-at, 1.5)
		}
	}
}

func TestGrowthThatSpeedsUpAfterSteadyWeeksGetsItsDate(t *testing.T) {
	for _, length := range []float64{20 * hour, 3 * day} {
		full := 14*day + length
		a := answersTo(func(t float64) float64 {
			return 50 + (t-full)/day + 0.1*wave(t, day) + 50*math.Exp2(8*(t-full)/length)
		}, full, 300, 0.02)
		a.wantNear(t, fmt.Sprintf("for %g h", length/hour), full-length/4, length/4, 1.5)
	}
}

func TestReadingsFromAnotherFilesystemAlertNobody(t *testing.T) {
	for name, disk := range map[string]shape{
		"flat":           func(float64) float64 { return 60 },
		"steady":         func(t float64) float64 { return 50 + t/day },
		"a daily wave":   func(t float64) float64 { return 55 + t/day/2 + 4*wave(t, day) },
		"daily clean-up": func(t float64) float64 { return 50 + 20*saw(t, day) },
	} {
		for i, other := range []float64{3, 35, 88, 99, 140} {
			for _, c := range []struct {
				at             float64
				step, readings int
			}{{4.6 * day, 120, 3}, {9.02 * day, 300, 1}, {12.9 * day, 300, 2}, {17.4 * day, 900, 1}} {
				from := math.Floor(c.at/float64(c.step)+float64(i)) * float64(c.step)
				until := from + float64(c.step*c.readings)
				a := answersTo(except(disk, from, until, func(float64) float64 { return other }), from+2*day, c.step, 0.05)
				name := fmt.Sprintf("%s, %d of %g on day %.2f", name, c.readings, other, from/day)
				if other >= 100 {
					from = until // a reading past the limit is reported as it is
				}
				a.wantNoPage(t, name, from)
				a.wantNoTicket(t, name, from)
			}
		}
	}
}

// compacting is a store that rewrites a part of itself now and then, and then deletes the old copy.
func compacting(seed uint64, every, usual, speed, recordAt, record float64) shape {
	return func(t float64) float64 {
		run := math.Floor(t / every)
		size := usual * (0.7 + 0.3*rand.New(rand.NewPCG(seed, uint64(run))).Float64())
		if run == math.Floor(recordAt/every) {
			size = record
		}
		if written := speed * (t - run*every - every/4); written > 0 && written < size {
			return 55 + t/day/4 + written
		}
		return 55 + t/day/4
	}
}

func TestACompactionOfRecordSizePagesNobody(t *testing.T) {
	for seed, every := range []float64{2 * hour, 6 * hour, 18 * hour, day, 54 * hour, 7 * day} {
		for i, c := range []struct{ usual, record, takes float64 }{{6, 9, 20 * minute}, {8, 14, 30 * minute}, {12, 18, 40 * minute}, {15, 24, hour}} {
			step, at := []int{120, 300}[(seed+i)%2], max(14*day, 4*every)
			a := answersTo(compacting(uint64(seed), every, c.usual, c.usual/min(c.takes, every/4), at, c.record), at+3*day, step, 0.05)
			a.wantNoPage(t, fmt.Sprintf("every %g h, %+v", every/hour, c), at-3*day)
		}
	}
}

func TestARunawayAmongCompactionsIsStillWarnedOf(t *testing.T) {
	for _, takes := range []float64{2 * hour, 12 * hour} {
		store := compacting(1, 6*hour, 8, 8/(30*minute), -day, 0)
		a := answersTo(func(t float64) float64 { return store(t) + 42*max(0, t-12.1*day)/takes }, 12.1*day+takes, 60, 0.05)
		if at := a.alert(12*day, 4*hour, 10*minute); !(at < 12.1*day+0.8*takes) {
			t.Errorf("full after %g h, and paged after %.2f h", takes/hour, (at-12.1*day)/hour)
		}
	}
}

func TestADateMonthsAwayIsSteadyFromDayToDay(t *testing.T) {
	a := answersTo(func(t float64) float64 { return 35 + 0.3*t/day + 5*saw(t, day) + math.Sin(t/day) }, 130*day, 1800, 0.35)
	for now := 100 * day; now < 130*day; now += day {
		a.wantNear(t, "a slow wave", now, 196*day-now, 1.04)
	}
}
