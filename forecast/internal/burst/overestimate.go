package burst

import "math"

const (
	fitWindow    = 168 // Lz: the steps that the AR(2) model is fitted to
	marginWindow = 24  // the steps whose residuals give the margin
	// ridge pulls the fit towards a random walk where the window says little,
	// as on the first step out of a flat line. The window's range counts as 1.
	ridge = 0.01
	// Load is on a ramp once it has risen for rampSteps in a row. A mere jump is
	// seldom followed by another, and earns only jumpShare of its height on top.
	rampSteps = 3
	jumpShare = 0.2
)

// history holds the latest values, gaps included.
type history struct {
	ring   [fitWindow]float64
	newest int
}

func newHistory() history {
	var h history
	for i := range h.ring {
		h.ring[i] = math.NaN()
	}
	return h
}

func (h *history) add(value float64) {
	h.newest = (h.newest + 1) % fitWindow
	h.ring[h.newest] = value
}

func (h *history) back(steps int) float64 { return h.ring[(h.newest-steps+fitWindow)%fitWindow] }

// recentLow is the least of the last marginWindow values.
func (h *history) recentLow() float64 {
	low := math.Inf(1)
	for steps := range marginWindow {
		if v := h.back(steps); v < low {
			low = v
		}
	}
	return low
}

// Overestimate returns the load to provision for over that many steps of a
// burst: the peak of an AR(2) forecast plus a margin (equations 14 to 16).
// It is NaN in a gap.
func (d *Detector) Overestimate(steps int) float64 {
	now := d.values.back(0)
	var window [fitWindow]float64 // oldest first
	older := copy(window[:], d.values.ring[d.values.newest+1:])
	copy(window[older:], d.values.ring[:])
	low, high := extremes(window[:])
	unit, most := high-low, d.values.mostToAdd(steps)
	if math.IsNaN(now) || most == 0 || !finite(now+unit) {
		return now
	}
	for i, v := range window {
		window[i] = (v - now) / unit
	}
	model := fitAR2(window[:])
	rise := model.peak(window[fitWindow-2], min(steps, marginWindow)) + model.margin(window[fitWindow-marginWindow-2:])
	return now + min(max(0, rise*unit), most)
}

// mostToAdd bounds the overestimate, whatever the fit says, by how the recent values have risen.
func (h *history) mostToAdd(steps int) float64 {
	risen, slowestRise := h.back(0)-h.recentLow(), math.Inf(1)
	for age := range rampSteps {
		slowestRise = min(slowestRise, h.back(age)-h.back(age+1))
	}
	if ramp := slowestRise * float64(steps+1); ramp > jumpShare*risen {
		return min(ramp, risen)
	}
	return jumpShare * risen
}

// extremes leaves gaps aside.
func extremes(values []float64) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, v := range values {
		if v < low {
			low = v
		}
		if v > high {
			high = v
		}
	}
	return low, high
}

// ar2 is y[t+1] = c + φ1·y[t] + φ2·y[t-1], written as a change so that zero
// coefficients are a random walk: φ1 = 1 + level + momentum, φ2 = -momentum.
type ar2 struct {
	constant, level, momentum float64
}

func (m ar2) next(last, before float64) float64 {
	return last + m.constant + m.level*last + m.momentum*(last-before)
}

// fitAR2 is least squares, which is maximum likelihood given the first two values.
func fitAR2(values []float64) ar2 {
	var n, x, z, y, xx, xz, zz, xy, zy float64
	for i := 2; i < len(values); i++ {
		level, momentum, change := values[i-1], values[i-1]-values[i-2], values[i]-values[i-1]
		if math.IsNaN(momentum + change) {
			continue
		}
		n, x, z, y = n+1, x+level, z+momentum, y+change
		xx, xz, zz = xx+level*level, xz+level*momentum, zz+momentum*momentum
		xy, zy = xy+level*change, zy+momentum*change
	}
	if n == 0 {
		return ar2{}
	}
	xx, xz, zz = xx-x*x/n+ridge, xz-x*z/n, zz-z*z/n+ridge
	xy, zy = xy-x*y/n, zy-z*y/n
	determinant := xx*zz - xz*xz
	level, momentum := (xy*zz-zy*xz)/determinant, (zy*xx-xy*xz)/determinant
	return ar2{(y - level*x - momentum*z) / n, level, momentum}
}

// peak is the highest forecast over that many steps, from a newest value of 0.
func (m ar2) peak(before float64, steps int) float64 {
	if math.IsNaN(before) {
		before = 0
	}
	last, peak := 0.0, math.Inf(-1)
	for range max(1, steps) {
		last, before = m.next(last, before), last
		peak = max(peak, last)
	}
	return peak
}

// margin is the upper end of the bootstrap's 95% confidence interval for the
// 95th percentile of the residuals. That needs no resampling: of n ≤ 24
// residuals the percentile is at least the second largest, and a resample
// holds the largest one twice or more with a probability of at least 1/4, far
// above the 2.5% that the interval leaves out. So it is the largest residual.
func (m ar2) margin(values []float64) float64 {
	largest := 0.0
	for i := 2; i < len(values); i++ {
		if residual := values[i] - m.next(values[i-1], values[i-2]); residual > largest {
			largest = residual
		}
	}
	return largest
}
