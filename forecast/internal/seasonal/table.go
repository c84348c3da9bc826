// Package seasonal learns the shapes that repeat in a series: by the hour, the
// day, the week and the month, and by periods that it finds itself.
package seasonal

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
	"github.com/promcast/promcast/internal/vector"
)

const mostDepth = len(vector.Sample{})

var unknown = float32(math.NaN())

// table holds the mean of each slot of the last few periods. A position counts
// slots of local time since 1970.
type table struct {
	slots, depth int
	// A slot's column is its base plus depth offsets, newest first.
	bases   []float32
	offsets []vector.Half

	open       int64 // the first position that is not stored yet
	sum, count float64
}

// tableCells is how many offsets a table needs. Columns are read whole, so the last needs room after it.
func tableCells(slots, depth int) int { return (slots-1)*depth + mostDepth }

func newTable(slots, depth int, offsets []vector.Half) table {
	t := table{slots: slots, depth: depth, bases: make([]float32, slots), offsets: offsets, open: math.MinInt32}
	t.clear()
	return t
}

func (t *table) clear() {
	for i := range t.offsets {
		t.offsets[i] = vector.ToHalf(math.NaN())
	}
}

// add takes a sample. One from an hour that the clocks repeat is left out.
func (t *table) add(position int64, value float64) {
	if position == t.open {
		t.sum += value
		t.count++
	}
}

// mean is that of the open slot; NaN if it has no sample.
func (t *table) mean() float32 { return float32(t.sum / t.count) }

// advance stores the open slot, and gaps for those up to a later position.
func (t *table) advance(position int64) {
	if t.count > 0 {
		t.push(t.mean())
	}
	if position-t.open >= int64(t.slots*t.depth) {
		t.clear()
		t.open = position
	}
	for slot := numeric.Wrap(t.open, t.slots); t.open < position; t.open++ {
		column := t.offsets[slot*t.depth:][:t.depth]
		copy(column[1:], column)
		column[0] = vector.ToHalf(math.NaN())
		if slot++; slot == t.slots {
			slot = 0
		}
	}
}

// bridge stores the open slot, and a straight line from it to a value at a later position.
func (t *table) bridge(position int64, value float32) {
	from, slope := t.mean(), (value-t.mean())/float32(position-t.open)
	for first := t.open; t.open < position; {
		t.push(from + slope*float32(t.open-first))
	}
}

// push stores a value for the open slot, and opens the next.
func (t *table) push(mean float32) {
	slot := numeric.Wrap(t.open, t.slots)
	var column [mostDepth + 1]float32
	vector.Unpack(column[1:], t.offsets[slot*t.depth:], t.bases[slot])
	column[0] = mean
	// Halves are exact only near the base, so no outlier may become it.
	if base := middleOf(mean, column[1], column[2]); known(base) {
		t.bases[slot] = base
	} else if !slices.ContainsFunc(column[1:t.depth], known) {
		t.bases[slot] = mean
	}
	var packed [mostDepth]vector.Half
	vector.Pack(packed[:], column[:], t.bases[slot])
	copy(t.offsets[slot*t.depth:][:t.depth], packed[:])
	t.open, t.sum, t.count = t.open+1, 0, 0
}

func known(v float32) bool { return !math.IsNaN(float64(v)) }

func middleOf(a, b, c float32) float32 { return max(min(a, b), min(max(a, b), c)) }

// back returns how many periods before a position its slot was last stored. It is at most 0 for one that is.
func (t *table) back(position int64) int {
	ahead := position - t.open
	if ahead < 0 {
		return -int((-ahead - 1) / int64(t.slots))
	}
	return int(ahead/int64(t.slots)) + 1
}

// column sets dst to the slot's values from back periods before a position on, newest first.
func (t *table) column(dst *vector.Sample, position int64, back int) {
	slot := numeric.Wrap(position, t.slots)
	vector.Unpack(dst[:], t.offsets[slot*t.depth:], t.bases[slot])
	stored := t.depth
	if newer := back - t.back(position); newer > 0 {
		stored = copy(dst[:], dst[min(newer, stored):stored])
	} else if newer < 0 {
		stored = 0
	}
	for i := stored; i < mostDepth; i++ {
		dst[i] = unknown
	}
}

// cell returns a stored position's value, or NaN, and the base of its column.
func (t *table) cell(position int64) (value, base float32) {
	slot, age := numeric.Wrap(position, t.slots), -t.back(position)
	if age < 0 || age >= t.depth {
		return unknown, unknown
	}
	return t.bases[slot] + float32(t.offsets[slot*t.depth+age].Float()), t.bases[slot]
}

func (t *table) state(c *codec.Codec) {
	c.Floats32(t.bases)
	codec.Words(c, t.offsets)
	c.Float(&t.sum, &t.count)
	c.Int64(&t.open)
	t.open = min(max(t.open, math.MinInt32), 1<<50)
}
