package anomaly

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestDeadServiceStaysFlaggedUntilItRecovers(t *testing.T) {
	for name, c := range map[string]struct {
		normal shape
		left   float64
		start  int
	}{
		"wave":             {wave, 0, 16*day + 11*hour},
		"a trickle":        {wave, 0.02, 16*day + 11*hour},
		"office":           {office, 0, 16*day + 11*hour},
		"idle at night":    {func(t int) float64 { return office(t) - 40 }, 0, 16*day + 11*hour},
		"on the third day": {level, 0, 2*day + 11*hour},
		"on the first day": {level, 0, 11 * hour},
	} {
		for _, length := range []int{4 * day, 42 * day} {
			t.Run(name, func(t *testing.T) {
				atSteps(t, []int{300, 3600}, func(t *testing.T, s scene, rng *rand.Rand) {
					start := max(c.start, 35*s.step)
					o := s.run(t, noisy(rng, 0.03, times(c.normal, c.left, start, length)), start+length+9*day)
					o.held(start+s.step, start+length)
					if c.start > 7*day {
						o.quiet(start+length+day, end)
						o.all(start, end, "wrong expectation", func(i int, v Verdict) bool { return math.Abs(v.Expected-c.normal(i*s.step)) < 30 })
					}
				})
			})
		}
	}
}

func TestPartialRecoveryFromAnOutageIsANewLevel(t *testing.T) {
	atSteps(t, []int{300}, func(t *testing.T, s scene, rng *rand.Rand) {
		const start, back = 16*day + 11*hour, 19 * day
		series := times(times(wave, 0.5, start, end), 0, start, back-start)
		o := s.run(t, noisy(rng, 0.03, series), back+9*day)
		o.held(start, back+6*hour)
		o.quiet(back+2*day, end)
		o.expects(back+2*day, end, series, 0.2)
	})
}

func TestNightlyShutdownIsLearnt(t *testing.T) {
	atSteps(t, []int{300}, func(t *testing.T, s scene, rng *rand.Rand) {
		const change = 14 * day
		o := s.run(t, noisy(rng, 0.03, func(t int) float64 {
			if t > change && within(t%day, hour, 5*hour) {
				return 0
			}
			return wave(t)
		}), change+16*day)
		o.held(change+hour, change+6*hour)
		o.quiet(change+2*day, change+5*day)
		o.quiet(change+7*day, end) // the weekend learns it apart
	})
}

func TestGapKeepsTheFlag(t *testing.T) {
	atSteps(t, []int{300}, func(t *testing.T, s scene, rng *rand.Rand) {
		const start, gone, back = 16 * day, 16*day + hour, 40 * day
		o := s.run(t, noisy(rng, 0.03, times(times(level, 3, start, hour), math.NaN(), gone, back-gone)), back+day)
		o.held(start, back)
		o.quiet(back+o.clearing(), end)
	})
}
