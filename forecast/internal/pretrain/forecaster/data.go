package forecaster

import (
	"math"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/promcast/promcast/forecast/internal/auto"
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/pretrain/corpus"
	"github.com/promcast/promcast/forecast/internal/pretrain/synthetic"
	"github.com/promcast/promcast/internal/vector"
)

const (
	targetsPerOrigin = 4
	originsPerSeries = 256
	leastHistory     = 30
	// peakShare of the targets are the highest value of a span.
	peakShare = 0.24
)

// example is one origin with its targets. Features are Halves, so that millions fit in memory.
type example struct {
	origin  [auto.OriginFeatures]vector.Half
	targets [targetsPerOrigin]target
}

type target struct {
	features    [auto.TargetFeatures]vector.Half
	experts     [auto.Experts]vector.Half
	recent      [auto.Experts]vector.Half
	largeErrors [auto.Experts]vector.Half
	terms       [auto.Terms]float32
	// In units of the target's scale: what came, from the centre, and the centre itself, from 0.
	outcome, centre float32
	// beyond is 1 if the outcome was at the cap, and -1 if at the floor.
	beyond float32
	// weight makes the losses of each series and horizon count alike.
	weight float32
}

// collect fills in the examples of as many series as fit, each drawn with a generator of its own.
func collect(all []example, seed uint64, draw func(synthetic.Random) corpus.Series) {
	count, next := len(all)/originsPerSeries, atomic.Int64{}
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := next.Add(1) - 1; i < int64(count); i = next.Add(1) - 1 {
				random := synthetic.Random{Rand: rand.New(rand.NewPCG(seed, uint64(i)))}
				for usable := false; !usable; {
					usable = describe(all[i*originsPerSeries:][:originsPerSeries], draw(random), random)
				}
			}
		})
	}
	workers.Wait()
}

// describe fills in examples from a series, unless that is too short or too flat to learn from.
func describe(examples []example, s corpus.Series, random synthetic.Random) bool {
	origins := drawOrigins(s, len(examples), random)
	if origins == nil {
		return false
	}
	cal := calendar.New(time.Duration(s.Step)*time.Second, time.UTC, nil)
	m, next := auto.New(model.Env{Calendar: &cal}), 0
	sampler := sampler{random, s.Values, float64(min(max(2*cal.Steps(calendar.Day), 900), 10_000))}
	var losses horizonLosses
	for i, at := range origins {
		for ; next <= at.position; next++ {
			cal.Observe(s.First+int64(next), s.Values[next])
			m.Observe(s.First+int64(next), s.Values[next])
		}
		var o auto.Origin
		m.DescribeOrigin(&o)
		vector.Pack(examples[i].origin[:], o[:], 0)
		for j := range examples[i].targets {
			q := sampler.draw(at, j%2 == 0)
			var t auto.Target
			if m.Flat() {
				q.actual = math.NaN()
			}
			m.DescribeTarget(&t, q.from, q.to)
			if dst := &examples[i].targets[j]; dst.set(&t, q.actual) {
				losses.add(dst, &t, q, i >= len(examples)/2)
			}
		}
	}
	return losses.normalise()
}

// set stores a target with what came. If that is unknown or absurd, it leaves one of no weight and returns false.
func (t *target) set(described *auto.Target, actual float64) bool {
	const farthest = 1e6
	outcome := (numeric.Root(actual) - described.Centre) / described.Scale
	if *t = (target{}); !(math.Abs(outcome) < farthest) {
		return false
	}
	vector.Pack(t.features[:], described.Features[:], 0)
	vector.Pack(t.experts[:], described.Experts[:], 0)
	vector.Pack(t.recent[:], described.Recent[:], 0)
	vector.Pack(t.largeErrors[:], described.LargeErrors[:], 0)
	t.terms, t.outcome, t.centre = described.Terms, float32(outcome), float32(described.Centre/described.Scale)
	if actual == described.Cap {
		t.beyond = 1
	} else if actual == described.Floor || actual == 0 && described.Centre >= 0 {
		t.beyond = -1
	}
	return true
}
