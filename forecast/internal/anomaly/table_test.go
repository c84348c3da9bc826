package anomaly

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestTableKeepsEachSlotWithinItsPackingError(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	h := history{dayTable: new(newDayTable(300)), level: line{gain: 1}}
	var written [tableDays][288]float64
	for row := range written {
		h.day, h.today = int64(row+1), row
		unit := math.Pow(10, rng.Float64()*40-20)
		for slot := range written[row] {
			// The differences grow a thousandfold in the day, so that its unit must too.
			written[row][slot] = unit * (5 + math.Copysign(math.Pow(1000, float64(slot)/288)*(1+rng.Float64()), rng.NormFloat64()))
			if slot%7 != row%7 {
				h.write(slot, written[row][slot], 5*unit, slot%3 == 0)
			}
		}
	}
	for row := range written {
		for slot, want := range written[row] {
			got, marked := h.get(row, slot)
			if slot%7 == row%7 {
				if !math.IsNaN(got) || marked {
					t.Fatalf("row %d, slot %d was not written, but is %g, %t", row, slot, got, marked)
				}
			} else if !(math.Abs(got-want) <= 2*packingError*math.Abs(want-h.rows[row].base)) || marked != (slot%3 == 0) {
				t.Fatalf("row %d, slot %d is %g, %t; want %g", row, slot, got, marked, want)
			}
		}
	}
}
