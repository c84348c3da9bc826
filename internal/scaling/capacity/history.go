package capacity

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	mostCells = 256
	// A cell spans these factors of replicas and of load per replica, as logarithms.
	replicasWidth, shareWidth = 0.35, 0.07
	// cellMemory is how many samples a cell averages; older ones fade.
	cellMemory = 16
	// cellLifetime ends what was measured on a long-gone version of the service.
	cellLifetime = 28 * 24 * time.Hour
)

// cell sums up the samples that were taken near one operating point.
type cell struct {
	key int64
	// The means of the logarithms of replicas, of load per replica and of latency.
	replicas, share, latency float64
	samples                  float64
	seen                     int64 // Unix seconds
}

// history holds all of a workload's samples in bounded room. The rare moments
// of overload, which say most about capacity, keep cells of their own.
type history struct {
	cells []cell
	// samples counts those that were added.
	samples int
}

// add ignores a sample that says nothing about capacity.
func (e *history) add(s Sample) {
	replicas, share, latency := math.Log(s.Replicas), math.Log(s.Load/s.Replicas), math.Log(s.Latency)
	if !finite(replicas+share+latency) || s.Replicas < 1 || s.Replicas > mostReplicas {
		return
	}
	c := e.cellFor(int64(math.Round(replicas/replicasWidth))<<32 + int64(math.Round(share/shareWidth)))
	c.samples = min(c.samples+1, cellMemory)
	c.replicas += (replicas - c.replicas) / c.samples
	c.share += (share - c.share) / c.samples
	c.latency += (latency - c.latency) / c.samples
	c.seen = s.Time.Unix()
	e.samples++
}

// cellFor finds or makes a cell, in place of the stalest if there is no room.
func (e *history) cellFor(key int64) *cell {
	for i := range e.cells {
		if e.cells[i].key == key {
			return &e.cells[i]
		}
	}
	if len(e.cells) == mostCells {
		stalest := 0
		for i, c := range e.cells {
			if c.seen < e.cells[stalest].seen {
				stalest = i
			}
		}
		e.cells = slices.Delete(e.cells, stalest, stalest+1)
	}
	e.cells = append(e.cells, cell{key: key})
	return &e.cells[len(e.cells)-1]
}

// withoutOutliers leaves out a few samples whose load per replica or replicas lie
// far above all others. They would set the scale of the fit for weeks.
func withoutOutliers(cells []cell) []cell {
	const outlierGap, mostOutliers = math.Ln10, cellMemory / 2
	for _, axis := range []func(cell) float64{func(c cell) float64 { return c.share }, func(c cell) float64 { return c.replicas }} {
		sorted := slices.SortedFunc(slices.Values(cells), func(a, b cell) int { return cmp.Compare(axis(b), axis(a)) })
		ceiling, above := math.Inf(1), 0.0
		for i := 1; i < len(sorted); i++ {
			if above += sorted[i-1].samples; above <= mostOutliers && axis(sorted[i-1])-axis(sorted[i]) > outlierGap {
				ceiling = axis(sorted[i])
			}
		}
		cells = slices.DeleteFunc(slices.Clone(cells), func(c cell) bool { return axis(c) > ceiling })
	}
	return cells
}

func (e *history) forgetOld(now time.Time) {
	oldest := now.Add(-cellLifetime).Unix()
	e.cells = slices.DeleteFunc(e.cells, func(c cell) bool { return c.seen < oldest })
}

func (e *history) state(c *codec.Codec) {
	codec.Length(c, &e.cells, mostCells)
	for i := range e.cells {
		cell := &e.cells[i]
		c.Int64(&cell.key)
		c.Float(&cell.replicas, &cell.share, &cell.latency, &cell.samples)
		c.Int64(&cell.seen)
	}
	c.Int(&e.samples)
}
