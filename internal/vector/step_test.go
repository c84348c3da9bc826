package vector

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var nan = float32(math.NaN())

func TestKnownAnswers(t *testing.T) {
	x := []float32{2, 4, 0, 16, 1e30, nan, 3, -1e30}
	squashed := make([]float32, len(x))
	Squash(squashed, x, 2, 0.5)
	near(t, "Squash", squashed, []float32{0, 1, -1, 3, 12, 0, 0.5865, -12})

	halves, back := make([]Half, len(x)), make([]float32, len(x))
	Pack(halves, []float32{1000, 1000.5, 999, nan, 1256.5, 0, 0, 0}, 1000)
	Unpack(back, halves, 1000)
	near(t, "Pack and Unpack", back, []float32{1000, 1000.5, 999, nan, 1256, 0, 0, 0})

	rows, roots := make([]Row, 1), []Row{{2, 2}}
	least := Distances(rows, []Row{{2, 4, 0, 16}}, &Row{5, 5, 5, 5, 5, 5, 5, 5})
	near(t, "Distances", append(rows[0][:4], least), []float32{3, 1, 5, 11, 1})

	rows[0] = Row{}
	Follow(rows, roots, []float32{0.25}, &Row{1, -100})
	near(t, "Follow", slices.Concat(rows[0][:2], roots[0][:2]), []float32{-0.75, 100 - 0.25*36, 1.5, 6})

	sliced := func(values, weights Sample) []float32 {
		s := Slice(&values, &weights)
		return []float32{s.Low, s.Middle, s.High}
	}
	near(t, "Slice", sliced(Sample{1e6, 3, nan, 1, 2}, Sample{1, 7, 9, 7, 5}), []float32{1, (0.6*1 + 5*2 + 1.6*3) / 7.2, 3})
	near(t, "Slice without a value", sliced(Sample{nan}, Sample{1}), []float32{nan, nan, nan})
}

func TestStepKernelsMatchThePortableOnes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for n := 1; n <= 48; n++ {
		x, y := uniform(random, n, 50), uniform(random, n, 50)
		both := func(name string, kernel, portable func(dst []float32)) {
			got, want := slices.Concat(y, y), slices.Concat(y, y)
			kernel(got[:n])
			portable(want[:n])
			near(t, fmt.Sprint(name, " of ", n), got, want)
		}
		both("Blend", func(d []float32) { Blend(d, x, 0.9, -2) }, func(d []float32) { blendGo(d, x, 0.9, -2) })
		both("Raise", func(d []float32) { Raise(d, x) }, func(d []float32) { raiseGo(d, x) })
		both("Limit", func(d []float32) { Limit(d, 20) }, func(d []float32) { limitGo(d, 20) })
		both("Squash", func(d []float32) { Squash(d, x, 3, 0.2) }, func(d []float32) { squashGo(d, x, 3, 0.2) })
		halves := make([]Half, n)
		both("Pack", func(d []float32) { Pack(halves, x, 7); Unpack(d, halves, 2) }, func(d []float32) { packGo(halves, x, 7); unpackGo(d, halves, 2) })
	}
}

func TestRowKernelsMatchThePortableOnes(t *testing.T) {
	run := func(distances func(dst, x []Row, from *Row) float32, follow func(offsets, roots []Row, rates []float32, changes *Row)) []float32 {
		random, rows := rand.New(rand.NewPCG(1, 2)), make([]Row, 10)
		copy(Flat(rows), uniform(random, 80, 5))
		least := distances(rows[:3], rows[3:6], &rows[9])
		follow(rows[3:6], rows[:3], []float32{0.5, 0.1, 0.01}, &rows[8])
		return append(Flat(rows), least)
	}
	near(t, "Distances and Follow", run(Distances, Follow), run(distancesGo, followGo))
}

func TestSliceMatchesThePortableOneWithTiesAndGaps(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		var values, weights Sample
		for i := range values {
			values[i], weights[i] = []float32{nan, 0, 3, random.Float32()}[random.IntN(4)], float32(random.IntN(3))*random.Float32()
		}
		var got, want [3]float32
		slice(&got, &values, &weights)
		sliceGo(&want, &values, &weights)
		near(t, fmt.Sprint(values, weights), got[:], want[:])
	}
}

func TestAReLUProductIsTheProductOfTheReLU(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, cols := range []int{64, 80, 96} {
		const rows = 96
		x, halves := uniform(random, rows, 1), make([]Half, rows*cols)
		clear(x[32:64]) // a whole block is skipped
		Pack(halves, uniform(random, rows*cols, 1), 0)
		got, w := uniform(random, cols+8, 1), NewWeights(halves, cols)
		want, portable := slices.Clone(got), slices.Clone(got)
		w.AddReLUProduct(got, x)
		addReLUProductGo(portable[:cols], x, &w)
		ReLU(x, x)
		w.AddProduct(want, x)
		near(t, fmt.Sprint(cols, " columns"), got, want)
		near(t, fmt.Sprint(cols, " columns, portably"), portable, want)
	}
}

func TestWeightsMatchGemm(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, cols := range []int{64, 80, 96} {
		const rows = 11
		x, exact, halves := uniform(random, rows, 1), uniform(random, rows*cols, 1), make([]Half, rows*cols)
		Pack(halves, exact, 0)
		Unpack(exact, halves, 0)
		got, w := uniform(random, cols+8, 1), NewWeights(halves, cols)
		want := slices.Clone(got)
		w.AddProduct(got, x)
		Gemm(Dense(want, 1, cols), Dense(x, 1, rows), Dense(exact, rows, cols))
		near(t, fmt.Sprint(cols, " columns"), got, want)
	}
}
