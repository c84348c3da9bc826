package arima

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/promcast/promcast/forecast/internal/lsq"
	"github.com/promcast/promcast/forecast/internal/refit"
)

const (
	leastSamples = 10
	// Roots must lie this far outside the unit circle, or forecasts would not settle.
	rootMargin = 1.001
)

// Fit chooses the order and estimates the model for a series, oldest first,
// from which it drops gaps (NaN). It follows Hyndman and Khandakar (2008): KPSS
// tests choose d, and a stepwise search by AICc chooses p, q and the constant.
func Fit(ctx context.Context, series []float64) (Params, error) {
	values := refit.Known(series)
	if len(values) < leastSamples {
		return Params{}, fmt.Errorf("ARIMA needs %d samples, and has %d", leastSamples, len(values))
	}
	for i, v := range values {
		values[i] = refit.LimitSize(v)
	}
	scale := refit.ScaleOf(values)
	values = scale.Standardise(values)
	d := 0
	for ; d < maxDifferences && kpss(values) > kpssAtFivePercent; d++ {
		values = difference(values)
	}
	best, err := search(ctx, values, d)
	best.Mean *= scale.Spread
	if d == 0 {
		best.Mean += scale.Centre
	}
	return best, err
}

func difference(values []float64) []float64 {
	return floats.SubTo(make([]float64, len(values)-1), values[1:], values[:len(values)-1])
}

const kpssAtFivePercent = 0.463

// kpss is the statistic of Kwiatkowski, Phillips, Schmidt and Shin (1992) for
// standardised values; it is large when their level is not stationary.
func kpss(values []float64) float64 {
	n := float64(len(values))
	errs := append([]float64(nil), values...)
	floats.AddConst(-stat.Mean(values, nil), errs)
	variance := floats.Dot(errs, errs)
	if variance < 1e-18*n {
		return 0
	}
	lags := int(3 * math.Sqrt(n) / 13)
	for lag := 1; lag <= lags; lag++ {
		variance += 2 * (1 - float64(lag)/float64(lags+1)) * floats.Dot(errs[lag:], errs[:len(errs)-lag])
	}
	sums := floats.CumSum(errs, errs)
	return floats.Dot(sums, sums) / (n * variance)
}

// search moves to a neighbouring order for as long as one is better.
func search(ctx context.Context, differenced []float64, d int) (Params, error) {
	mostLags := min(maxLags, len(differenced)/10)
	best, bestScore := Params{}, math.Inf(1)
	tried := map[Order]bool{}
	improves := func(o Order) bool {
		if tried[o] || min(o.P, o.Q) < 0 || max(o.P, o.Q) > mostLags || ctx.Err() != nil {
			return false
		}
		tried[o] = true
		params, score := estimate(differenced, o, mostLags)
		if score < bestScore {
			best, bestScore = params, score
			return true
		}
		return false
	}
	for _, o := range []Order{{0, d, 0, d == 0}, {0, d, 0, d < 2}, {1, d, 0, d < 2}, {0, d, 1, d < 2}, {2, d, 2, d < 2}} {
		improves(o)
	}
	for moved := true; moved; {
		moved = false
		for _, o := range best.neighbours() {
			if moved = improves(o); moved {
				break
			}
		}
	}
	if math.IsInf(bestScore, 1) && ctx.Err() == nil {
		return best, refit.ErrDiverged
	}
	return best, ctx.Err()
}

// neighbours keeps the constant of an undifferenced model, so that a forecast
// does not depend on where the unit has its zero.
func (o Order) neighbours() []Order {
	var orders []Order
	if o.D == 1 {
		orders = append(orders, Order{o.P, o.D, o.Q, !o.Constant})
	}
	for _, move := range [][2]int{{-1, 0}, {0, -1}, {1, 0}, {0, 1}, {-1, -1}, {-1, 1}, {1, -1}, {1, 1}} {
		orders = append(orders, Order{o.P + move[0], o.D, o.Q + move[1], o.Constant})
	}
	return orders
}

// estimate minimises the conditional sum of squares and returns its AICc. All
// orders skip the same first values, so that their scores can be compared.
func estimate(differenced []float64, o Order, skip int) (Params, float64) {
	var unknowns []lsq.Param
	for range o.P + o.Q {
		unknowns = append(unknowns, lsq.Free(0))
	}
	if o.Constant {
		unknowns = append(unknowns, lsq.Free(stat.Mean(differenced, nil)))
	}
	n := len(differenced) - skip
	x, sum := lsq.Minimize(func(x, errs []float64) bool {
		p := o.unpack(x)
		if !stable(p.AR, p.P, 1) || !stable(p.MA, p.Q, -1) {
			return false
		}
		p.residuals(differenced, errs)
		return true
	}, n, unknowns)
	return o.unpack(x), lsq.AICc(sum, n, len(unknowns))
}

func (o Order) unpack(x []float64) Params {
	p := Params{Order: o}
	copy(p.AR[:], x[:o.P])
	copy(p.MA[:], x[o.P:o.P+o.Q])
	if o.Constant {
		p.Mean = x[o.P+o.Q]
	}
	return p
}

// residuals fills errs with the one-step errors of the last values.
func (p *Params) residuals(differenced, errs []float64) {
	skip := len(differenced) - len(errs)
	copy(errs, differenced[skip:])
	for i, a := range p.AR[:p.P] {
		floats.AddScaled(errs, -a, differenced[skip-i-1:][:len(errs)])
	}
	intercept := p.Mean * (1 - floats.Sum(p.AR[:]))
	if p.Q == 0 {
		floats.AddConst(-intercept, errs)
		return
	}
	// Fits spend their time here, so the lags are held in registers.
	var e1, e2, e3, e4, e5 float64
	b := &p.MA
	for t, v := range errs {
		e1, e2, e3, e4, e5 = v-intercept-b[4]*e5-b[3]*e4-b[2]*e3-b[1]*e2-b[0]*e1, e1, e2, e3, e4
		errs[t] = e1
	}
}

// stable reports whether all roots of 1 - sign·(c₁z + c₂z² + ...) lie beyond
// rootMargin, by running the Durbin-Levinson recursion backwards.
func stable(c [maxLags]float64, n int, sign float64) bool {
	for i := range n {
		sign *= rootMargin
		c[i] *= sign
	}
	for k := n - 1; k >= 0; k-- {
		partial, higher := c[k], c
		if !(math.Abs(partial) < 1) {
			return false
		}
		for i := range k {
			c[i] = (higher[i] + partial*higher[k-1-i]) / (1 - partial*partial)
		}
	}
	return true
}
