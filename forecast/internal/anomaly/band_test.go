package anomaly

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestBandOfNormalNoiseIsNarrow(t *testing.T) {
	const noise, mostDeviations = 0.05, 7.3
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		o := s.run(t, func(t int) float64 { return (50 + wave(t)/2) * (1 + noise*rng.NormFloat64()) }, 19*day)
		for _, first := range []int{day, 15 * day} {
			days, deviations := o.verdicts[first/s.step:(first+4*day)/s.step], 0.0
			for _, v := range days {
				deviations += (v.Upper - v.Lower) / 2 / (noise * v.Expected) / float64(len(days))
			}
			if most := mostDeviations + float64(day)/float64(first); deviations > most {
				t.Errorf("from day %d the band is %.1f standard deviations to each side, want at most %.1f", first/day, deviations, most)
			}
		}
	})
}

func TestBandKeepsClearOfZeroIfTheSeriesDoes(t *testing.T) {
	for name, normal := range map[string]shape{
		"wave": wave, "office": office, "job every 4 hours": job(wave, 200, 4*hour, 12*minute, 21*minute),
	} {
		t.Run(name, func(t *testing.T) {
			atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
				const firstSaturday = 5*day + 12*hour
				o := s.run(t, noisy(rng, 0.03, times(normal, 0, firstSaturday, hour)), firstSaturday+hour)
				o.all(3*hour, firstSaturday, "the band reaches zero", func(_ int, v Verdict) bool { return v.Lower > 0 })
				o.held(firstSaturday, end)
			})
		})
	}
}

func TestJobsLeaveTheHoursBetweenThemNarrow(t *testing.T) {
	o := scene{step: 60}.run(t, noisy(rand.New(rand.NewPCG(1, seed)), 0.02, job(level, 150, 4*hour, 12*minute, 21*minute)), 18*day)
	o.all(17*day+2*hour, 17*day+2*hour+45*minute, "the band is too wide", func(_ int, v Verdict) bool { return v.Lower > 50 && v.Upper < 150 })
}

func TestScoreIsNeverMinusZero(t *testing.T) {
	o := scene{step: 300}.run(t, noisy(rand.New(rand.NewPCG(1, seed)), 0.02, level), 5*day)
	o.all(day, end, "minus zero", func(_ int, v Verdict) bool { return v.Score != 0 || !math.Signbit(v.Score) })
}
