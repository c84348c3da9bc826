// Package synthetic makes up series of the kinds that monitoring shows. What a
// network should know about series is taught here, by adding another kind.
package synthetic

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/pretrain/corpus"
)

// Source is the corpus.Series.Source of every made-up series.
const Source = "synthetic"

// steps are in seconds. The common ones are listed more often.
var steps = [...]int{
	1, 5, 10, 10, 10, 15, 15, 30, 30, 45, 60, 60, 60, 60, 60, 60, 60, 60, 60, 60, 60, 60, 120, 300, 300, 300, 300, 300, 300, 300, 300, 300, 300, 300,
	600, 900, 900, 1800, 1800, 3600, 3600, 3600, 3600, 3600, 3600, 3600, 4 * 3600, 6 * 3600, calendar.Day, calendar.Day,
}

// Options say what to make. The zero value leaves everything to chance.
type Options struct {
	Step   int // in seconds
	Length int // in steps
	// Calm leaves out what an operator would call an incident: outages, lasting
	// shifts, changes of regime and unannounced holidays.
	Calm bool
}

// maker builds one series, in UTC.
type maker struct {
	Random
	Options
	first  int64
	perDay float64
}

// New makes up a series. The same state of the generator gives the same series.
func New(random *rand.Rand, options Options) corpus.Series {
	m := &maker{Random: Random{random}, Options: options}
	if m.Step == 0 {
		m.Step = steps[m.IntN(len(steps))]
	}
	m.perDay = calendar.Day / float64(m.Step)
	if m.Length == 0 {
		m.Length = int(min(m.LogUniform(6, 40)*max(m.perDay, 200), m.Uniform(6_000, 30_000), 400*m.perDay))
		if !m.Calm && m.Step == 60 && m.Chance(0.1) {
			m.Length = int(m.Uniform(22, 36) * m.perDay)
		}
	}
	const year2020, fiveYears = 1_577_836_800, 5 * 365 * calendar.Day
	m.first = (year2020 + m.Int64N(fiveYears)) / int64(m.Step)
	values := m.series()
	if !m.Calm && m.Chance(0.16) {
		// The service was another one at first, and often a much larger one.
		factor := m.Pick(1, m.LogUniform(0.03, 30), m.LogUniform(1, 300)) * typical(values)
		earlier := m.series()
		floats.Scale(factor/typical(earlier), earlier)
		copy(values, earlier[:m.IntN(m.Length*3/4+1)])
	}
	return corpus.Series{Source: Source, First: m.first, Step: m.Step, Values: values}
}

func (m *maker) series() []float64 {
	if !m.Calm && m.Chance(0.32) {
		return m.textbook()
	}
	values := m.regime()
	if !m.Calm {
		m.disrupt(values)
	}
	m.measure(values)
	return values
}

// typical is the mean size of the samples. It is never 0.
func typical(values []float64) float64 {
	known := slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	return floats.Norm(known, 1)/float64(len(known)+1) + 1e-3
}

// regime returns a load of about 1 that keeps its character throughout.
func (m *maker) regime() []float64 {
	values, swing := make([]float64, m.Length), m.LogUniform(0.005, 0.5)
	if m.Chance(0.7) {
		size := m.LogUniform(0.02, 1.2)
		add(values, m.week(), size)
		swing = min(size*m.LogUniform(0.01, 1), 0.6)
	}
	if !m.Calm && float64(m.Length) > 20*m.perDay && m.Chance(0.2) {
		add(values, m.season(7*m.perDay, false), m.LogUniform(0.1, 1.2))
	}
	if m.Chance(0.15) || m.Step < 60 && m.Chance(0.4) {
		add(values, m.cycle(), min(swing*m.LogUniform(0.5, 30), 1))
	}
	if m.Step <= 900 && m.Chance(0.35) {
		add(values, m.cron(), min(swing*m.LogUniform(0.1, 3), 0.4))
	}
	m.addNoise(values, swing)
	if m.Chance(0.25) {
		m.addTrend(values)
	}
	if !m.Calm && m.Chance(0.4) {
		m.addShifts(values, swing)
	}
	multiplicative, floor := m.Chance(0.65), m.Pick(1, 1, 1, 0.5)
	for i, v := range values {
		if values[i] = max(floor+v, 0); multiplicative {
			values[i] = math.Exp(min(max(v, -6), 4))
		}
	}
	if !m.Calm && m.Chance(0.08) {
		m.rest(values)
	}
	m.addEvents(values, roughness(values)+0.3*swing)
	for i, v := range values {
		values[i] = max(v, 0)
	}
	return values
}

// span draws a number of steps, up to that of some days. At long steps it may be more.
func (m *maker) span(least, mostDays float64) float64 {
	return m.LogUniform(least, max(mostDays*min(m.perDay, 2000), 8*least))
}

// rate draws a chance per step, from a range of events a day.
func (m *maker) rate(least, most float64) float64 {
	return min(m.LogUniform(least, most)/min(max(m.perDay, 24), 2000), 0.1)
}

// unix returns the time of a position.
func (m *maker) unix(position int) int64 { return (m.first + int64(position)) * int64(m.Step) }

func add(values, part []float64, size float64) {
	for i := range values {
		values[i] += size * part[i]
	}
}

// roughness is the mean change from one step to the next.
func roughness(values []float64) (mean float64) {
	for i := 1; i < len(values); i++ {
		mean += math.Abs(values[i]-values[i-1]) / float64(len(values))
	}
	return mean
}
