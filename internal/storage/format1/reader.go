package format1

import (
	"encoding/binary"
	"math"
)

// reader takes values off the front of a state. After the first one that does
// not fit, all are zero and bad is set.
type reader struct {
	data []byte
	bad  bool
}

func (r *reader) require(holds bool) { r.bad = r.bad || !holds }

func (r *reader) take(size int64) []byte {
	if r.require(size >= 0 && size <= int64(len(r.data))); r.bad {
		return nil
	}
	taken := r.data[:size]
	r.data = r.data[size:]
	return taken
}

func (r *reader) int() int64 {
	v, size := binary.Varint(r.data)
	if r.require(size > 0); r.bad {
		return 0
	}
	r.data = r.data[size:]
	return v
}

func (r *reader) bool() bool {
	v := r.int()
	r.require(v == 0 || v == 1)
	return v == 1
}

func (r *reader) float() float64 {
	if raw := r.take(8); raw != nil {
		return doubles(raw).at(0)
	}
	return 0
}

// list reads a length, and that many elements of the given size in bytes.
func (r *reader) list(size int64) []byte {
	length := r.int()
	r.require(length <= math.MaxInt32)
	return r.take(length * size)
}

// listOf is list where the length is known.
func (r *reader) listOf(length, size int64) []byte {
	r.require(r.int() == length)
	return r.take(length * size)
}

// skipInts also skips flags.
func (r *reader) skipInts(count int) {
	for range count {
		r.int()
	}
}

func (r *reader) skipFloats(count int64) { r.take(8 * count) }

func (r *reader) skipLists(count int, size int64) {
	for range count {
		r.list(size)
	}
}

// singles and doubles are lists of float32 and float64, left as they were saved.
type (
	singles []byte
	doubles []byte
)

func (s singles) len() int64 { return int64(len(s) / 4) }
func (d doubles) len() int64 { return int64(len(d) / 8) }

func (s singles) at(i int64) float64 {
	return float64(math.Float32frombits(binary.LittleEndian.Uint32(s[4*i:])))
}

func (d doubles) at(i int64) float64 {
	return math.Float64frombits(binary.LittleEndian.Uint64(d[8*i:]))
}

// known is false for NaN, and for values that no series was allowed to have.
func known(v float64) bool { return math.Abs(v) <= 1e30 }

// wrap is a remainder that is never negative.
func wrap(v, period int64) int64 { return (v%period + period) % period }
