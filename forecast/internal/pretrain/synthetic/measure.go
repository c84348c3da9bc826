package synthetic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

// measure turns a load into what a query would return for it.
func (m *maker) measure(values []float64) {
	each := func(change func(float64) float64) {
		for i, v := range values {
			values[i] = change(v)
		}
	}
	if m.Chance(0.22) {
		mean, batch := m.LogUniform(0.05, 500), m.Sometimes(0.3, m.Uniform(0.2, 1))
		each(func(v float64) float64 { return m.Poisson(v * mean * math.Exp(batch*m.NormFloat64())) })
	}
	if m.Chance(0.18) {
		movingAverage(values, int(m.Pick(2, 3, 4, 5, 5, 5, 10, 12, 20, 30)))
	}
	if m.Chance(0.08) {
		limit := slices.Sorted(slices.Values(values))[int(m.Uniform(0.5, 0.99)*float64(m.Length))]
		each(func(v float64) float64 { return min(v, limit) })
	}
	mean, deviation := stat.PopMeanStdDev(values, nil)
	if m.Chance(0.1) {
		unit := deviation*m.LogUniform(0.05, 1.5) + 1e-9
		each(func(v float64) float64 { return unit * math.Round(v/unit) })
	}
	if m.Chance(0.04) {
		for i, held := 0, int(m.Pick(2, 3, 5, 6, 10, 15, 60)); i < m.Length; i++ {
			values[i] = values[i-i%held]
		}
	}
	switch kind := m.Float64(); {
	case kind < 0.05: // what is left of a capacity
		floats.AddConst(-floats.Max(values)*m.Pick(1, m.LogUniform(1, 3)), values)
		each(math.Abs)
	case kind < 0.2:
		floats.AddConst(mean*m.LogUniform(0.3, 50), values)
	case kind < 0.23:
		floats.AddConst(-mean*m.Uniform(0.5, 2), values)
	}
	m.loseSamples(values)
}

func movingAverage(values []float64, width int) {
	for i := len(values) - 1; i > 0; i-- {
		window := values[max(0, i+1-width) : i+1]
		values[i] = floats.Sum(window) / float64(len(window))
	}
}

// loseSamples makes gaps: failed scrapes, outages of monitoring, closed hours, and thinned history.
func (m *maker) loseSamples(values []float64) {
	lose := func(lost func(i int) bool) {
		for i := range values {
			if lost(i) {
				values[i] = math.NaN()
			}
		}
	}
	if m.Chance(0.1) {
		share := m.LogUniform(0.002, 0.4)
		lose(func(int) bool { return m.Chance(share) })
	}
	if m.Chance(0.15) {
		for _, start := range m.arrivals(m.Length, m.rate(0.05, 1)) {
			for i, end := start, min(start+int(m.span(2, 1)), m.Length); i < end; i++ {
				values[i] = math.NaN()
			}
		}
	}
	if m.Step <= calendar.Hour && m.Chance(0.015) {
		closes, hours := m.Int64N(calendar.Day), 4+m.Int64N(12)
		lose(func(i int) bool { return (m.unix(i)+closes)%calendar.Day < hours*calendar.Hour })
	}
	if m.Step <= 900 && !m.Calm && m.Chance(0.04) {
		until, every := m.IntN(m.Length*2/3+1), int64(m.Pick(900, calendar.Hour))
		lose(func(i int) bool { return i < until && m.unix(i)%every >= int64(m.Step) })
	}
}
