// Package seasonal learns the shapes that repeat in a series: by day, by week,
// by the hour, and by periods that it finds itself.
package seasonal

import (
	"fmt"
	"math"
	"time"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// Longer steps have fewer slots, and so room for more days.
const (
	leastSlotSeconds = 300
	leastDays        = 15
	mostDays         = 28
)

// weekdays is a set, with a bit for each time.Weekday.
type weekdays uint8

const (
	everyDay weekdays = 1<<7 - 1
	workdays          = everyDay &^ (1<<time.Saturday | 1<<time.Sunday)
)

func (w weekdays) has(day time.Weekday) bool { return w>>day&1 == 1 }

func weekday(day int64) time.Weekday { return time.Weekday((day + 7 + int64(time.Thursday)) % 7) }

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

func (d *days) row(day int64) int { return int((day + int64(d.rows)) % int64(d.rows)) }

func (d *days) set(day int64, slot int, mean float64) {
	d.means[slot*d.rows+d.row(day)] = float32(mean)
}

// collect fills dst, up to its capacity, with the known means of a slot on the
// wanted weekdays, going back from the newest day.
func (d *days) collect(dst []float64, newest int64, slot int, wanted weekdays) []float64 {
	column := d.means[slot*d.rows:][:d.rows]
	row, day := d.row(newest), weekday(newest)
	for back := 0; back < d.rows && len(dst) < cap(dst); back++ {
		if v := float64(column[row]); wanted.has(day) && numeric.Known(v) {
			dst = append(dst, v)
		}
		if row--; row < 0 {
			row = d.rows - 1
		}
		if day--; day < time.Sunday {
			day = time.Saturday
		}
	}
	return dst
}

func (d *days) state(c *codec.Codec) {
	c.Floats32(d.means)
	if c.Int64(&d.today); d.today < -1 || d.today > math.MaxInt32 {
		c.Fail(fmt.Errorf("state is of day %d", d.today))
	}
}
