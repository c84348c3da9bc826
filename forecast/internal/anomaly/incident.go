package anomaly

import "math"

// line is a change of level: a gain and then a shift.
type line struct{ shift, gain float64 }

func (l line) at(v float64) float64 { return l.shift + l.gain*v }

// incident is the time from the raising of the flag to its clearing.
type incident struct {
	open   bool
	side   int
	gauge  int // the one that raised the flag
	length int // in samples
	calm   int // samples since the last abnormal one
	peaks  peaks

	// Running moments of the expected and the observed values.
	meanExpected, meanSeen, variance, covariance, scatter float64
}

func (in *incident) add(expected, x float64) {
	in.length++
	de, dx := expected-in.meanExpected, x-in.meanSeen
	in.meanExpected += de / float64(in.length)
	in.meanSeen += dx / float64(in.length)
	in.variance += de * (expected - in.meanExpected)
	in.covariance += de * (x - in.meanSeen)
	in.scatter += dx * (x - in.meanSeen)
}

// change is the line from what was expected to what was seen. The shape is
// stretched only as far as the incident showed that shape.
func (in *incident) change() line {
	gain := 1.0
	if in.variance > 0 && in.scatter > 0 {
		fit := in.covariance / in.variance
		explained := math.Max(0, fit*in.covariance/in.scatter)
		if fit > 1 {
			fit = 1 + (fit-1)*min(1, 2*explained)
		}
		gain = max(fit, 0)
	} else if in.variance > 0 {
		gain = 0
	}
	return line{shift: in.meanSeen - gain*in.meanExpected, gain: gain}
}
