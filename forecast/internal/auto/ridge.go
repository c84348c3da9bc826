package auto

import (
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/codec"
)

const ridgeInputs = 14

// ridgeExperts are those whose offsets from the vote the ridge regresses on.
var ridgeExperts = [ridgeInputs]int{0, 1, 2, 3, 4, 5, 7, 8, 12, 13, 14, 16, 24, 29}

// ridge is a weighted ridge regression that forgets, solved by one sweep of
// Gauss-Seidel now and then.
type ridge struct {
	xx           [ridgeInputs * (ridgeInputs + 1) / 2]float64 // the lower triangle, by rows
	xy           [ridgeInputs]float64
	coefficients [ridgeInputs]float64
	count        float64
}

const sweepEvery = 8

func (r *ridge) add(x *[ridgeInputs]float64, y, weight, memory, prior float64) {
	cells := r.xx[:]
	for i, v := range x {
		v *= weight
		r.xy[i] += v * y
		row := cells[:i+1]
		for j, u := range x[:i+1] {
			row[j] += v * u
		}
		cells = cells[i+1:]
	}
	if r.count++; int(r.count)%sweepEvery == 0 {
		r.sweep(1-sweepEvery/memory, ridgePenalty+prior/min(r.count, memory))
	}
}

func (r *ridge) sweep(keep, penalty float64) {
	for i := range r.xx {
		r.xx[i] *= keep
	}
	trace := 0.0
	for i := range ridgeInputs {
		trace += r.xx[i*(i+3)/2]
	}
	for i := range r.coefficients {
		r.xy[i] *= keep
		start := i * (i + 1) / 2
		left := r.xy[i]
		for j, v := range r.xx[start : start+i] {
			left -= v * r.coefficients[j]
		}
		for j, at := i+1, start+2*i+1; j < ridgeInputs; j, at = j+1, at+j+1 {
			left -= r.xx[at] * r.coefficients[j]
		}
		r.coefficients[i] = 0
		if diagonal := r.xx[start+i]; diagonal > 0 {
			r.coefficients[i] = numeric.Clamp(left/(diagonal+penalty*(diagonal*(1-ridgeShared)+ridgeShared*trace/ridgeInputs)), -1, 1)
		}
	}
}

func (r *ridge) state(c *codec.Codec) {
	c.Floats(r.xx[:], r.xy[:], r.coefficients[:])
	c.Float(&r.count)
}
