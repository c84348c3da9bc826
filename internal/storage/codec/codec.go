// Package codec saves and loads learnt state. One State method describes a
// value in both directions, so that writer and reader cannot drift apart.
package codec

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

var errTruncated = errors.New("state is truncated")

// Codec either appends values to a buffer or fills them from one. After the
// first error every call does nothing, so callers check only Err.
type Codec struct {
	buf     []byte
	loading bool
	err     error
}

// Saver returns a Codec that appends to buf.
func Saver(buf []byte) *Codec { return &Codec{buf: buf} }

// Loader returns a Codec that reads from data.
func Loader(data []byte) *Codec { return &Codec{buf: data, loading: true} }

// Loading reports whether values are being filled rather than saved.
func (c *Codec) Loading() bool { return c.loading }

// Buffer returns what a Saver has written, or what a Loader has not yet read.
func (c *Codec) Buffer() []byte { return c.buf }

// Err returns the first error.
func (c *Codec) Err() error { return c.err }

// Fail records err unless an earlier error stands.
func (c *Codec) Fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

// Int64 saves or loads a signed varint.
func (c *Codec) Int64(v *int64) {
	if !c.loading {
		c.buf = binary.AppendVarint(c.buf, *v)
		return
	}
	loaded, size := binary.Varint(c.buf)
	if size <= 0 {
		c.Fail(errTruncated)
	}
	if c.err == nil {
		*v, c.buf = loaded, c.buf[size:]
	}
}

// Int saves or loads integers that are never used as an index or a length.
func (c *Codec) Int(values ...*int) {
	for _, v := range values {
		wide := int64(*v)
		c.Int64(&wide)
		*v = int(wide)
	}
}

// Bounded saves or loads an index or a length, which must lie in [0, most].
func (c *Codec) Bounded(v *int, most int) {
	loaded := *v
	c.Int(&loaded)
	if loaded < 0 || loaded > most {
		c.Fail(fmt.Errorf("state holds %d where 0 to %d is allowed", loaded, most))
		return
	}
	*v = loaded
}

// Index saves or loads the index of a step, which is neither negative nor near overflow.
func (c *Codec) Index(v *int64) {
	if c.Int64(v); *v < 0 || *v > 1<<40 {
		c.Fail(fmt.Errorf("state holds step %d", *v))
	}
}

// Bool saves or loads flags.
func (c *Codec) Bool(values ...*bool) {
	for _, v := range values {
		bit := 0
		if *v {
			bit = 1
		}
		c.Bounded(&bit, 1)
		*v = bit == 1
	}
}

// Float saves or loads numbers, bit for bit.
func (c *Codec) Float(values ...*float64) {
	for _, v := range values {
		if !c.loading {
			c.buf = binary.LittleEndian.AppendUint64(c.buf, math.Float64bits(*v))
		} else if raw := c.take(8); raw != nil {
			*v = math.Float64frombits(binary.LittleEndian.Uint64(raw))
		}
	}
}

// Floats saves or loads slices in place; their lengths must match on loading.
func (c *Codec) Floats(slices ...[]float64) {
	for _, s := range slices {
		c.sameLength(len(s))
		for i := range s {
			c.Float(&s[i])
		}
	}
}

// Floats32 is Floats for single precision.
func (c *Codec) Floats32(slices ...[]float32) {
	for _, s := range slices {
		c.sameLength(len(s))
		if !c.loading {
			for _, v := range s {
				c.buf = binary.LittleEndian.AppendUint32(c.buf, math.Float32bits(v))
			}
		} else if raw := c.take(4 * len(s)); raw != nil {
			for i := range s {
				s[i] = math.Float32frombits(binary.LittleEndian.Uint32(raw[4*i:]))
			}
		}
	}
}

// Words saves or loads a slice of 16-bit values in place.
func Words[T ~uint16](c *Codec, s []T) {
	c.sameLength(len(s))
	if !c.loading {
		for _, v := range s {
			c.buf = binary.LittleEndian.AppendUint16(c.buf, uint16(v))
		}
	} else if raw := c.take(2 * len(s)); raw != nil {
		for i := range s {
			s[i] = T(binary.LittleEndian.Uint16(raw[2*i:]))
		}
	}
}

// Bytes saves or loads a byte string. Loaded bytes alias the Loader's data.
func (c *Codec) Bytes(v *[]byte) {
	size := len(*v)
	c.Bounded(&size, math.MaxInt32)
	if !c.loading {
		c.buf = append(c.buf, *v...)
	} else if raw := c.take(size); c.err == nil {
		*v = raw
	}
}

// Part saves or loads what state describes, behind its name and its length, so
// that a reader which does not know the part can skip it.
func (c *Codec) Part(name string, state func(*Codec)) {
	const lengthBytes = 4
	saved := name
	if c.String(&saved); saved != name {
		c.Fail(fmt.Errorf("state holds the part %.40q where %q is expected", saved, name))
	}
	if !c.loading {
		c.buf = binary.LittleEndian.AppendUint32(c.buf, 0)
		start := len(c.buf)
		state(c)
		binary.LittleEndian.PutUint32(c.buf[start-lengthBytes:], uint32(len(c.buf)-start))
		return
	}
	var part Codec
	if length := c.take(lengthBytes); length != nil {
		part = Codec{buf: c.take(int(min(binary.LittleEndian.Uint32(length), math.MaxInt32))), loading: true}
	}
	if c.err != nil {
		return
	}
	if state(&part); len(part.buf) > 0 {
		part.Fail(fmt.Errorf("%d bytes are left over", len(part.buf)))
	}
	if part.err != nil {
		c.Fail(fmt.Errorf("%s: %w", name, part.err))
	}
}

// String saves or loads text.
func (c *Codec) String(v *string) {
	raw := []byte(*v)
	c.Bytes(&raw)
	*v = string(raw)
}

// Length saves the length of a slice that varies, or resizes the slice to the
// loaded length. The caller then saves or loads the elements.
func Length[T any](c *Codec, s *[]T, most int) {
	size := len(*s)
	c.Bounded(&size, most)
	if !c.loading || c.err != nil {
		return
	}
	switch {
	case size > len(c.buf):
		c.Fail(errTruncated)
	case size <= cap(*s):
		*s = (*s)[:size]
	default:
		*s = make([]T, size)
	}
}

func (c *Codec) sameLength(want int) {
	size := want
	c.Int(&size)
	if size != want {
		c.Fail(fmt.Errorf("state holds %d values where %d are expected", size, want))
	}
}

func (c *Codec) take(size int) []byte {
	if size > len(c.buf) {
		c.Fail(errTruncated)
	}
	if c.err != nil {
		return nil
	}
	raw := c.buf[:size:size]
	c.buf = c.buf[size:]
	return raw
}
