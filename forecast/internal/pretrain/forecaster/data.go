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
	originsPerSeries = 192
	leastHistory     = 30
	// peakShare of the targets are the highest value of a span.
	peakShare = 0.2
	// No example counts for more than this many usual ones.
	mostWeight = 12
)

// example is one origin with its targets. Features are Halves, so that millions fit in memory.
type example struct {
	origin  [auto.OriginFeatures]vector.Half
	targets [targetsPerOrigin]target
}

type target struct {
	features  [auto.TargetFeatures]vector.Half
	experts   [auto.Experts]vector.Half
	recent    [auto.Experts]vector.Half
	surprises [auto.Experts]vector.Half
	terms     [auto.Terms]float32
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
	asker := asker{random, s.Values, float64(min(max(2*cal.Steps(calendar.Day), 900), 10_000))}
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
			q := asker.ask(at, j%2 == 0)
			var t auto.Target
			if m.Flat() {
				q.actual = math.NaN()
			}
			m.DescribeTarget(&t, q.from, q.to)
			losses.add(&examples[i].targets[j], &t, q)
		}
	}
	return losses.normalise()
}

// horizonLosses are one series' errors, by the size of the horizon.
type horizonLosses struct {
	sums, counts [5]float64
	targets      []*target
	groups       []int
	sizes        []float64
}

func (h *horizonLosses) add(dst *target, t *auto.Target, q question) {
	const farthest = 1e6
	outcome := (numeric.Root(q.actual) - t.Centre) / t.Scale
	if *dst = (target{}); !(math.Abs(outcome) < farthest) {
		return
	}
	vector.Pack(dst.features[:], t.Features[:], 0)
	vector.Pack(dst.experts[:], t.Experts[:], 0)
	vector.Pack(dst.recent[:], t.Recent[:], 0)
	vector.Pack(dst.surprises[:], t.Surprises[:], 0)
	dst.terms, dst.outcome, dst.centre = t.Terms, float32(outcome), float32(t.Centre/t.Scale)
	if q.actual == t.Cap {
		dst.beyond = 1
	} else if q.actual == t.Floor || q.actual == 0 && t.Centre >= 0 {
		dst.beyond = -1
	}
	group := min(int(math.Log2(float64(q.to))/2.3), len(h.sums)-1)
	// Special origins are drawn far more often than they occur.
	share := 1.0
	if dst.weight = 1; q.special {
		dst.weight, share = 0.4, 0.02
	}
	h.sums[group] += share * math.Abs(q.actual-numeric.Square(t.Centre))
	h.counts[group] += share
	h.targets, h.groups = append(h.targets, dst), append(h.groups, group)
	// An error of one scale in the root is about this large in the series' unit.
	h.sizes = append(h.sizes, t.Scale*t.Scale*slope(dst.centre))
}

// slope is that of numeric.Square, in units of the scale, and kept above 0.
func slope(root float32) float64 { return 2*math.Abs(float64(root)) + 1 }

func (h *horizonLosses) normalise() bool {
	var sum, count float64
	for group := range h.sums {
		sum, count = sum+h.sums[group], count+h.counts[group]
	}
	for i, t := range h.targets {
		// A few examples' worth of the mean over all horizons steadies each group's.
		const prior = 3
		usual := (h.sums[h.groups[i]] + prior*sum/count) / (h.counts[h.groups[i]] + prior)
		t.weight *= float32(min(h.sizes[i]/usual, mostWeight))
	}
	return sum > 0
}
