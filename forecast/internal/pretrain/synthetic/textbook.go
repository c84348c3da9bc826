package synthetic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

// textbook returns a steady load with plain noise and one or two clear features.
// In a mix of many parts these are hard to see, and so hard to learn.
func (m *maker) textbook() []float64 {
	values := slices.Repeat([]float64{1}, m.Length)
	if shape, size := m.profile(), m.LogUniform(0.05, 0.7); m.Chance(0.7) {
		period := m.Pick(m.perDay, m.perDay, m.perDay, m.perDay, 7*m.perDay)
		if m.Step < 60 && m.Chance(0.5) {
			period = m.Pick(m.perDay/24, math.Round(m.LogUniform(20, 1500)))
		}
		rests, quiet := m.restDays(), m.Pick(1, m.Float64())
		for i := range values {
			values[i] = math.Exp(size * shape.at(float64(m.first+int64(i))/period))
			values[i] *= 1 - rests[m.unix(i)/calendar.Day-m.unix(0)/calendar.Day+1]*(1-quiet)
		}
	}
	noise := m.LogUniform(m.Pick(0.005, 0.005, 0.005, 0.002, 0.00001), 0.2)
	for range int(m.Pick(0, 1, 1, 1, 2, 2)) {
		m.addFeature(values, noise)
	}
	carried := m.drift(m.Pick(0.1, 0.1, m.LogUniform(0.5, 30)), 0)
	skew := m.Sometimes(0.12, m.Uniform(0.3, 1.3))
	for i := range values {
		values[i] = max(values[i], 0) * (1 + noise*carried[i]) * math.Exp(skew*carried[i])
	}
	if m.Chance(0.12) {
		unit := noise * m.LogUniform(0.7, 5)
		for i, v := range values {
			values[i] = unit * math.Round(v/unit)
		}
	}
	m.loseSamples(values)
	return values
}

func (m *maker) addFeature(values []float64, noise float64) {
	switch m.IntN(23) {
	case 0, 1, 2:
		m.addJob(values, m.LogUniform(0.3, 8))
	case 3, 12, 14:
		length := m.LogUniform(1, max(m.perDay/10, 2))
		period := m.perDay * m.Pick(7, 7, 7, float64(2+m.IntN(9)))
		var starts []int
		for at := m.Uniform(0, period); at < float64(m.Length); at += period {
			starts = append(starts, int(at))
		}
		m.addPulses(values, starts, pulse{m.LogUniform(0.3, 8), length, m.Uniform(0, 0.15), 0})
	case 4:
		m.addPulses(values, m.spikeTimes(), pulse{m.LogUniform(0.5, 10), m.LogUniform(1, 15), m.Uniform(0, 0.5), m.Uniform(0, 0.6)})
	case 5, 6, 11, 16:
		growth, compound := m.LogUniform(0.2, 9)/float64(m.Length), m.Chance(0.5)
		for i := range values {
			if factor := 1 + growth*float64(i); compound {
				values[i] *= math.Exp(factor - 1)
			} else {
				values[i] *= factor
			}
		}
	case 7, 13:
		// A random walk.
		level, size := 0.0, min(noise*m.LogUniform(0.3, 30), 0.1)
		for i := range values {
			level += size * m.NormFloat64()
			values[i] += level + 2*size*math.Sqrt(float64(m.Length))
		}
	case 8, 15:
		// Some steps of each hour, or of each day, are erratic.
		period, size := max(int(m.Pick(m.perDay/24, m.perDay/24, m.perDay)), 2), noise*m.LogUniform(3, 30)
		for first, length := m.IntN(period), int(m.LogUniform(1, float64(period)/8+1.5)); first < m.Length; first += period {
			for i := first; i < min(first+length, m.Length); i++ {
				values[i] += size * m.NormFloat64()
			}
		}
	case 9:
		m.addPulses(values, m.arrivals(m.Length, m.LogUniform(1, 6)/float64(m.Length)), pulse{m.LogUniform(1, 100), m.LogUniform(1, 30), 0.7, 0.7})
	case 10:
		m.addSawtooth(values, m.LogUniform(0.1, 5))
	case 17, 18:
		m.addBriefIncidents(values)
	default:
		for _, start := range m.arrivals(m.Length, m.LogUniform(1, 6)/float64(m.Length)) {
			factor, end := m.LogUniform(0.05, 8), start+int(m.Pick(m.span(2, 0.05), m.span(3, 0.05), m.span(3, 0.1), m.span(5, 0.1), m.span(5, 0.2), m.span(5, 0.3), m.span(5, 3), m.span(50, 50)))
			floats.Scale(factor, values[start:min(end, m.Length)])
		}
	}
}

// addBriefIncidents adds a few outages and floods, most of which end within the hour.
func (m *maker) addBriefIncidents(values []float64) {
	for _, start := range m.arrivals(m.Length, m.LogUniform(1, 8)/float64(m.Length)) {
		factor, end := m.Pick(m.Uniform(0, 0.2), m.Uniform(0, 0.6), m.LogUniform(1.5, 8)), start+int(m.LogUniform(2, max(m.perDay/12, 30)))
		floats.Scale(factor, values[start:min(end, m.Length)])
	}
}

// rest lowers a load until it lies at zero for part of the time, as work in a queue does.
func (m *maker) rest(values []float64) {
	floor := slices.Sorted(slices.Values(values))[int(m.Uniform(0.1, 0.6)*float64(m.Length))]
	for i, v := range values {
		values[i] = max(v-floor, 0)
	}
}
