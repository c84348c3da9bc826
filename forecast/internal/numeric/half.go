package numeric

import "github.com/promcast/promcast/internal/vector"

// Half is a number with under three digits, in two bytes.
type Half = vector.Half

// ToHalf rounds to the nearest Half.
func ToHalf(v float64) Half { return vector.ToHalf(v) }
