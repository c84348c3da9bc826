package numeric

import "math"

// Half is a bfloat16: the range of a float32 with under three digits, which is
// enough for a difference between two forecasts, in half the memory.
type Half uint16

// ToHalf rounds to the nearest Half.
func ToHalf(v float64) Half { return Half((math.Float32bits(float32(v)) + 1<<15) >> 16) }

// Float returns the value.
func (h Half) Float() float64 { return float64(math.Float32frombits(uint32(h) << 16)) }
