package seasonal

import (
	"math"
	"time"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/codec"
)

// The shapes of a day, each a robust average of earlier days at the same local time.
const (
	Sharp = iota // the last week, minute by minute
	Short        // the last week, smoothed
	Long         // all days that are kept, smoothed more
	Kind         // the last weekdays, or the last weekend days
	Week         // the same weekday
	Shapes
)

const mostDetailSlots = 1440

// Daily learns the shapes of the day and the week in local time.
type Daily struct {
	calendar *calendar.Calendar
	days     days
	// By slot; raw[1] and smooth[1] are the long profile, and the last two those of weekdays and weekends.
	raw, smooth [4][]float32
	radius      [4]int
	// detail is how each minute differs from the mean of its slot; nil if a slot is one step.
	detail []float32

	slot       int
	weekend    bool
	sum, count float64
	open       [8]float64 // sums by minute of the open slot
	openCount  [8]float64
	spread     float64
}

// NewDaily returns a Daily that has seen nothing.
func NewDaily(cal *calendar.Calendar) *Daily {
	slots := calendar.Day / max(cal.Step(), leastSlotSeconds)
	d := &Daily{calendar: cal, days: newDays(slots)}
	for i, radius := range [4]float64{shortRadius, longRadius, shortRadius, shortRadius} {
		d.raw[i], d.smooth[i] = numeric.Unknowns[float32](slots), numeric.Unknowns[float32](slots)
		d.radius[i] = int(radius) * slots / (calendar.Day / leastSlotSeconds)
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
		d.slot, d.days.today, d.weekend = slot, now.Day, now.Weekend()
	}
	if !numeric.Known(value) {
		return
	}
	d.sum += value
	d.count++
	if d.detail != nil {
		minute := now.Second*len(d.detail)/calendar.Day - d.slot*(len(d.detail)/d.days.slots)
		d.open[minute] += value
		d.openCount[minute]++
	}
}

func weekday(day int64) time.Weekday { return time.Weekday((day + 7 + int64(time.Thursday)) % 7) }
func isWeekend(day int64) bool       { return calendar.Moment{Weekday: weekday(day)}.Weekend() }
func isWorkday(day int64) bool       { return !isWeekend(day) }

// close stores the open slot and brings its profiles up to date.
func (d *Daily) close() {
	today, slot, mean := d.days.today, d.slot, d.sum/d.count
	d.days.set(today, slot, mean)
	if d.count > 0 {
		var buffer [mostDays]float64
		d.raw[0][slot] = midmean(d.days.collect(buffer[:0:int(shortDays)], today, slot, mostDays, nil), shortTrim)
		d.raw[1][slot] = midmean(d.days.collect(buffer[:0:leastDays], today, slot, mostDays, nil), longTrim)
		if d.weekend {
			d.raw[3][slot] = midmean(d.days.collect(buffer[:0:int(kindDays)-1], today, slot, mostDays, isWeekend), shortTrim)
		} else {
			d.raw[2][slot] = midmean(d.days.collect(buffer[:0:int(kindDays)], today, slot, mostDays, isWorkday), shortTrim)
		}
		d.closeDetail(mean)
	}
	for i := range d.raw {
		// A slot is smoothed once its later neighbours are in, and then rests until its day comes.
		centre := (slot - d.radius[i] + d.days.slots) % d.days.slots
		d.smooth[i][centre] = smoothAt(d.raw[i], centre, d.radius[i])
	}
	d.sum, d.count, d.open, d.openCount = 0, 0, [8]float64{}, [8]float64{}
}

func (d *Daily) closeDetail(mean float64) {
	if d.detail == nil {
		return
	}
	var buffer [mostDays]float64
	seen := float64(len(d.days.collect(buffer[:0:int(detailDays)], d.days.today, d.slot, mostDays, nil)))
	minutes := len(d.detail) / d.days.slots
	for minute := range minutes {
		if d.openCount[minute] > 0 {
			detail := &d.detail[d.slot*minutes+minute]
			*detail += float32((d.open[minute]/d.openCount[minute] - mean - float64(*detail)) / seen)
		}
	}
}

// midmean is the mean of the values that are left when a share is trimmed off each end.
func midmean(values []float64, trim float64) float32 {
	numeric.Sort(values)
	cut := min(int(trim*float64(len(values))+0.5), (len(values)-1)/2)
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

// At returns each shape's value at a step that has not been observed. They are
// all NaN before that time of day has been seen.
func (d *Daily) At(index int64) (shapes [Shapes]float64) {
	when, slots := d.calendar.At(index), d.days.slots
	slot := when.Second * slots / calendar.Day
	shapes[Sharp] = float64(d.raw[0][slot])
	if !numeric.Known(shapes[Sharp]) {
		return [Shapes]float64{math.NaN(), math.NaN(), math.NaN(), math.NaN(), math.NaN()}
	}
	neighbour, share := slot, 0.0
	if d.detail != nil {
		shapes[Sharp] += float64(d.detail[when.Second*len(d.detail)/calendar.Day])
		share = float64((when.Second+d.calendar.Step()/2)*slots)/calendar.Day - float64(slot) - 0.5
		if share < 0 {
			share, neighbour = -share, slot-1
		} else {
			neighbour = slot + 1
		}
		neighbour = (neighbour + slots) % slots
	}
	between := func(profile []float32, fallback float64) float64 {
		here := float64(profile[slot])
		return numeric.Or(here+share*(float64(profile[neighbour])-here), fallback)
	}
	shapes[Short] = between(d.smooth[0], shapes[Sharp])
	shapes[Long] = between(d.smooth[1], shapes[Short])
	kind := 2
	if when.Weekend() {
		kind = 3
	}
	shapes[Kind] = between(d.smooth[kind], shapes[Short])
	here := d.sameWeekday(when, slot)
	if share > 0 && max(neighbour-slot, slot-neighbour) == 1 {
		here += share * numeric.Or(d.sameWeekday(when, neighbour)-here, 0)
	}
	shapes[Week] = numeric.Or(here, shapes[Kind])
	return shapes
}

func (d *Daily) sameWeekday(when calendar.Moment, slot int) float64 {
	// The newest closed day that has the target's weekday.
	newest := d.days.today
	if slot >= d.slot {
		newest--
	}
	back := (int(weekday(newest)) - int(when.Weekday) + 7) % 7
	var buffer [8]float64
	values := buffer[:0:int(weeks)]
	column := d.days.means[slot*d.days.rows:][:d.days.rows]
	row := int(uint32(newest+int64(2*len(column))) % uint32(len(column)))
	for ; back < len(column) && len(values) < cap(values); back += 7 {
		at := row - back
		if at < 0 {
			at += len(column)
		}
		if v := float64(column[at]); numeric.Known(v) {
			values = append(values, v)
		}
	}
	return numeric.Median(values)
}

// State saves or loads all that was learnt.
func (d *Daily) State(c *codec.Codec) {
	d.days.state(c)
	c.Floats32(d.raw[:]...)
	c.Floats32(d.smooth[:]...)
	c.Floats32(d.detail)
	c.Bounded(&d.slot, d.days.slots-1)
	c.Bool(&d.weekend)
	c.Float(&d.sum, &d.count)
	c.Floats(d.open[:], d.openCount[:])
}
