package auto

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/seasonal"
	"github.com/promcast/promcast/internal/storage/codec"
	"github.com/promcast/promcast/internal/vector"
)

const (
	largeErrorDays, leastLargeErrorMemory = 10, 500
	largeErrorClip                        = 40 // in typical errors
)

// largeErrors tell which shapes are right when shapes disagree. Such steps are
// too rare to show in a mean error: a weekly job has a few in ten thousand.
type largeErrors struct {
	// The mean cube of how much more each shape misses than the best one at that step.
	cubes [shapes]float64
}

func (s *largeErrors) observe(e *experts, typical float64) {
	var misses [1]vector.Row
	least := vector.Distances(misses[:], e.offsets[midLevel:], new(vector.Row))
	rate, most := numeric.Rate(e.count/2.5, numeric.Larger(largeErrorDays*float64(e.perDay), leastLargeErrorMemory)), largeErrorClip*typical
	for shape, miss := range &misses[0] {
		excess := numeric.Clamp(float64(miss-least), 1e-30, most+1e-30)
		s.cubes[shape] += rate * (excess*excess*excess - s.cubes[shape])
	}
}

// describe sets each expert's large errors, as about the logarithm of their ratio to the least.
func (s *largeErrors) describe(dst *[Experts]float32, from *start) {
	least := math.MaxFloat64
	for _, cube := range &s.cubes {
		least = min(least, cube+1e-90)
	}
	var row vector.Row
	for shape, cube := range &s.cubes {
		row[shape] = float32(min((cube+1e-90)/least, 1e6))
	}
	vector.Squash(row[:], row[:], 1, 1)
	for level := range levels {
		*(*vector.Row)(dst[level*shapes:]) = row
	}
	plain, far := row[noShape], row[from.far]
	*(*vector.Row)(dst[pairs:]) = vector.Row{
		lastValue: plain, plainKalman: plain, dailyKalman: row[seasonal.Kind], straightLine: plain, autoregressive: row[from.near],
		similarDays: row[seasonal.Kind], seasonalTrend: far, seasonalRatio: far,
	}
}

func (s *largeErrors) state(c *codec.Codec) { c.Floats(s.cubes[:]) }
