package seasonal

import (
	"time"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// The shapes of a day, each a robust average of earlier days at the same local time.
const (
	Sharp     = iota // the last week, minute by minute
	Smooth           // the last week, smoothed
	Kind             // the last weekdays, or the last weekend days
	Week             // the same weekday
	WeekSharp        // the same weekday, minute by minute
	Shapes
)

// The profiles behind the shapes.
const (
	anyDay = iota
	workday
	weekend
	nextDay // the weekday on which each slot comes next
	profiles
)

const mostDetailSlots = 1440

// Daily learns the shapes of the day and the week in local time.
type Daily struct {
	calendar    *calendar.Calendar
	days        days
	raw, smooth [profiles][]float32 // by slot
	radius      int
	// detail is how each minute differs from the mean of its slot; nil if a slot is one step.
	detail []float32

	// The open slot.
	slot                 int
	sum, count           float64
	minutes, minuteCount [mostDetailSlots * leastSlotSeconds / calendar.Day]float64
}

// NewDaily returns a Daily that has seen nothing.
func NewDaily(cal *calendar.Calendar) *Daily {
	slots := calendar.Day / max(cal.Step(), leastSlotSeconds)
	d := &Daily{calendar: cal, days: newDays(slots), radius: int(smoothSeconds) * slots / calendar.Day}
	for i := range profiles {
		d.raw[i], d.smooth[i] = numeric.Unknowns[float32](slots), numeric.Unknowns[float32](slots)
	}
	if perDay := calendar.Day / cal.Step(); perDay >= 2*slots {
		d.detail = make([]float32, slots*(min(perDay, mostDetailSlots)/slots))
	}
	return d
}

// Observe takes every step once; the value is NaN if it is not to be learnt.
func (d *Daily) Observe(index int64, value float64) {
	now := d.calendar.At(index)
	if slot := now.Second * d.days.slots / calendar.Day; slot != d.slot || now.Day != d.days.today {
		d.close()
		d.slot, d.days.today = slot, now.Day
	}
	if !numeric.Known(value) {
		return
	}
	d.sum += value
	d.count++
	if d.detail != nil {
		minute := now.Second*len(d.detail)/calendar.Day - d.slot*(len(d.detail)/d.days.slots)
		d.minutes[minute] += value
		d.minuteCount[minute]++
	}
}

// close stores the open slot and brings its profiles up to date.
func (d *Daily) close() {
	today, slot, mean := d.days.today, d.slot, d.sum/d.count
	d.days.set(today, slot, mean)
	var buffer [mostDays]float64
	if d.count > 0 {
		d.raw[anyDay][slot] = midmean(d.days.collect(buffer[:0:int(recentDays)], today, slot, everyDay))
		if workdays.has(weekday(today)) {
			d.raw[workday][slot] = midmean(d.days.collect(buffer[:0:int(recentWorkdays)], today, slot, workdays))
		} else {
			d.raw[weekend][slot] = midmean(d.days.collect(buffer[:0:int(recentWeekendDays)], today, slot, everyDay^workdays))
		}
		d.closeDetail(mean)
	}
	d.raw[nextDay][slot] = d.sameWeekday(today, slot, weekday(today+1))
	// A slot is smoothed once its later neighbours are in, and then rests until its day comes.
	centre := (slot - d.radius + d.days.slots) % d.days.slots
	for i := range profiles {
		d.smooth[i][centre] = smoothAt(d.raw[i], centre, d.radius)
	}
	d.sum, d.count = 0, 0
	clear(d.minutes[:])
	clear(d.minuteCount[:])
}

func (d *Daily) closeDetail(mean float64) {
	if d.detail == nil {
		return
	}
	var buffer [mostDays]float64
	seen := float64(len(d.days.collect(buffer[:0:int(detailDays)], d.days.today, d.slot, everyDay)))
	minutes := len(d.detail) / d.days.slots
	for minute := range minutes {
		if d.minuteCount[minute] > 0 {
			detail := &d.detail[d.slot*minutes+minute]
			*detail += float32((d.minutes[minute]/d.minuteCount[minute] - mean - float64(*detail)) / seen)
		}
	}
}

func (d *Daily) sameWeekday(newest int64, slot int, day time.Weekday) float32 {
	var buffer [mostDays]float64
	return midmean(d.days.collect(buffer[:0:int(recentWeeks)], newest, slot, 1<<day))
}

// midmean is the mean of the values that are left when both ends are trimmed; NaN if there are none.
func midmean(values []float64) float32 {
	numeric.Sort(values)
	cut := min(int(trim*float64(len(values))+0.5), max(len(values)-1, 0)/2)
	sum := 0.0
	for _, v := range values[cut : len(values)-cut] {
		sum += v
	}
	return float32(sum / float64(len(values)-2*cut))
}

func smoothAt(profile []float32, centre, radius int) float32 {
	var sum, weights float64
	at := (centre - radius + len(profile)) % len(profile)
	for offset := -radius; offset <= radius; offset++ {
		if v := float64(profile[at]); numeric.Known(v) {
			weight := float64(radius + 1 - max(offset, -offset))
			sum += weight * v
			weights += weight
		}
		if at++; at == len(profile) {
			at = 0
		}
	}
	return float32(sum / weights)
}

// At sets each shape's value at a step that has not been observed. They are
// all NaN before that time of day has been seen.
func (d *Daily) At(index int64, shapes *[Shapes]float64) {
	when, slots := d.calendar.At(index), d.days.slots
	slot := when.Second * slots / calendar.Day
	sharp := float64(d.raw[anyDay][slot])
	if !numeric.Known(sharp) {
		*shapes = [Shapes]float64{sharp, sharp, sharp, sharp, sharp}
		return
	}
	neighbour, share, detail := slot, 0.0, 0.0
	if d.detail != nil {
		detail = float64(d.detail[when.Second*len(d.detail)/calendar.Day])
		neighbour, share = d.neighbour(slot, when.Second)
	}
	between := func(profile int, fallback float64) float64 {
		here := float64(d.smooth[profile][slot])
		return numeric.Or(here+share*(float64(d.smooth[profile][neighbour])-here), fallback)
	}
	kind := workday
	if when.Weekend() {
		kind = weekend
	}
	shapes[Sharp] = sharp + detail
	shapes[Smooth] = between(anyDay, sharp)
	shapes[Kind] = between(kind, shapes[Smooth])
	// The profile nextDay holds only the slots that have been smoothed since they last came.
	away := (when.Day-d.days.today)*int64(slots) + int64(slot-d.slot)
	if away < int64(slots-d.radius-1) && !when.Holiday {
		shapes[Week] = between(nextDay, shapes[Kind])
		shapes[WeekSharp] = numeric.Or(float64(d.raw[nextDay][slot]), sharp) + detail
		return
	}
	newest := d.days.today
	if slot >= d.slot {
		newest--
	}
	shapes[Week] = numeric.Or(float64(d.sameWeekday(newest, slot, when.Weekday)), shapes[Kind])
	shapes[WeekSharp] = shapes[Week] + detail
}

// neighbour returns the slot on the nearer side of a step, and its share in an interpolation.
func (d *Daily) neighbour(slot, second int) (int, float64) {
	slots := d.days.slots
	share := float64((second+d.calendar.Step()/2)*slots)*(1.0/calendar.Day) - float64(slot) - 0.5
	switch {
	case share < 0 && slot == 0:
		return slots - 1, -share
	case share < 0:
		return slot - 1, -share
	case slot == slots-1:
		return 0, share
	}
	return slot + 1, share
}

// State saves or loads all that was learnt.
func (d *Daily) State(c *codec.Codec) {
	d.days.state(c)
	c.Floats32(d.raw[:]...)
	c.Floats32(d.smooth[:]...)
	c.Floats32(d.detail)
	c.Bounded(&d.slot, d.days.slots-1)
	c.Float(&d.sum, &d.count)
	c.Floats(d.minutes[:], d.minuteCount[:])
}
