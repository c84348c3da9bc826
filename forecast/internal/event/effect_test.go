package event

import "testing"

func TestQuantilesLieOnTheirSideOfTheLikelyValueBelowZeroToo(t *testing.T) {
	r := Range{Low: Effect{Factor: 2, Shift: -50}, Likely: none, High: Effect{Factor: 3}}
	for _, value := range []float64{-10, 10, 100} {
		if lower, upper := r.Quantile(0.05, value), r.Quantile(0.95, value); lower > value || upper < value {
			t.Errorf("%g lies outside its band, from %g to %g", value, lower, upper)
		}
	}
}
