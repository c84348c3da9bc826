package bands

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// shock is a jump too rare to have taught the bands anything. While the series
// stays away, a band must allow that it goes on doing so.
type shock struct {
	from, size float64
	age        float64 // in steps; 0 if there is none
}

// observe takes a value and the error of its one-step forecast, before first has learnt from it.
func (s *shock) observe(value, miss float64, first *horizonScale) {
	if s.age > 0 {
		if s.age++; (value-s.from)/s.size < 0.5 || s.age > first.slowMemory {
			s.age = 0
		}
	} else if first.count >= leastDue && math.Abs(miss) > max(shockErrors*first.usual*first.usual, shockNovelty*first.peak) {
		*s = shock{from: value - miss, size: miss, age: 1}
	}
}

// reach is how far above and below a median its 5-95% band must go: to where the
// series stays if the shock lasts. What has lasted for
// age steps lasts for ahead more with a chance of about age/(age+ahead).
func (s *shock) reach(value, median float64, ahead int) (up, down float64) {
	// In time the errors at this horizon speak for themselves.
	if s.age == 0 || s.age > float64(2*ahead)+leastRecent {
		return 0, 0
	}
	lasts, away := s.age/(s.age+float64(ahead)), math.Abs(value-s.from)
	stay := numeric.Clamp(value-median, -away, away) * min(lasts/shockOdds, 1)
	return max(stay, 0), max(-stay, 0)
}

func (s *shock) state(c *codec.Codec) { c.Float(&s.from, &s.size, &s.age) }
