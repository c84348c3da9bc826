package burst

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func having(values []float64) *Detector {
	d := New()
	for _, v := range values {
		d.Observe(v)
	}
	return d
}

func TestFitRecoversTheProcess(t *testing.T) {
	values := series(20000, 1, level(0))
	for i := 2; i < len(values); i++ {
		values[i] += 3 + 1.2*values[i-1] - 0.5*values[i-2]
	}
	values[100] = math.NaN()
	m := fitAR2(values)
	if phi1, phi2 := 1+m.level+m.momentum, -m.momentum; math.Abs(phi1-1.2) > 0.02 || math.Abs(phi2+0.5) > 0.02 || math.Abs(m.constant-3) > 0.2 {
		t.Errorf("c, φ1, φ2 = %v, %v, %v; want 3, 1.2, -0.5", m.constant, phi1, phi2)
	}
}

func TestMarginIsWhatResamplingGives(t *testing.T) {
	const resamples = 2000
	random := rand.New(rand.NewPCG(5, 6))
	values := series(marginWindow+2, 1, level(0))
	percentiles, resample := make([]float64, resamples), make([]float64, marginWindow)
	for i := range percentiles {
		for j := range resample {
			at := 2 + random.IntN(marginWindow)
			resample[j] = values[at] - values[at-1]
		}
		slices.Sort(resample)
		percentiles[i] = resample[int(math.Ceil(0.95*marginWindow))-1]
	}
	slices.Sort(percentiles)
	if got, want := (ar2{}).margin(values), percentiles[resamples*975/1000]; got != want {
		t.Errorf("margin %v, resampled %v", got, want)
	}
}

func TestOverestimateLeadsARamp(t *testing.T) {
	ramp := func(i int) float64 { return 100 + 20*max(0, float64(i-200)) }
	if got, want := having(series(210, 1, ramp)).Overestimate(5), ramp(214); got < want || got > 1.25*want {
		t.Errorf("overestimate %v, where load will reach %v", got, want)
	}
}

// A ramp of 10 a step had one jump of 10 more.
func TestTheMarginIsTheLargestOfTheLast24Residuals(t *testing.T) {
	for age, want := range map[int]float64{3: 20, 10: 20, 23: 20, 24: 10, 60: 10} {
		values := series(200, 0, func(i int) float64 { return 10*float64(i) + pulse(0, 10, 199-age, 200)(i) })
		if got := having(values).Overestimate(1) - values[199]; math.Abs(got-want) > 0.5 {
			t.Errorf("%d steps after the jump it adds %.1f, want %v", age, got, want)
		}
	}
}

func TestOverestimateDoesNotDoubleAJump(t *testing.T) {
	if got := having(series(200, 0, pulse(100, 400, 199, 200))).Overestimate(5); got != 460 {
		t.Errorf("overestimate %v after a jump from 100 to 400, want 460", got)
	}
}

func TestNothingIsAddedOnceLoadHasFallenBack(t *testing.T) {
	if got := having(series(200, 0, pulse(100, 400, 198, 199))).Overestimate(5); got != 100 {
		t.Errorf("overestimate %v", got)
	}
}

func TestOverestimateIsBounded(t *testing.T) {
	doubling := series(200, 0, func(i int) float64 { return math.Pow(2, max(0, float64(i-190))) })
	if got := having(doubling).Overestimate(1000); got != 1023 {
		t.Errorf("overestimate %v of a doubling that has reached 512, want 1023", got)
	}
	rapid.Check(t, func(t *rapid.T) {
		value := rapid.Float64Range(-math.MaxFloat64, math.MaxFloat64)
		values := rapid.SliceOfN(rapid.OneOf(value, rapid.Just(0.0), rapid.Just(math.NaN())), 0, 200).Draw(t, "values")
		now := value.Draw(t, "now")
		values = append(values, now)
		low, _ := extremes(values)
		if got := having(values).Overestimate(30); !finite(got) || got < now || got > now+(now-low) {
			t.Fatalf("overestimate %v from %v", got, now)
		}
	})
}

func BenchmarkOverestimate(b *testing.B) {
	d := having(series(200, 2, pulse(100, 400, 197, 200)))
	for b.Loop() {
		d.Overestimate(5)
	}
}
