package numeric

import (
	"math"
	"testing"
)

func TestApproximationsKeepTheirBounds(t *testing.T) {
	for exponent := -100.0; exponent < 100; exponent += 0.0137 {
		v := math.Exp2(exponent)
		if got := Log2(v); math.Abs(got-exponent) > 0.005 {
			t.Fatalf("Log2(%g) = %v, want %v", v, got, exponent)
		}
		if got := Exp2(exponent); math.Abs(got/v-1) > 0.0002 {
			t.Fatalf("Exp2(%v) = %g, want %g", exponent, got, v)
		}
		if got := ToHalf(-v).Float(); math.Abs(got/v+1) > 0.004 {
			t.Fatalf("%g is %g as a Half", -v, got)
		}
	}
	if Known(ToHalf(math.NaN()).Float()) {
		t.Error("NaN became a number as a Half")
	}
}
