package forecaster

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/forecast/internal/pretrain/corpus"
	"github.com/promcast/promcast/forecast/internal/pretrain/synthetic"
)

const mostRecordedSteps = 24_000

// pool draws real series. A source's share grows with the square root of its size, so that none decides.
type pool []*corpus.Series

func newPool(recorded []corpus.Series) (l pool) {
	sizes := map[string]float64{}
	for _, s := range recorded {
		sizes[s.Source]++
	}
	for i, s := range recorded {
		l = append(l, slices.Repeat([]*corpus.Series{&recorded[i]}, int(math.Ceil(60/math.Sqrt(sizes[s.Source]+20))))...)
	}
	return l
}

func crop(s corpus.Series, random synthetic.Random) corpus.Series {
	skipped := random.IntN(max(len(s.Values)-mostRecordedSteps, len(s.Values)/4) + 1)
	s.First, s.Values = s.First+int64(skipped), slices.Clone(s.Values[skipped:min(skipped+mostRecordedSteps, len(s.Values))])
	return s
}

// varied returns a series that could as well have been recorded: at another step, as a sum, as counts.
func (l pool) varied(random synthetic.Random) corpus.Series {
	s := *l[random.IntN(len(l))]
	if step := int(random.Pick(120, 300, 300, 600, 900, 1800, calendar.Hour, calendar.Hour)); random.Chance(0.3) && step > s.Step && step%s.Step == 0 {
		s = coarsen(s, step/s.Step, random.Chance(0.7))
	}
	s = crop(s, random)
	if random.Chance(0.25) {
		if other := l[random.IntN(len(l))]; other.Step == s.Step {
			mix(s.Values, other.Values, random.LogUniform(0.2, 2))
		}
	} else if random.Chance(0.12) {
		mix(s.Values, synthetic.New(random.Rand, synthetic.Options{Step: s.Step, Length: len(s.Values)}).Values, random.LogUniform(0.3, 3))
	}
	if random.Chance(0.2) {
		splice(s, l[random.IntN(len(l))], random)
	}
	mean, deviation := moments(s.Values)
	change := func(v float64) float64 { return v }
	switch kind, size := random.Float64(), random.LogUniform(1, 300); {
	case kind < 0.08 && mean > 0:
		change = func(v float64) float64 { return random.Poisson(max(v, 0) / mean * size) }
	case kind < 0.25:
		change = func(v float64) float64 { return v + deviation*size/10 }
	case kind < 0.4 && mean > 0:
		power := random.LogUniform(0.5, 2.5)
		change = func(v float64) float64 { return math.Pow(max(v, 0)/mean, power) }
	}
	for i, v := range s.Values {
		if numeric.Known(v) {
			s.Values[i] = change(v)
		}
	}
	// The same samples at a shorter step: the day becomes a period that has to be found.
	if step := int(random.Pick(1, 5, 10, 15, 30, 60)); random.Chance(0.07) && step < s.Step {
		s.First, s.Step = s.First*int64(s.Step)/int64(step), step
	}
	return s
}

// coarsen joins steps, by their mean or by the last of them.
func coarsen(s corpus.Series, joined int, byMean bool) corpus.Series {
	var values []float64
	for chunk := range slices.Chunk(s.Values, joined) {
		v := chunk[len(chunk)-1]
		if byMean {
			v, _ = moments(chunk)
		}
		values = append(values, v)
	}
	s.First, s.Step, s.Values = s.First/int64(joined), s.Step*joined, values
	return s
}

// splice begins a series with another, mostly larger one, as if the service had been rebuilt since.
func splice(s corpus.Series, other *corpus.Series, random synthetic.Random) {
	mean, _ := moments(s.Values)
	otherMean, _ := moments(other.Values)
	if factor := random.LogUniform(0.3, 300) * mean / otherMean; other.Step == s.Step && factor > 0 && !math.IsInf(factor, 0) {
		for i, v := range other.Values[:min(random.IntN(len(s.Values)/2+1), len(other.Values))] {
			s.Values[i] = factor * v
		}
	}
}

// mix adds another series, at a multiple of the first one's deviation.
func mix(values, other []float64, size float64) {
	_, deviation := moments(values)
	_, otherDeviation := moments(other)
	if len(other) < len(values) || !(otherDeviation > 0) {
		return
	}
	for i := range values {
		values[i] += other[i] * size * deviation / otherDeviation
	}
}

func moments(values []float64) (mean, deviation float64) {
	return stat.PopMeanStdDev(slices.DeleteFunc(slices.Clone(values), math.IsNaN), nil)
}
