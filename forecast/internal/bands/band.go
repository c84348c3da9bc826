package bands

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
)

// Band is the distribution of one forecast: a blend of up to two anchors. It is
// filled in place, since a step makes many and copying them is slow.
type Band struct {
	Median float64
	root   float64
	// The room up to the recent extremes. A band grows more slowly past them.
	roomUp, roomDown float64
	// How far a shock makes it reach.
	reachUp, reachDown float64
	parts              [2]part
	partCount          int
}

type part struct {
	shape    *shape
	up, down float64
}

// add widens the band by a share of an anchor's errors, and returns their scales.
func (b *Band) add(a *anchor, x *signs, weight float64) (up, down float64) {
	up, down = a.scales(x)
	p := &b.parts[b.partCount]
	p.shape, p.up, p.down = &a.shape, weight*up, weight*down
	b.partCount++
	return up, down
}

// Quantile returns the value at a level. Quantiles never cross.
func (b *Band) Quantile(level Level) float64 {
	offset, fromMiddle := 0.0, level.probability-0.5
	for i := range b.partCount {
		if p := &b.parts[i]; fromMiddle > 0 {
			offset += p.up * p.shape.quantile(level)
		} else {
			offset += p.down * p.shape.quantile(level)
		}
	}
	inside := numeric.Clamp(offset, -b.roomDown, b.roomUp)
	offset = inside + (offset-inside)*pastRange
	reach := b.reachUp
	if fromMiddle < 0 {
		reach = -b.reachDown
	}
	if reach != 0 {
		// The tail takes up the reach from 70% to 95%, and less of it the wider it already is.
		tail := numeric.Clamp((math.Abs(fromMiddle)-0.2)/0.25, 0, 1)
		offset += reach * tail * numeric.Clamp(1-offset/reach/2, 0, 1)
	}
	return b.Median + (numeric.Square(b.root+offset) - numeric.Square(b.root))
}
