package format1

import (
	"encoding/binary"
	"math"
	"time"
)

const tableDays = 15

// dayTable is the anomaly detector's: the mean of each slot of the last local
// days. A slot is five minutes, rounded up to whole steps.
type dayTable struct {
	slotSeconds int64
	pages       [tableDays]page
	// The slot that was being filled.
	openDay, openSlot int64
	openMean          float64
	// After a lasting change of level, the days before changeDay were moved to
	// the new level. shift + gain*value moves them back, unless gain is 0.
	changeDay   int64
	shift, gain float64
	// offset is that of local time from UTC. On the day clockDay it had jumped by clockSlots.
	offset, clockDay, clockSlots int64

	hours hourTable
}

// page is one day. Its slots are differences from base, of two bytes each.
type page struct {
	day   int64
	base  float64
	slots []byte
}

func (t *dayTable) read(r *reader, step int64) {
	t.slotSeconds = (300 + step - 1) / step * step
	r.skipInts(7)
	r.skipFloats(3)
	t.changeDay = r.int()
	r.skipInts(2)
	undone := r.int() > 0
	if t.shift, t.gain = r.float(), r.float(); undone {
		t.gain = 0
	}
	r.skipFloats(1)

	r.skipInts(1)
	r.skipFloats(1)
	t.offset, t.clockSlots, t.clockDay = r.int(), r.int(), r.int()
	r.require(max(t.offset, -t.offset) < 2*day && max(t.clockSlots, -t.clockSlots) < 2*day/t.slotSeconds+2)
	for i := range t.pages {
		p := &t.pages[i]
		p.day = r.int()
		r.skipInts(1)
		p.base = r.float()
		r.skipFloats(3)
		p.slots = r.listOf(2*((day+t.slotSeconds-1)/t.slotSeconds), 1)
	}
	t.openDay, t.openSlot = r.int(), r.int()
	r.skipInts(4)
	r.skipFloats(3)
	r.skipInts(2)
	r.skipFloats(8)
	t.openMean = r.float() / r.float()
	r.skipFloats(8)
	t.hours.read(r)
	skipThresholds(r)
}

// skipThresholds skips the rest of the detector, which holds no values of the series.
func skipThresholds(r *reader) {
	const listsOfPeaks = 9
	// Readings.
	r.skipLists(1, 8)
	r.skipFloats(4)
	// Records.
	r.skipInts(1)
	r.skipLists(listsOfPeaks, 4)
	r.skipInts(3)
	r.skipLists(15*listsOfPeaks, 4)
	for range 8 {
		r.skipLists(listsOfPeaks, 4)
		r.skipInts(3)
	}
	r.skipLists(3*listsOfPeaks, 4)
	// The open incident.
	r.skipInts(7)
	r.skipLists(1, 8)
	r.skipFloats(6)
	r.skipLists(listsOfPeaks, 4)
}

// mean returns that of a slot, or NaN, and how far rounding may have moved it.
func (t *dayTable) mean(localDay, slot int64) (mean, rounding float64) {
	if localDay == t.openDay && slot == t.openSlot {
		return t.openMean, 0
	}
	p := &t.pages[wrap(localDay, tableDays)]
	if p.day != localDay {
		return math.NaN(), 0
	}
	difference := bfloat(p.slots[2*slot:])
	mean, rounding = p.base+difference, math.Abs(difference)/100
	if t.gain != 0 && localDay < t.changeDay {
		return t.shift + t.gain*mean, 2 * math.Abs(t.gain) * rounding
	}
	return mean, rounding
}

// bfloat reads a bfloat16 whose last bit is a flag.
func bfloat(raw []byte) float64 {
	return float64(math.Float32frombits(uint32(binary.LittleEndian.Uint16(raw)&^1) << 16))
}

// localTime is a day since 1970 and a second of it.
type localTime struct{ day, second int64 }

// clock gives the local time that the tables were kept in.
type clock struct {
	table *dayTable
	zone  *time.Location // nil if the table's own offsets must do
	// The zone's offset holds from and until these Unix times.
	from, until, offset int64
}

// newClock uses zone only if it agrees with the saved offset, since the setting may have changed.
func (s *State) newClock(zone *time.Location) clock {
	if zone != nil {
		if _, offset := s.Result.Time.In(zone).Zone(); int64(offset) != s.days.offset {
			zone = nil
		}
	}
	return clock{table: &s.days, zone: zone}
}

func (c *clock) at(unix int64) localTime {
	local := unix + c.offsetAt(unix)
	second := wrap(local, day)
	return localTime{(local - second) / day, second}
}

func (c *clock) offsetAt(unix int64) int64 {
	if t := c.table; c.zone == nil {
		// Only the day of a clock change was saved. Most happen at two in the morning.
		if before := t.offset - t.clockSlots*t.slotSeconds; unix+before < t.clockDay*day+2*hour {
			return before
		}
		return t.offset
	}
	if unix < c.from || unix >= c.until {
		t := time.Unix(unix, 0).In(c.zone)
		_, offset := t.Zone()
		from, until := t.ZoneBounds()
		c.from, c.until, c.offset = from.Unix(), math.MaxInt64, int64(offset)
		if !until.IsZero() {
			c.until = until.Unix()
		}
	}
	return c.offset
}
