package anomaly

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// eventful has a weekly shape, a job, an outage, a gap and a change of level that is undone.
func eventful(rng *rand.Rand) shape {
	series := job(weekly(wave, [7]float64{1, 1, 1, 1, 1, 0.4, 0.4}), 200, day, 3*hour, 20*minute)
	series = times(times(series, 0, 9*day+9*hour, 2*hour), math.NaN(), 10*day, 5*hour)
	return noisy(rng, 0.04, times(series, 2, 15*day+7*hour, 2*day))
}

func save(d *Detector) []byte {
	c := codec.Saver(nil)
	d.State(c)
	return c.Buffer()
}

func TestUsableFromTheThirtiethSample(t *testing.T) {
	atSteps(t, []int{1, 60, day}, func(t *testing.T, s scene, rng *rand.Rand) {
		o := s.run(t, noisy(rng, 0.05, times(level, math.NaN(), 0, 5*s.step)), 40*s.step)
		o.all(0, 34*s.step, "too soon", func(_ int, v Verdict) bool { return math.IsNaN(v.Expected) && math.IsNaN(v.Score) && !v.Abnormal })
		o.all(34*s.step, end, "no band", func(_ int, v Verdict) bool { return v.Lower < v.Expected && v.Expected < v.Upper })
		o.expects(34*s.step, end, level, 0.05)
	})
}

func TestBandIsFixedBeforeTheValueIsSeen(t *testing.T) {
	s, series := scene{step: 900}, eventful(rand.New(rand.NewPCG(1, 1)))
	d, _ := s.detector()
	for now := 0; now < 20*day; now += s.step {
		twin, _ := s.detector()
		twin.State(codec.Loader(save(d)))
		index := int64((monday + now) / s.step)
		a, b := d.Observe(index, series(now), Learn), twin.Observe(index, []float64{1e4, 0, math.NaN()}[index%3], Learn)
		if now >= day && (a.Expected != b.Expected || a.Lower != b.Lower || a.Upper != b.Upper) {
			t.Fatalf("at %d s the value changes %+v to %+v", now, a, b)
		}
	}
}

func TestBandScoreAndFlagAgree(t *testing.T) {
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		o := s.run(t, eventful(rng), 16*day)
		o.all(day, end, "out of order", func(_ int, v Verdict) bool { return 0 <= v.Lower && v.Lower <= v.Expected && v.Expected <= v.Upper })
		o.all(day, end, "outside the band, but no anomaly", func(i int, v Verdict) bool {
			return !(o.values[i] > v.Upper && v.Score < 1 || o.values[i] < v.Lower && v.Score > -1)
		})
		o.all(day, end, "a high score without the flag", func(_ int, v Verdict) bool { return !(math.Abs(v.Score) >= 1) || v.Abnormal })
	})
}

func TestFlatLineIsQuietUntilItMoves(t *testing.T) {
	for _, value := range []float64{0, 7.1, -3e-12, 1e15} {
		o := scene{step: 60}.run(t, func(t int) float64 {
			if t < 3*day {
				return value
			}
			return value + max(math.Abs(value)/10, 50*(1-math.Ceil(min(math.Abs(value), 1))))
		}, 3*day+hour)
		o.quiet(0, 3*day)
		o.held(3*day, end)
		o.all(hour, end, "not the level", func(_ int, v Verdict) bool { return v.Expected == value && !math.IsInf(v.Score, 0) })
	}
}

func TestSettings(t *testing.T) {
	const up, down = 9 * day, 10 * day
	for name, c := range map[string]struct {
		settings Settings
		factor   float64 // of the rise; the fall is as deep
		up, down bool
	}{
		"both":               {bothWays, 1.5, true, true},
		"up":                 {Settings{Up: true}, 1.5, true, false},
		"down":               {Settings{Down: true}, 1.5, false, true},
		"small deviation":    {Settings{Up: true, Down: true, MinDeviation: 60}, 1.5, false, false},
		"large deviation":    {Settings{Up: true, Down: true, MinDeviation: 35}, 1.5, true, true},
		"slight":             {bothWays, 1.04, false, false},
		"slight, sensitive":  {Settings{Up: true, Down: true, Sensitivity: 4}, 1.04, true, true},
		"clear":              {bothWays, 1.2, true, true},
		"clear, insensitive": {Settings{Up: true, Down: true, Sensitivity: 0.1}, 1.2, false, false},
	} {
		t.Run(name, func(t *testing.T) {
			series := times(times(level, c.factor, up, 30*minute), 2-c.factor, down, 30*minute)
			o := scene{step: 300, settings: c.settings}.run(t, noisy(rand.New(rand.NewPCG(1, 1)), 0.02, series), 11*day)
			if rise, fall := o.alarms(up, up+hour) > 0, o.alarms(down, down+hour) > 0; rise != c.up || fall != c.down {
				t.Errorf("rise flagged %t, fall %t; want %t and %t", rise, fall, c.up, c.down)
			}
			o.all(day, end, "band too narrow", func(_ int, v Verdict) bool { return v.Upper >= v.Expected+c.settings.MinDeviation })
		})
	}
}

func TestUnitsDoNotMatter(t *testing.T) {
	s := scene{step: 300}
	plain := s.run(t, eventful(rand.New(rand.NewPCG(1, 1))), 20*day)
	for _, unit := range []float64{0x1p-60, 0x1p60} {
		scaled := s.run(t, func(t int) float64 { return unit * plain.values[t/s.step] }, 20*day)
		scaled.all(day, end, "differs", func(i int, v Verdict) bool {
			return v.Abnormal == plain.verdicts[i].Abnormal && math.Abs(v.Upper/unit/plain.verdicts[i].Upper-1) < 1e-3
		})
	}
}

func TestReplicasAgree(t *testing.T) {
	atSteps(t, fineSteps, func(t *testing.T, s scene, rng *rand.Rand) {
		older := s.run(t, eventful(rng), 22*day)
		younger := s.run(t, times(func(t int) float64 { return older.values[t/s.step] }, math.NaN(), 0, day), 22*day)
		younger.all(15*day, end, "the replicas differ", func(i int, v Verdict) bool {
			other := older.verdicts[i]
			return v.Abnormal == other.Abnormal && math.Abs(v.Expected/other.Expected-1) < 0.15
		})
	})
}

func TestRestoredEqualsUnbroken(t *testing.T) {
	atSteps(t, []int{120, 3600}, func(t *testing.T, s scene, rng *rand.Rand) {
		series := eventful(rng)
		unbroken, _ := s.detector()
		restored, _ := s.detector()
		for i := range 20 * day / s.step {
			if i%23 == 0 {
				loader := codec.Loader(save(restored))
				restored, _ = s.detector()
				if restored.State(loader); loader.Err() != nil {
					t.Fatal(loader.Err())
				}
			}
			index, x := int64(monday/s.step+i), series(i*s.step)
			if want, got := unbroken.Observe(index, x, Learn), restored.Observe(index, x, Learn); want != got && fmt.Sprint(want) != fmt.Sprint(got) {
				t.Fatalf("step %d: restored %+v, unbroken %+v", i, got, want)
			}
			if numeric.Known(x) && restored.signals != unbroken.signals {
				t.Fatalf("step %d: restored signals %v, unbroken %v", i, restored.signals, unbroken.signals)
			}
		}
		if !bytes.Equal(save(unbroken), save(restored)) {
			t.Error("the states differ")
		}
	})
}

func TestSuspectSampleIsFlaggedAndLeavesNoTrace(t *testing.T) {
	s, series := scene{step: 300}, noisy(rand.New(rand.NewPCG(1, seed)), 0.02, wave)
	d, _ := s.detector()
	index := int64(monday / s.step)
	for now := 0; now < 9*day; now, index = now+s.step, index+1 {
		d.Observe(index, series(now), Learn)
	}
	signals, stats := d.signals, d.stats
	verdict := d.Observe(index, -1e15, Suspect)
	if start, open := d.Start(); !verdict.Abnormal || !open || start != index {
		t.Errorf("%+v, with a start at %d; want a flag from %d", verdict, start, index)
	}
	if d.signals != signals || d.stats != stats {
		t.Error("the sample was taken in")
	}
}

func TestSeriesThatReturnsAfterWeeksIsLearntAfresh(t *testing.T) {
	const back = 30 * day
	series := times(times(wave, math.NaN(), 10*day, 20*day), 50, back, end)
	o := scene{step: 300}.run(t, noisy(rand.New(rand.NewPCG(1, seed)), 0.02, series), back+4*day)
	o.quiet(back, back+2*hour)
	o.expects(back+5*minute, back+hour, series, 0.15)
}

func wild(rng *rand.Rand) shape {
	held := 0.0
	return func(int) float64 {
		if rng.IntN(1+rng.IntN(400)) == 0 {
			held = []float64{0, 1, 3.5, -7, math.MaxFloat64, -math.MaxFloat64, 1e-300, math.NaN(), 1e20, rng.Float64()}[rng.IntN(10)]
		}
		return held
	}
}

func TestWildValuesLeaveTheVerdictFinite(t *testing.T) {
	atSteps(t, []int{7, 420, 3600, 7 * hour, day}, func(t *testing.T, s scene, rng *rand.Rand) {
		s.start = -10_000 * s.step // across the epoch
		o := s.run(t, wild(rng), 30_000*s.step)
		o.all(2000*s.step, end, "not finite", func(i int, v Verdict) bool {
			return v.Lower <= v.Expected && v.Expected <= v.Upper && !math.IsInf(v.Upper-v.Lower, 0) && !math.IsInf(v.Score, 0) && numeric.Known(v.Score) == numeric.Known(o.values[i])
		})
	})
}

func TestDamagedStateIsRefusedOrHarmless(t *testing.T) {
	s, rng := scene{step: 3600}, rand.New(rand.NewPCG(1, 1))
	d, _ := s.detector()
	series := eventful(rng)
	for i := range 16 * 24 {
		d.Observe(int64(monday/hour+i), series(i*hour), Learn)
	}
	state := save(d)
	for range 2000 {
		damaged := bytes.Clone(state)
		for range 5 {
			damaged[rng.IntN(len(damaged))] = byte(rng.Uint32())
		}
		loader := codec.Loader(damaged)
		d, _ = s.detector()
		if d.State(loader); loader.Err() == nil {
			for i := 16 * 24; i < 18*24; i++ {
				d.Observe(int64(monday/hour+i), series(i*hour), Learn)
			}
		}
	}
	other, _ := scene{step: 300}.detector()
	loader := codec.Loader(state)
	if other.State(loader); loader.Err() == nil {
		t.Error("the state of another step loads")
	}
}

func TestSmallAndFreeOfAllocation(t *testing.T) {
	atSteps(t, []int{1, 300, day}, func(t *testing.T, s scene, rng *rand.Rand) {
		d, _ := s.detector()
		series, i := eventful(rng), 0
		allocations := testing.AllocsPerRun(5, func() {
			for range 1000 {
				d.Observe(int64(monday/s.step+i), series(i*s.step), Learn)
				i++
			}
		})
		if size := len(save(d)); allocations != 0 || size > 9<<10 {
			t.Errorf("%g allocations and %d bytes", allocations, size)
		}
	})
}

func BenchmarkObserve(b *testing.B) {
	for _, step := range fineSteps {
		b.Run(fmt.Sprintf("%ds", step), func(b *testing.B) {
			series, week := noisy(rand.New(rand.NewPCG(1, 1)), 0.03, wave), make([]float64, 7*day/step+1)
			for i := range week {
				week[i] = series(i * step)
			}
			d, _ := scene{step: step}.detector()
			for i := 0; b.Loop(); i++ {
				d.Observe(int64(monday/step+i), week[i%len(week)], Learn)
			}
		})
	}
}

func BenchmarkNew(b *testing.B) {
	_, cal := scene{step: 60}.detector()
	b.ReportAllocs()
	for b.Loop() {
		New(cal, bothWays)
	}
}
