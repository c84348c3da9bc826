package eaat

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/dsp/window"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// The bands, from slow to fast.
const (
	low = iota
	middle
	high
	bandCount
)

// wavelets is the filter bank of Gilles's empirical wavelet transform, given by
// the two frequencies, between 0 and π, that part the bands.
type wavelets [bandCount - 1]float64

// findWavelets puts the boundaries half-way between zero and the two largest
// maxima of the spectrum. Without two, they count as lying at π/3 and 2π/3.
func findWavelets(values []float64, span int) wavelets {
	power := spectrum(values, span)
	var peaks []int
	// The first bin cannot be told from the mean.
	for i := 2; i < len(power)-1; i++ {
		if power[i] > power[i-1] && power[i] >= power[i+1] {
			peaks = append(peaks, i)
		}
	}
	if len(peaks) < 2 {
		return wavelets{math.Pi / 6, math.Pi / 2}
	}
	slices.SortStableFunc(peaks, func(a, b int) int { return cmp.Compare(power[b], power[a]) })
	first, second := float64(min(peaks[0], peaks[1])), float64(max(peaks[0], peaks[1]))
	bin := 2 * math.Pi / float64(span)
	return wavelets{bin * first / 2, bin * (first + second) / 2}
}

// spectrum averages over overlapping segments (Welch), so that the maxima are
// ones that a window of that span can resolve, and stay put from fit to fit.
func spectrum(values []float64, span int) []float64 {
	fft, power, segment := fourier.NewFFT(span), make([]float64, span/2+1), make([]float64, span)
	for end := len(values); end >= span; end -= span / 2 {
		copy(segment, values[end-span:])
		floats.AddConst(-stat.Mean(segment, nil), segment)
		for i, c := range fft.Coefficients(nil, window.Hann(segment)) {
			power[i] += cmplx.Abs(c)
		}
	}
	return power
}

// gamma is the relative width of the transitions: just under the widest at which no two overlap.
func (w wavelets) gamma() float64 {
	return 0.99 * min((w[1]-w[0])/(w[1]+w[0]), (math.Pi-w[1])/(math.Pi+w[1]))
}

// gain is the scaling function (low) or a wavelet at a frequency. The squares of the gains add up to 1.
func (w wavelets) gain(band int, frequency float64) float64 {
	angle := func(boundary float64) float64 {
		x := min(max((frequency-(1-w.gamma())*boundary)/(2*w.gamma()*boundary), 0), 1)
		return math.Pi / 2 * x * x * x * x * (35 - 84*x + 70*x*x - 20*x*x*x)
	}
	gain := 1.0
	if band > low {
		gain *= math.Sin(angle(w[band-1]))
	}
	if band < high {
		gain *= math.Cos(angle(w[band]))
	}
	return gain
}

// component returns one band of values, which are mirrored so that their ends
// do not meet. It filters twice, once to transform and once to invert, so the
// three components add up to the values.
func (w wavelets) component(band int, values []float64) []float64 {
	mirrored := slices.Concat(values, values)
	slices.Reverse(mirrored[len(values):])
	fft := fourier.NewFFT(len(mirrored))
	coefficients := fft.Coefficients(nil, mirrored)
	for i := range coefficients {
		gain := w.gain(band, 2*math.Pi*fft.Freq(i))
		coefficients[i] *= complex(gain*gain/float64(len(mirrored)), 0)
	}
	return fft.Sequence(nil, coefficients)[:len(values)]
}

// splitter gives each step the bands of the window that ends there, so no band sees the future.
type splitter [bandCount][]float64

// splitter uses that the transform is a symmetric matrix: the weights of a
// window's last sample are the transform of an impulse there.
func (w wavelets) splitter(span int) (s splitter) {
	impulse := make([]float64, span)
	impulse[span-1] = 1
	for band := range s {
		s[band] = w.component(band, impulse)
	}
	return s
}

// split fills into with a band of every full window of values.
func (s *splitter) split(band int, values, into []float64) {
	for i := range into {
		into[i] = floats.Dot(s[band], values[i:i+len(s[band])])
	}
}
