package burst

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/promcast/promcast/internal/storage/codec"
)

// forecaster gives the band for step target, having seen values up to step origin.
type forecaster func(values []float64, origin, target int) Band

// follower expects the last value, as a forecaster does that soon learns any level.
func follower(sigma float64) forecaster {
	return func(values []float64, origin, _ int) Band { return around(values[origin], sigma*math.Sqrt2) }
}

func knowing(shape func(int) float64, sigma float64) forecaster {
	return func(_ []float64, _, target int) Band { return around(shape(target), sigma) }
}

func around(median, sigma float64) Band {
	return Band{median, median + 1.28*sigma}
}

func series(steps int, sigma float64, shape func(int) float64) []float64 {
	random := rand.New(rand.NewPCG(1, 2))
	values := make([]float64, steps)
	for i := range values {
		values[i] = shape(i) + sigma*random.NormFloat64()
	}
	return values
}

func step(d *Detector, values []float64, i int, predict forecaster) bool {
	flagged := d.Observe(values[i])
	var bands [Steps]Band
	for lead := range bands {
		bands[lead] = predict(values, i, i+1+lead)
	}
	d.Issue(&bands)
	return flagged
}

func flaggedSteps(values []float64, predict forecaster) (flagged []int) {
	d := New()
	for i := range values {
		if step(d, values, i, predict) {
			flagged = append(flagged, i)
		}
	}
	return flagged
}

func level(v float64) func(int) float64 { return func(int) float64 { return v } }

func pulse(base, top float64, from, to int) func(int) float64 {
	return func(i int) float64 {
		if from <= i && i < to {
			return top
		}
		return base
	}
}

func TestWhatIsFlagged(t *testing.T) {
	daily := func(i int) float64 { return pulse(100, 400, 540, 560)(i % 1440) }
	noForecast := knowing(level(math.NaN()), 0)
	tests := []struct {
		name    string
		values  []float64
		predict forecaster
		want    []int
	}{
		{"flat line", series(500, 0, level(7.1)), knowing(level(7.1-1e-15), 0), nil},
		{"zeros", series(500, 0, level(0)), follower(0), nil},
		{"slight noise", series(5000, 2, level(100)), knowing(level(100), 2), nil},
		{"forecast spike", series(5000, 2, daily), knowing(daily, 2), nil},
		{"fall", series(500, 2, pulse(100, 10, 300, 500)), follower(2), nil},
		{"no forecast yet", series(500, 2, pulse(100, 400, 300, 320)), noForecast, nil},
		{"new level", series(500, 2, pulse(100, 400, 300, 500)), follower(2), []int{300, 301, 302, 303}},
		{"from zero", series(500, 0, pulse(0, 1e-9, 300, 500)), follower(0), []int{300, 301, 302, 303}},
		{"below zero", series(500, 0, pulse(-100, -10, 300, 500)), follower(0), []int{300, 301, 302, 303}},
		{"one outlier", series(500, 0, pulse(100, 400, 300, 301)), follower(0), []int{300, 301, 302}},
		{"one small outlier", series(500, 0, pulse(100, 115, 300, 301)), knowing(level(100), 1), nil},
		{"two small outliers", series(500, 0, pulse(100, 115, 300, 302)), knowing(level(100), 1), []int{301}},
	}
	for _, test := range tests {
		if got := flaggedSteps(test.values, test.predict); !slices.Equal(got, test.want) {
			t.Errorf("%s: flagged %v, want %v", test.name, got, test.want)
		}
	}
}

func TestNoiseIsRarelyABurst(t *testing.T) {
	const steps = 20000
	random := rand.New(rand.NewPCG(3, 4))
	sparse := series(steps, 0, func(int) float64 { return math.Floor(random.Float64() + 0.09) })
	for name, flagged := range map[string][]int{
		"loud":        flaggedSteps(series(steps, 40, level(100)), knowing(level(100), 40)),
		"around zero": flaggedSteps(series(steps, 1, level(0)), knowing(level(0), 1)),
		"mostly idle": flaggedSteps(sparse, knowing(level(0), 0)),
	} {
		if len(flagged) > steps/100 {
			t.Errorf("%s: %d of %d steps are flagged", name, len(flagged), steps)
		}
	}
}

func TestUnitsDoNotMatter(t *testing.T) {
	run := func(unit float64) []int {
		return flaggedSteps(series(500, 5*unit, pulse(100*unit, 180*unit, 300, 320)), follower(5*unit))
	}
	want := run(1)
	for _, unit := range []float64{1e-150, 1e-9, 1e12, 1e200} {
		if got := run(unit); len(got) == 0 || !slices.Equal(got, want) {
			t.Errorf("unit %g: flagged %v, want %v", unit, got, want)
		}
	}
}

func TestAGapEndsABurst(t *testing.T) {
	values := series(400, 0, pulse(100, math.NaN(), 301, 400))
	values[300] = 400
	if got, want := flaggedSteps(values, knowing(level(100), 1)), []int{300, 301, 302}; !slices.Equal(got, want) {
		t.Errorf("flagged %v, want %v", got, want)
	}
}

func TestRestoredInABurstEqualsUnbroken(t *testing.T) {
	values := series(400, 2, pulse(100, 400, 300, 320))
	unbroken, restored := New(), New()
	for i := range values {
		saver := codec.Saver(nil)
		restored.State(saver)
		restored = New()
		loader := codec.Loader(saver.Buffer())
		if restored.State(loader); loader.Err() != nil {
			t.Fatal(loader.Err())
		}
		if step(unbroken, values, i, follower(2)) != step(restored, values, i, follower(2)) ||
			unbroken.Overestimate(5) != restored.Overestimate(5) {
			t.Fatalf("they differ at step %d", i)
		}
	}
}

func TestFootprint(t *testing.T) {
	d, bands := New(), [Steps]Band{}
	allocations := testing.AllocsPerRun(100, func() {
		d.Observe(d.usualRise + 1)
		d.Issue(&bands)
		d.Overestimate(5)
	})
	if size := unsafe.Sizeof(*d); size > 3<<10 || allocations > 0 {
		t.Errorf("%d bytes and %v allocations a step", size, allocations)
	}
}

func BenchmarkCalmStep(b *testing.B) {
	d, values := New(), series(1024, 2, level(100))
	bands := [Steps]Band(slices.Repeat([]Band{around(100, 2)}, Steps))
	for i := 0; b.Loop(); i++ {
		d.Observe(values[i%len(values)])
		d.Issue(&bands)
	}
}
