package vector

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/promcast/promcast/forecast/internal/numeric"
)

var nan = float32(math.NaN())

func near(t *testing.T, what string, got, want []float32, tolerance float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float32) bool { return math.Abs(float64(a-b)) <= tolerance*(1+math.Abs(float64(b))) }) {
		t.Errorf("%s gave\n%v, want\n%v", what, got, want)
	}
}

func TestKnownAnswers(t *testing.T) {
	x := func() []float32 { return []float32{1, 2, 3, 4, 5, 6, 7, 8} }
	near(t, "Dot", []float32{Dot(x(), x()), Dot(x()[:3], x())}, []float32{204, 14}, 0)

	centred := x()
	above, below := Centre(centred, 3)
	near(t, "Centre", append(centred, above, below), []float32{-2, -1, 0, 1, 2, 3, 4, 5, 15, 3}, 0)

	weights := []float32{1, 1, 2, 2, 2, 2, 2, 2}
	FavourLeast(weights)
	near(t, "FavourLeast", []float32{weights[0], weights[0] / weights[2]}, []float32{0.5, 1 << 16}, 1e-4)
	weights = make([]float32, Lanes)
	FavourLeast(weights)
	near(t, "FavourLeast without losses", weights, slices.Repeat([]float32{0.125}, Lanes), 0)

	ratios := []float32{0, 0.5, 1, 2, 40, 1e30, float32(math.Inf(1)), nan}
	Octaves(ratios)
	near(t, "Octaves", ratios, []float32{-3.755, -0.914, -0.033, 0.88, 4.268, 5.322, 5.322, 5.322}, 0.005)

	halves, back := make([]numeric.Half, 2*Lanes), make([]float32, 2*Lanes)
	Pack(halves, append(x(), -0.5, nan, 1.001, 0, 0, 0, 0, 0))
	if unknown := Unpack(back, halves); unknown != 1<<9 {
		t.Errorf("the unknown ones are %b", unknown)
	}
	near(t, "Pack and Unpack", back, append(x(), -0.5, 0, 1, 0, 0, 0, 0, 0), 0)
}

// Each case runs the kernel, or its portable twin, and leaves all that came of it in dst and its result.
func TestKernelsAgreeWithThePortableLoops(t *testing.T) {
	for name, run := range map[string]func(portable bool, dst, x []float32) []float32{
		"Dot": func(portable bool, dst, x []float32) (sums []float32) {
			for n := range len(dst) + 1 {
				sums = append(sums, pick(portable, Dot, dotGo)(dst[:n], x))
			}
			return sums
		},
		"Blend": func(portable bool, dst, x []float32) []float32 {
			pick(portable, Blend, blendGo)(dst, x, 0.9, -2)
			return nil
		},
		"AddOuter": func(portable bool, dst, x []float32) []float32 {
			cells := slices.Repeat(dst, Lanes+1)
			pick(portable, AddOuter, addOuterGo)(cells, (*[Lanes]float32)(dst), x)
			return cells
		},
		"Centre": func(portable bool, dst, _ []float32) []float32 {
			above, below := pick(portable, Centre, centreGo)(dst, 0.7)
			return []float32{above, below}
		},
		"Distances": func(portable bool, dst, x []float32) []float32 {
			return []float32{pick(portable, Distances, distancesGo)(dst, x, 0.7, 0.01)}
		},
		"FavourLeast": func(portable bool, dst, _ []float32) []float32 {
			pick(portable, FavourLeast, favourLeastGo)(dst)
			return nil
		},
		"Octaves": func(portable bool, dst, _ []float32) []float32 {
			pick(portable, Octaves, octavesGo)(dst)
			return nil
		},
		"Offsets": func(portable bool, dst, x []float32) []float32 {
			wide := make([]float64, len(x))
			for i, v := range withGaps(x) {
				wide[i] = 1e9 + float64(v)
			}
			return bitsOf(pick(portable, Offsets, offsetsGo)(dst, wide, 1e9))
		},
		"Pack and Unpack": func(portable bool, dst, x []float32) []float32 {
			halves := make([]numeric.Half, len(x))
			pick(portable, Pack, packGo)(halves, withGaps(x))
			return bitsOf(pick(portable, Unpack, unpackGo)(dst, halves))
		},
	} {
		random := rand.New(rand.NewPCG(1, 2))
		for n := Lanes; n <= 64; n += Lanes {
			got, x := make([]float32, n+Lanes), make([]float32, n) // got is longer, to catch a write past the end
			for i := range got {
				got[i], x[i%n] = 0.5+random.Float32(), float32(random.NormFloat64())
			}
			want := slices.Clone(got)
			near(t, name, run(false, got[:n], x), run(true, want[:n], x), 1e-5)
			near(t, name, got, want, 1e-5)
		}
	}
}

func pick[F any](portable bool, kernel, loop F) F {
	if portable {
		return loop
	}
	return kernel
}

func withGaps(x []float32) []float32 {
	x = slices.Clone(x)
	for i := 1; i < len(x); i += 5 {
		x[i] = nan
	}
	return x
}

func bitsOf(mask uint64) (bits []float32) {
	for i := range 64 {
		bits = append(bits, float32(mask>>i&1))
	}
	return bits
}

func TestALengthThatTheAssemblyWouldOverrunPanics(t *testing.T) {
	for _, n := range []int{0, Lanes + 1} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("a length of %d was accepted", n)
				}
			}()
			Octaves(make([]float32, n, 2*Lanes))
		}()
	}
}
