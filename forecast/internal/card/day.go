package card

import (
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
	"github.com/promcast/promcast/internal/vector"
)

const blockSlots = 16

// lastDay holds the latest value at each time of day, as an offset from a base that its neighbours share.
type lastDay struct {
	bases   []float64
	offsets []vector.Half
}

func newLastDay(slots int) lastDay {
	return lastDay{numeric.Unknowns[float64]((slots + blockSlots - 1) / blockSlots), slices.Repeat([]vector.Half{vector.ToHalf(math.NaN())}, slots)}
}

func (d *lastDay) at(slot int) float64 { return d.bases[slot/blockSlots] + d.offsets[slot].Float() }

func (d *lastDay) set(slot int, value float64) {
	if base := &d.bases[slot/blockSlots]; slot%blockSlots == 0 || !numeric.Known(*base) {
		first := slot - slot%blockSlots
		for i := first; i < min(first+blockSlots, len(d.offsets)); i++ {
			d.offsets[i] = vector.ToHalf(d.at(i) - value)
		}
		*base = value
	}
	d.offsets[slot] = vector.ToHalf(value - d.bases[slot/blockSlots])
}

func (d *lastDay) state(c *codec.Codec) {
	c.Floats(d.bases)
	codec.Words(c, d.offsets)
}
