package seasonal

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
	"github.com/promcast/promcast/internal/vector"
)

const (
	leastSlotSeconds = 300
	mostDetailSlots  = 1440
	detailDays       = 7
	// nearSlots are kept ready, from the one before the open slot on.
	nearSlots = 4
	// Shorter gaps are filled in, so that thinned history leaves whole days.
	mostBridgedSeconds = 75 * 60
)

// Days learns the shapes of the day, the week and the month in local time.
type Days struct {
	calendar *calendar.Calendar
	days     table
	weeks    table // by the hour
	hours    int   // slots of a day in weeks
	lags     lagErrors
	month    month
	near     [nearSlots]Shapes
	ready    int // how many of near are set
	// far remembers the last two slots that were asked for beyond near, until a slot is stored.
	far [2]struct {
		position int64
		weekend  calendar.Weekdays
		shapes   Shapes
	}

	// detail is how each minute differs from the mean of its slot; nil if a slot is one step.
	detail               []vector.Half
	minutes, minuteCount [mostDetailSlots * leastSlotSeconds / calendar.Day]float64
}

// NewDays returns a Days that has seen nothing.
func NewDays(cal *calendar.Calendar) *Days {
	slots := calendar.Day / max(cal.Step(), leastSlotSeconds)
	d := &Days{calendar: cal, hours: min(slots, 24)}
	detailCells, dayDepth, weekDepth := 0, mostDepth, mostDepth
	if perDay := calendar.Day / cal.Step(); perDay >= 2*slots {
		// The detail takes the memory of the oldest days and weeks.
		detailCells, dayDepth, weekDepth = slots*(min(perDay, mostDetailSlots)/slots), 14, 10
	}
	// One allocation wastes less than three.
	dayCells, weekCells := tableCells(slots, dayDepth), tableCells(7*d.hours, weekDepth)
	cells := make([]vector.Half, dayCells+weekCells+detailCells)
	d.days, d.weeks = newTable(slots, dayDepth, cells[:dayCells]), newTable(7*d.hours, weekDepth, cells[dayCells:][:weekCells])
	if detailCells > 0 {
		d.detail = cells[dayCells+weekCells:]
	}
	d.forget()
	return d
}

func position(when calendar.Moment, slots int) int64 {
	return when.Day*int64(slots) + int64(when.Second*slots/calendar.Day)
}

// Advance moves on to a step. It comes before At and Add for that step, whose
// value, unless it is NaN, closes a short gap.
func (d *Days) Advance(when calendar.Moment, value float64) {
	if hour := position(when, d.hours); hour > d.weeks.open {
		d.forget()
		d.month.learn(&d.weeks)
		d.weeks.advance(hour)
	}
	from, to := d.days.open, position(when, d.days.slots)
	if to <= from {
		return
	}
	if d.forget(); d.days.count > 0 {
		var earlier vector.Sample
		d.days.column(&earlier, from, 1)
		d.lags.add(&earlier, d.days.mean(), d.days.slots)
		d.closeDetail(&earlier)
	}
	if d.days.count > 0 && numeric.Known(value) && (to-from)*calendar.Day <= mostBridgedSeconds*int64(d.days.slots) {
		d.days.bridge(to, float32(value))
	} else {
		d.days.advance(to)
	}
	// After a gap another may follow. At long steps, what was worked out a few slots ago is days old.
	kept := d.ready - int(min(to-from, nearSlots))
	if d.ready = 0; to-from >= nearSlots || d.days.slots < 24 {
		return
	}
	copy(d.near[:], d.near[to-from:])
	for d.ready = max(kept, 0); d.ready < nearSlots; d.ready++ {
		d.estimate(&d.near[d.ready], to-1+int64(d.ready))
	}
}

func (d *Days) forget() {
	d.far[0].position, d.far[1].position = math.MinInt64, math.MinInt64
}

// Add learns a value, of which monthly was expected of the day of the month.
func (d *Days) Add(when calendar.Moment, value, monthly float64) {
	slot := position(when, d.days.slots)
	d.weeks.add(position(when, d.hours), value)
	d.days.add(slot, value-monthly)
	if d.detail != nil && slot == d.days.open {
		minute := when.Second * len(d.detail) / calendar.Day % (len(d.detail) / d.days.slots)
		d.minutes[minute] += value - monthly
		d.minuteCount[minute]++
	}
}

func (d *Days) closeDetail(earlier *vector.Sample) {
	defer clear(d.minutes[:])
	defer clear(d.minuteCount[:])
	if d.detail == nil || d.days.count < 2 || d.ready == 0 {
		return
	}
	seen, mean := 1.0, d.days.sum/d.days.count
	for _, v := range earlier[:detailDays-1] {
		if known(v) {
			seen++
		}
	}
	minutes := len(d.detail) / d.days.slots
	detail := d.detail[numeric.Wrap(d.days.open, d.days.slots)*minutes:][:minutes]
	// A slot that is far from earlier days holds an outlier, which must leave no mark on its minutes.
	distance := math.Abs(mean - numeric.Or(float64(d.near[1][Analog]), mean))
	rate, usual := 1/seen, 4*d.lags.least()
	if distance > usual {
		rate *= usual / distance * usual / distance
	}
	for minute, old := range detail {
		if d.minuteCount[minute] > 0 {
			detail[minute] = vector.ToHalf(old.Float() + rate*(d.minutes[minute]/d.minuteCount[minute]-mean-old.Float()))
		}
	}
}

// At sets the shapes at a step that has not been learnt. One that is not known yet is NaN.
func (d *Days) At(when calendar.Moment, shapes *Shapes) {
	// Unsigned division by a constant is the quickest.
	second, slots := uint(when.Second), uint(d.days.slots)
	slot := second * slots / calendar.Day
	at := when.Day*int64(slots) + int64(slot)
	here := d.slot(at)
	if *shapes = *here; d.detail == nil {
		return
	}
	share := float32(int(2*second+uint(d.calendar.Step()))*int(slots)-int(2*slot+1)*calendar.Day) * (0.5 / calendar.Day)
	if at++; share < 0 {
		at, share = at-2, -share
	}
	if neighbour := d.slot(at); known(neighbour[Smooth]) {
		for i := Smooth; i <= Yesterday; i++ {
			shapes[i] = here[i] + share*(neighbour[i]-here[i])
		}
	}
	detail := float32(d.detail[second*uint(len(d.detail))/calendar.Day].Float())
	shapes[Sharp], shapes[Analog], shapes[WeekSharp], shapes[Detail] = here[Sharp]+detail, here[Analog]+detail, here[WeekSharp]+detail, detail
}

// Unseen returns how many days lie between a step and the newest day that its shapes are made of.
func (d *Days) Unseen(when calendar.Moment) int {
	return max(d.days.back(position(when, d.days.slots))-1, 0)
}

func (d *Days) slot(position int64) *Shapes {
	if i := position - d.days.open + 1; 0 <= i && i < int64(d.ready) {
		return &d.near[i]
	}
	far := &d.far[position&1]
	if far.position != position || far.weekend != d.calendar.Weekend() {
		far.position, far.weekend = position, d.calendar.Weekend()
		d.estimate(&far.shapes, position)
	}
	return &far.shapes
}

// State saves or loads all that was learnt.
func (d *Days) State(c *codec.Codec) {
	d.forget()
	d.days.state(c)
	d.weeks.state(c)
	d.lags.state(c)
	d.month.state(c)
	c.Bounded(&d.ready, nearSlots)
	for i := range d.near {
		c.Floats32(d.near[i][:])
	}
	codec.Words(c, d.detail)
	c.Floats(d.minutes[:], d.minuteCount[:])
}
