package synthetic

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

// drift returns an Ornstein-Uhlenbeck process with a variance of about 1 and a memory in steps.
func (m *maker) drift(memory, tail float64) []float64 {
	values, keep := make([]float64, m.Length), math.Exp(-1/memory)
	level, size := m.NormFloat64(), math.Sqrt(1-keep*keep)
	for i := range values {
		level = keep*level + size*m.heavy(tail)
		values[i] = level
	}
	return values
}

func (m *maker) tail() float64 { return m.Pick(0, 0, 0.2, 0.4, 0.6, 0.9) }

// addNoise adds swings at several time scales, whose size may itself swing.
func (m *maker) addNoise(values []float64, size float64) {
	volatility := m.volatility()
	for range 1 + m.IntN(3) {
		add(values, m.drift(m.span(1, 8), m.tail()), size*m.LogUniform(0.1, 1.5))
	}
	if m.Chance(0.25) {
		add(values, m.smoothDrift(), size*m.LogUniform(0.3, 3))
	}
	if m.Chance(0.12) {
		return
	}
	size *= m.LogUniform(0.05, 2)
	tail, skew := m.tail(), m.Pick(1, 1, 1, m.LogUniform(1, 4), m.LogUniform(0.5, 4))
	// An autoregression on the last step and an earlier one, and a moving average.
	carry, echo, lag, bounce := m.Sometimes(0.5, m.Uniform(-0.3, 0.9)), m.Sometimes(0.25, m.Uniform(-0.6, 0.9)), 2+m.IntN(14), m.Sometimes(0.2, m.Uniform(-0.8, 1))
	noise, before := make([]float64, m.Length+lag), 0.0
	for i := range values {
		shock := m.heavy(tail) * volatility[i]
		if shock > 0 {
			shock *= skew
		}
		noise[i+lag] = shock + bounce*before + carry*noise[i+lag-1] + echo*(1-math.Abs(carry))*noise[i]
		before = shock
		values[i] += size * noise[i+lag] / (1 + skew) * 2 * (1 - carry*carry)
	}
}

func (m *maker) volatility() []float64 {
	values, size := m.drift(m.span(5, 2), 0), m.Sometimes(0.6, m.Uniform(0, 0.8))
	byTime, timeSize := m.profile(), m.Sometimes(0.3, m.Uniform(0, 0.7))
	for i, v := range values {
		values[i] = math.Exp(size*v + timeSize*byTime.at(float64(m.unix(i))/calendar.Day))
	}
	return values
}

// smoothDrift has momentum, and may swing back and forth.
func (m *maker) smoothDrift() []float64 {
	values := m.drift(m.span(1, 0.3), m.tail())
	keep := 1 - 1/m.span(2, 1)
	turn := m.Sometimes(0.4, min((1-keep)*m.LogUniform(1, 15), 2.5))
	factor, state := complex(keep*math.Cos(turn), keep*math.Sin(turn)), complex(0, 0)
	for i, v := range values {
		state = factor*state + complex(v, 0)
		values[i] = real(state)
	}
	deviation := stat.PopStdDev(values, nil) + 1e-9
	for i := range values {
		values[i] /= deviation
	}
	return values
}

// addTrend adds growth or decline, whose rate may change now and then.
func (m *maker) addTrend(values []float64) {
	size, changes := m.LogUniform(0.03, 1.5)/float64(m.Length), m.Sometimes(0.5, m.LogUniform(1, 10))/float64(m.Length)
	level, slope := 0.0, size*(m.NormFloat64()+0.5)
	for i := range values {
		if m.Chance(changes) {
			slope = size * (m.NormFloat64() + 0.5)
		}
		level += slope
		values[i] += level
	}
}

// addShifts adds jumps of the level, which last or fade.
func (m *maker) addShifts(values []float64, size float64) {
	chance, keep, level := m.rate(0.05, 3), 1-1/m.span(50, 100), 0.0
	size = min(size*m.LogUniform(1, 15), 0.6)
	for i := range values {
		if level *= keep; m.Chance(chance) {
			level += size * m.heavy(0.6)
		}
		values[i] += level
	}
}
