package anomaly

import (
	"encoding/binary"
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

const (
	tableDays    = 15 // today, and the same weekday twice before
	shortestSlot = 300
	noDay        = math.MinInt32
)

// A cell has 12 bits: a mark, a sign, and the size of a difference from its day's
// base. The size is μ-law coded, as the exponent and 6 bits of the fraction of 1 + difference/unit.
const (
	markBit, signBit = 1 << 11, 1 << 10
	unknownSize      = signBit - 1
	sizeShift        = 52 - 6
	oneBits          = 1023 << 52 // of the float64 1
	mostUnits        = 60_000
	// packingError is the share of a difference that a cell may lose.
	packingError = 0.01
)

// differences decodes a cell's sign and size.
var differences = func() (all [markBit]float32) {
	for size := range uint64(unknownSize) {
		all[size] = float32(math.Float64frombits(size<<sizeShift+oneBits) - 1)
		all[size|signBit] = -all[size]
	}
	all[unknownSize] = float32(math.NaN())
	return all
}()

// dayTable holds the mean of each slot of the last two weeks, by the local clock.
// A slot is marked if the flag was up in it.
type dayTable struct {
	slotSeconds, slots int
	rows               [tableDays]row
	cells              []byte // the days of one slot lie together, since they are read together
}

// row describes one day of a dayTable.
type row struct {
	base, unit float64
	day        int32
	rise       float32 // since the day before, if that was of the same kind; else NaN
}

func newDayTable(step int) dayTable {
	t := dayTable{slotSeconds: (shortestSlot + step - 1) / step * step}
	t.slots = (calendar.Day + t.slotSeconds - 1) / t.slotSeconds
	t.cells = make([]byte, t.slots*tableDays*3/2+1)
	return t
}

// cell returns the bytes that start with a cell, and how many of their bits precede it.
func (t *dayTable) cell(row, slot int) (bytes []byte, shift int) {
	i := slot*tableDays + row
	return t.cells[i+i>>1:], i & 1 * 4
}

// get returns NaN for a slot that was never set.
func (t *dayTable) get(row, slot int) (value float64, marked bool) {
	bytes, shift := t.cell(row, slot)
	cell := binary.LittleEndian.Uint16(bytes) >> shift
	return t.rows[row].base + t.rows[row].unit*float64(differences[cell%markBit]), cell&markBit != 0
}

func (t *dayTable) set(row, slot int, value float64, marked bool) {
	r := &t.rows[row]
	side, size := sideOf(value - r.base)
	if size > mostUnits*r.unit {
		t.coarsen(row, size)
	}
	cell := uint16(unknownSize)
	if !math.IsNaN(value) {
		cell = uint16((math.Float64bits(1+size/r.unit)-oneBits+1<<(sizeShift-1))>>sizeShift) | uint16(side)*signBit
		if marked {
			cell |= markBit
		}
	}
	bytes, shift := t.cell(row, slot)
	binary.LittleEndian.PutUint16(bytes, binary.LittleEndian.Uint16(bytes)&^(0xfff<<shift)|cell<<shift)
}

// coarsen gives a row a unit in which a difference fits with room to spare.
func (t *dayTable) coarsen(row int, size float64) {
	_, exponent := math.Frexp(size)
	fine := *t
	t.rows[row].unit = math.Ldexp(1, exponent-13)
	for slot := range t.slots {
		if value, marked := fine.get(row, slot); !math.IsNaN(value) {
			t.set(row, slot, value, marked)
		}
	}
}
