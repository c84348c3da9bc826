package file

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/prometheus/prometheus/model/value"
)

// block is columns that share their times.
type block struct {
	// times are in Unix milliseconds; where local is set, as if the zone were UTC.
	times []int64
	local []bool
	// lines is nil for JSON.
	lines   []int32
	columns []Column
}

// pick returns a block of the given rows.
func (b *block) pick(rows []int) *block {
	picked := &block{times: pick(b.times, rows), local: pick(b.local, rows), lines: pick(b.lines, rows)}
	for _, column := range b.columns {
		picked.columns = append(picked.columns, Column{Labels: column.Labels, Values: pick(column.Values, rows)})
	}
	return picked
}

func pick[T any](from []T, rows []int) []T {
	if from == nil {
		return nil
	}
	picked := make([]T, len(rows))
	for i, row := range rows {
		picked[i] = from[row]
	}
	return picked
}

// place says where a row is, for a message.
func (b *block) place(row int) string {
	if b.lines == nil {
		return b.columns[0].Labels.String()
	}
	return fmt.Sprintf("line %d", b.lines[row])
}

func formatTime(t int64) string { return time.UnixMilli(t).UTC().Format(time.RFC3339Nano) }

// applyZone turns local times into instants. The order of the rows says which
// pass through an hour that the clocks repeat is meant.
func (b *block) applyZone(zone *time.Location) error {
	if b.local == nil || zone == time.UTC {
		return nil
	}
	row, direction := 0, 1
	if last := len(b.times) - 1; b.times[0] > b.times[last] {
		row, direction = last, -1
	}
	previous := int64(math.MinInt64)
	for ; row >= 0 && row < len(b.times); row += direction {
		if b.local[row] {
			first, second, exists := instants(b.times[row], zone)
			if !exists {
				return fmt.Errorf("%s: the clocks in %s skip %s, so the file is in another zone: set --timezone to that, or add the offset to the times",
					b.place(row), zone, time.UnixMilli(b.times[row]).UTC().Format(time.DateTime))
			}
			if b.times[row] = first; first <= previous && previous <= second {
				b.times[row] = second
			}
		}
		previous = b.times[row]
	}
	return nil
}

// instants returns when a zone's clocks first and last show a time.
func instants(wall int64, zone *time.Location) (first, second int64, exists bool) {
	offset := func(t int64) int64 {
		_, seconds := time.UnixMilli(t).In(zone).Zone()
		return int64(seconds) * 1000
	}
	first, second = wall-offset(wall-day), wall-offset(wall+day)
	if first == second {
		return first, second, true
	}
	if first+offset(first) != wall {
		first = second
	}
	if second+offset(second) != wall {
		second = first
	}
	return first, second, first+offset(first) == wall
}

// order sorts the rows by time, and merges those of the same time unless they disagree.
func (b *block) order() error {
	rising := true
	for i := 1; rising && i < len(b.times); i++ {
		rising = b.times[i] > b.times[i-1]
	}
	if rising {
		return nil
	}
	rows := make([]int, len(b.times))
	for i := range rows {
		rows[i] = i
	}
	slices.SortFunc(rows, func(x, y int) int { return cmp.Or(cmp.Compare(b.times[x], b.times[y]), x-y) })
	kept := rows[:1]
	for _, row := range rows[1:] {
		if last := kept[len(kept)-1]; b.times[row] != b.times[last] {
			kept = append(kept, row)
		} else if err := b.merge(last, row); err != nil {
			return err
		}
	}
	*b = *b.pick(kept)
	return nil
}

func (b *block) merge(into, from int) error {
	for _, column := range b.columns {
		switch old, v := column.Values[into], column.Values[from]; {
		case value.IsStaleNaN(old):
			column.Values[into] = v
		case !value.IsStaleNaN(v) && cmp.Compare(old, v) != 0:
			advice := "remove one"
			if len(b.columns) > 1 && timesRepeat(b.times) {
				advice += `, or if some columns are labels, name the one with the values "value"`
			} else if b.local != nil && b.local[from] {
				advice += ", or if the clocks went back then, set --timezone to the file's zone"
			}
			return fmt.Errorf("%s: the value for %s is %g, but %s has %g for the same time: %s",
				b.place(from), formatTime(b.times[from]), v, b.place(into), old, advice)
		}
	}
	return nil
}
