package numeric

import "math"

// Level is a moving average that shrugs off spikes, yet follows a lasting change.
type Level struct {
	Value float64
	Root  float64 // the mean square root of its errors
}

// Add moves the Level towards a value. A rate of 1 starts it afresh.
func (l *Level) Add(value, rate float64) {
	if rate >= 1 {
		*l = Level{Value: value}
		return
	}
	miss := value - l.Value
	// The floor keeps a flat series clear of denormal numbers, which are slow.
	size := math.Abs(miss) + 1e-60
	l.Root += Clamp(2*rate, 0, 1) * (math.Sqrt(size) - l.Root)
	// Half of all misses are clipped, so a branch would be slower than min.
	l.Value += rate * math.Copysign(min(size, l.Typical()), miss)
}

// Typical returns the size of a usual error.
func (l *Level) Typical() float64 { return l.Root * l.Root }
