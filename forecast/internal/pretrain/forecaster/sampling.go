package forecaster

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/pretrain/corpus"
	"github.com/promcast/promcast/forecast/internal/pretrain/synthetic"
)

// origin is a sample to forecast from.
type origin struct {
	position int
	aim      int  // a horizon of interest, or 0
	special  bool // it was not drawn evenly
}

// query is a target before it is described.
type query struct {
	from, to int
	actual   float64
	special  bool
}

// drawOrigins draws most origins evenly. The others are of situations that are
// rare but matter: a young series, the steps after a jump, and those before the
// time at which there was one a day or a week ago. All are chosen by the past
// alone, so that the quantiles stay true.
func drawOrigins(s corpus.Series, count int, random synthetic.Random) []origin {
	var usable []int
	for i, v := range s.Values[:max(len(s.Values)-2, 0)] {
		if numeric.Known(v) {
			usable = append(usable, i)
		}
	}
	if len(usable) < 2*leastHistory {
		return nil
	}
	cubes := make([]float64, len(usable)) // of the changes so far
	for i := 1; i < len(usable); i++ {
		change := numeric.Root(s.Values[usable[i]]) - numeric.Root(s.Values[usable[i-1]])
		cubes[i] = cubes[i-1] + change*change*math.Abs(change)
	}
	jump := func() int {
		i, _ := slices.BinarySearch(cubes, random.Float64()*cubes[len(cubes)-1])
		return usable[i]
	}
	perDay, origins := max(calendar.Day/s.Step, 1), make([]origin, 0, count)
	for len(origins) < count {
		o := origin{special: true}
		switch kind := random.Float64(); {
		case kind < 0.1:
			o.position = jump() + int(random.LogUniform(1, 100)) - 1
		case kind < 0.25:
			at := jump()
			lag := repeatLag(s.Values, at, perDay)
			if lag == 0 {
				lag = perDay * int(random.Pick(1, 1, 1, 7, 7, 7, 14, 2, 3))
			}
			o.aim = int(random.LogUniform(1, min(float64(lag), random.Pick(12, 300))))
			o.position = at + lag + int(random.Pick(0, 0, 0, 1, -1, random.Uniform(-6, 12))) - o.aim
		case kind < 0.31:
			o.position = usable[int(random.LogUniform(leastHistory-1, float64(len(usable)-1)))]
		default:
			o = origin{position: usable[leastHistory-1+random.IntN(len(usable)-leastHistory)]}
		}
		if usable[leastHistory-1] <= o.position && o.position+o.aim <= usable[len(usable)-1] && numeric.Known(s.Values[o.position]) {
			origins = append(origins, o)
		}
	}
	slices.SortStableFunc(origins, func(a, b origin) int { return a.position - b.position })
	return origins
}

// repeatLag returns the fewest whole days, in steps, before a jump at which there was one like it. It is 0 if there was none.
func repeatLag(values []float64, at, perDay int) int {
	for lag := perDay; lag <= 14*perDay && at-lag >= 1; lag += perDay {
		if ratio := (values[at-lag] - values[at-lag-1]) / (values[at] - values[at-1]); 0.5 < ratio && ratio < 2 {
			return lag
		}
	}
	return 0
}

type sampler struct {
	synthetic.Random
	values   []float64
	farthest float64
}

// draw draws a horizon or a span. Its actual value is NaN if the series has none there.
func (a sampler) draw(o origin, aimed bool) query {
	room, q := float64(len(a.values)-o.position), query{actual: math.NaN(), special: o.special}
	for try := 0; try < 4 && !numeric.Known(q.actual); try++ {
		peak := a.Chance(peakShare)
		switch {
		case aimed && o.aim > 0:
			q.to = o.aim
		case peak:
			q.to = int(a.LogUniform(2, min(a.Pick(16, 16, 300), room)))
		case a.Chance(0.25):
			q.to = int(a.Uniform(1, min(a.farthest, room)))
		default:
			q.to = int(a.LogUniform(1, min(a.Pick(16, a.farthest, a.farthest, a.farthest), room)))
		}
		if q.from = q.to; peak {
			q.from = int(a.Pick(1, 1, 1, float64(min(2, q.to)), a.Uniform(1, float64(q.to))))
		}
		for _, v := range a.values[o.position+q.from : o.position+q.to+1] {
			if v > q.actual || !numeric.Known(q.actual) {
				q.actual = v
			}
		}
	}
	return q
}
