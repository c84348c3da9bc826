package bands

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
)

// Band is the distribution of one forecast: a blend of up to two anchors.
type Band struct {
	Median float64
	root   float64
	// Above and below, the room up to the recent extremes. A band grows more slowly past them.
	room  [2]float64
	reach float64 // signed: where the series stays if a shock lasts
	parts [2]part
}

type part struct {
	shape    *shape
	up, down float64
}

// Quantile returns the value at a level in (0, 1). Quantiles never cross.
func (b *Band) Quantile(level float64) float64 {
	offset := 0.0
	for i := range b.parts {
		switch p := &b.parts[i]; {
		case p.shape == nil:
		case level > 0.5:
			offset += p.up * p.shape.quantile(level)
		default:
			offset += p.down * p.shape.quantile(level)
		}
	}
	inside := numeric.Clamp(offset, -b.room[1], b.room[0])
	offset = inside + (offset-inside)*pastRange
	if b.reach*(level-0.5) > 0 {
		// The tail takes up the reach from 70% to 95%, and less of it the wider it already is.
		tail := numeric.Clamp((math.Abs(level-0.5)-0.2)/0.25, 0, 1)
		offset += b.reach * tail * numeric.Clamp(1-offset/b.reach/2, 0, 1)
	}
	return b.Median + (numeric.Square(b.root+offset) - numeric.Square(b.root))
}
