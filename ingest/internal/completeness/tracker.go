// Package completeness finds the steps of a result that lack part of their input.
//
// Two things must meet for that. Input is missing: samples are overdue, a target
// is down, or a window starts in a gap. And it matters: most of the input is
// affected, or the value has fallen, so the other series have not taken over.
// A step is judged on what came before it alone, in history as in a live read.
package completeness

import (
	"maps"
	"math"
	"time"

	"github.com/prometheus/prometheus/model/labels"
)

// Times and durations are in milliseconds.
const (
	minute = int64(time.Minute / time.Millisecond)

	// A loss that nothing makes up for counts this long, by the strength of the evidence. Then the lower value is believed.
	shortLimit, mediumLimit, longLimit = 10 * minute, 60 * minute, 360 * minute

	// Margin is how much more than its window must be read of a selector, to see its scrape interval before a gap.
	Margin = 3 * time.Minute
	// Memory is how long a loss can count.
	Memory = time.Duration(longLimit) * time.Millisecond
)

// Shares of a result's input.
const (
	leastShare = 0.02
	largeShare = 0.4
	nearlyAll  = 0.9
	// mostFall is how far a value may have fallen and still count as made up for.
	mostFall = 0.05
)

// Verdict is what is known of a step.
type Verdict uint8

// The verdicts, of which a later one prevails.
const (
	Complete Verdict = iota
	Lost
	// Late input may still arrive.
	Late
)

// Grid is the steps of a read. The first only serves as the reference of the second.
type Grid struct {
	Start, Step int64
	Steps       int
}

func (g Grid) time(i int) int64 { return g.Start + int64(i)*g.Step }
func (g Grid) end() int64       { return g.time(g.Steps - 1) }

// index returns the first step at or after t, which may lie outside the grid.
func (g Grid) index(t int64) int {
	return int(math.Ceil(float64(t-g.Start) / float64(g.Step)))
}

// Row is a series of the result.
type Row struct {
	Labels labels.Labels
	Values []float64
	// Verdicts is nil while all steps are complete.
	Verdicts []Verdict
}

func (r *Row) mark(i int, verdict Verdict) {
	if r.Verdicts == nil {
		r.Verdicts = make([]Verdict, len(r.Values))
	}
	r.Verdicts[i] = max(r.Verdicts[i], verdict)
}

// Tracker carries the losses of one expression from one read to the next, which
// may repeat steps. Its zero value is ready for use, by one goroutine at a time.
type Tracker struct {
	stopped map[rawKey]*stopped
	watched map[rowKey]*watch
}

// rawKey and rowKey name a raw series and a result series, for one input.
type (
	rawKey struct {
		input  int
		labels string
	}
	rowKey rawKey
)

// watch is what is remembered of a result series that has had losses.
type watch struct {
	labels labels.Labels
	// losses are by the time of their first step.
	losses map[int64]*record
}

// record is the state of one loss.
type record struct {
	// reference is the result before it, or NaN.
	reference float64
	// closed is the last step at which it counts.
	closed int64

	// Where only counts are known: samples is the count before it, and peak the largest share of that which
	// has been missing. explained is the share of series that ended on purpose.
	samples, peak, explained float64
	// material is set once the value has fallen with it.
	material bool
}

const never = math.MaxInt64

// Watched returns the result series with a loss that may last into a grid. They must be judged even if they are absent.
func (t *Tracker) Watched(grid Grid) []labels.Labels {
	var all []labels.Labels
	for _, w := range t.watched {
		for onset, r := range w.losses {
			if onset >= grid.Start-longLimit && r.closed >= grid.Start {
				all = append(all, w.labels)
				break
			}
		}
	}
	return all
}

// rewind forgets what is too old to count in a grid.
func (t *Tracker) rewind(grid Grid) {
	if t.watched == nil {
		t.stopped, t.watched = map[rawKey]*stopped{}, map[rowKey]*watch{}
	}
	oldest := grid.Start - longLimit
	maps.DeleteFunc(t.stopped, func(_ rawKey, s *stopped) bool { return s.seen < oldest })
	maps.DeleteFunc(t.watched, func(_ rowKey, w *watch) bool {
		maps.DeleteFunc(w.losses, func(onset int64, _ *record) bool { return onset < oldest })
		return len(w.losses) == 0
	})
}

// watch returns the memory of a row, to be judged from a time on. It is lost unless it is passed to keep.
func (t *Tracker) watch(input int, row *Row, from int64) (rowKey, *watch) {
	key := rowKey{input, string(row.Labels.Bytes(nil))}
	w := t.watched[key]
	if w == nil {
		return key, &watch{labels: row.Labels, losses: map[int64]*record{}}
	}
	for _, r := range w.losses {
		if r.closed >= from {
			r.closed = never
		}
	}
	return key, w
}

func (t *Tracker) keep(key rowKey, w *watch) {
	if len(w.losses) > 0 {
		t.watched[key] = w
	}
}

// fell reports whether a value is as low as if a share of the input had gone and nothing had taken its place.
func fell(reference, value, share float64) bool {
	if math.IsNaN(value) {
		return !math.IsNaN(reference)
	}
	return reference-value > min(share/2, mostFall)*math.Abs(reference)
}

// larger ignores NaN.
func larger(a, b float64) float64 {
	if math.IsNaN(a) || b > a {
		return b
	}
	return a
}
