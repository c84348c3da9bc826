// Package seasonal learns the shapes that repeat in a series: by day, by week,
// by the hour, and by a period that it finds itself.
package seasonal

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/codec"
)

const (
	leastSlotSeconds = 300
	leastDays        = 21
	mostDays         = 56
)

// days holds the mean of each slot of each recent local day.
type days struct {
	slots, rows int
	means       []float32
	today       int64
}

func newDays(slots int) days {
	rows := min(mostDays, leastDays*(calendar.Day/leastSlotSeconds)/slots)
	return days{slots: slots, rows: rows, means: numeric.Unknowns[float32](slots * rows)}
}

func (d *days) cell(day int64, slot int) *float32 {
	return &d.means[slot*d.rows+int((day+int64(d.rows))%int64(d.rows))]
}

func (d *days) set(day int64, slot int, mean float64) { *d.cell(day, slot) = float32(mean) }

// collect appends the known means of a slot on the days that keep accepts,
// newest first from day, until dst is full or span days are searched.
func (d *days) collect(dst []float64, day int64, slot, span int, keep func(day int64) bool) []float64 {
	column := d.means[slot*d.rows:][:d.rows]
	row := int((day + int64(d.rows)) % int64(d.rows))
	for back := 0; back < min(span, d.rows) && len(dst) < cap(dst); back++ {
		if v := float64(column[row]); !math.IsNaN(v) && (keep == nil || keep(day-int64(back))) {
			dst = append(dst, v)
		}
		if row--; row < 0 {
			row = d.rows - 1
		}
	}
	return dst
}

func (d *days) state(c *codec.Codec) {
	c.Floats32(d.means)
	c.Int64(&d.today)
}
