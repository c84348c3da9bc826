package synthetic

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

// profile is one turn of a season, with a mean of 0 and a variance of 1.
type profile [720]float64

// at takes a number of turns.
func (p *profile) at(turns float64) float64 {
	position := (turns - math.Floor(turns)) * float64(len(p))
	i := int(position)
	here := p[i%len(p)]
	return here + (position-float64(i))*(p[(i+1)%len(p)]-here)
}

func (p *profile) add(shape func(phase float64) float64) {
	for i := range p {
		p[i] += shape(float64(i) / float64(len(p)))
	}
}

// distance is how far apart two phases are, the shorter way round.
func distance(a, b float64) float64 { return math.Abs(math.Mod(a-b+1.5, 1) - 0.5) }

func (m *maker) profile() *profile {
	p := new(profile)
	switch kind := m.Float64(); {
	case kind < 0.25:
		m.addPlateau(p)
	case kind < 0.4:
		for range 1 + m.IntN(5) {
			centre, width, height := m.Float64(), m.LogUniform(0.01, 0.15), m.Uniform(0.2, 1)
			p.add(func(phase float64) float64 { return height * math.Exp(-math.Pow(distance(phase, centre)/width, 2)) })
		}
	case kind < 0.5:
		m.addSegments(p)
	default:
		fall := m.Uniform(1, 2.2)
		for k := range 1 + m.IntN(13) {
			size, shift := m.NormFloat64()/math.Pow(float64(k+1), fall), m.Float64()
			p.add(func(phase float64) float64 { return size * math.Cos(2*math.Pi*(float64(k+1)*phase+shift)) })
		}
	}
	mean, deviation := stat.MeanStdDev(p[:], nil)
	for i, v := range p {
		p[i] = (v - mean) / (deviation + 1e-9)
	}
	return p
}

// addPlateau adds office hours, perhaps with a lunch break.
func (m *maker) addPlateau(p *profile) {
	centre, length, edge, lunch := m.Float64(), m.Uniform(0.1, 0.7), m.LogUniform(0.001, 0.06), m.Sometimes(0.4, m.Float64())
	p.add(func(phase float64) float64 {
		away := distance(phase, centre)
		return math.Tanh((length/2-away)/edge) - lunch*math.Exp(-away*away*1000)
	})
}

// addSegments adds stairs and ramps, as of a schedule or a load test.
func (m *maker) addSegments(p *profile) {
	pieces, ramps := m.LogUniform(1, 12), m.Float64()
	level, slope := 0.0, 0.0
	for i := range p {
		if i == 0 || m.Chance(pieces/float64(len(p))) {
			level = m.Pick(level, m.NormFloat64(), m.NormFloat64())
			slope = m.Sometimes(ramps, 2*m.NormFloat64()*pieces/float64(len(p)))
		}
		level += slope
		p[i] = level
	}
}

// week returns a daily season, which may differ on rest days, by weekday, and from day to day.
func (m *maker) week() []float64 {
	work, other := m.profile(), m.profile()
	rests := m.restDays()
	quiet, lower, own := m.Pick(m.Float64(), m.Float64(), 1), m.Uniform(-0.3, 1.2), m.Sometimes(0.5, m.Uniform(0, 0.4))
	var byWeekday [7]float64
	for day, size := 0, m.Sometimes(0.3, m.LogUniform(0.03, 0.4)); day < len(byWeekday); day++ {
		byWeekday[day] = size * m.NormFloat64()
	}
	trough := 0
	for i, v := range work {
		if v < work[trough] {
			trough = i
		}
	}
	// Days differ in how far they rise above the trough, and turn there or at midnight.
	night, turn := work[trough], m.Sometimes(0.4, float64(trough)/float64(len(work)))
	height, heightSize := m.drift(m.perDay*m.LogUniform(0.1, 5), 0), m.LogUniform(0.01, 0.3)
	late, lateSize := m.drift(m.perDay*m.LogUniform(0.2, 2), 0), m.Sometimes(0.4, m.LogUniform(0.001, 0.02))
	fromTrough, ease := m.Chance(0.6), min(1, 24/m.perDay*m.LogUniform(0.3, 10))
	values, rest, weekday := make([]float64, m.Length), 0.0, 0.0
	for i := range values {
		days := float64(m.unix(i)) / calendar.Day
		day := int(days - turn)
		rest += ease * (rests[day-int(m.unix(0)/calendar.Day)+1] - rest)
		weekday += ease * (byWeekday[day%7] - weekday)
		shape, gain := work.at(days+lateSize*late[i]), (1+heightSize*height[i]+weekday)*(1-rest*quiet)
		if values[i] = shape*gain - rest*lower; fromTrough {
			values[i] = night + (shape-night)*gain
		}
		values[i] += rest * own * other.at(days)
	}
	return values
}

// restDays returns 1 for each day off, from the day before the first on.
func (m *maker) restDays() []float64 {
	rests := make([]float64, int(float64(m.Length)/m.perDay)+4)
	if m.Chance(0.4) {
		return rests
	}
	// Day 0 was a Thursday.
	first, count := int(m.Pick(2, 2, 2, 2, 2, 1, float64(m.IntN(7)))), int(m.Pick(2, 2, 2, 2, 2, 1, 3))
	for i := range rests {
		if (int(m.unix(0)/calendar.Day)+i-1-first)%7 < count {
			rests[i] = 1
		}
	}
	if !m.Calm && m.Chance(0.5) {
		for _, at := range m.arrivals(len(rests), 0.025) {
			for i, depth := at, m.Pick(1, m.Float64()); i < min(len(rests), at+int(m.Pick(1, 1, 1, 2, 4, 10))); i++ {
				rests[i] = max(rests[i], depth)
			}
		}
	}
	return rests
}

// cycle returns a season of any period, which may wander.
func (m *maker) cycle() []float64 {
	period := m.LogUniform(3, max(min(4*m.perDay, 2500), 40))
	if round := m.Pick(300, 600, 900, 1800, 3600, 3600, 7200, 4*3600, 6*3600) / float64(m.Step); round >= 3 && round < 2500 && m.Chance(0.35) {
		period = round
	} else if m.Chance(0.6) {
		period = math.Round(period)
	}
	return m.season(period, true)
}

// season returns a shape of its own, which repeats at a period in steps.
func (m *maker) season(period float64, wanders bool) []float64 {
	shape, values := m.profile(), m.drift(period*m.LogUniform(1, 30), 0)
	wander, height, heightSize := m.Sometimes(0.35, m.LogUniform(0.003, 0.3)), m.drift(period*m.LogUniform(0.3, 10), 0), m.LogUniform(0.01, 0.3)
	if !wanders {
		wander = 0
	}
	for i := range values {
		values[i] = shape.at(float64(i)/period+wander*values[i]) * (1 + heightSize*height[i])
	}
	return values
}

// cron returns the marks that scheduled tasks leave on certain steps of the hour or the day.
func (m *maker) cron() []float64 {
	values := make([]float64, m.Length)
	for range 1 + m.IntN(3) {
		marks := make([]float64, max(2, int(m.Pick(120, 300, 600, 900, 1800, 3600, 3600, 3600, calendar.Day))/m.Step))
		share, unsteady := m.LogUniform(0.03, 1), m.Sometimes(0.6, m.LogUniform(0.05, 1))
		for i := range marks {
			marks[i] = m.Sometimes(share, math.Abs(m.heavy(0.7)))
		}
		for i := range values {
			if mark := marks[i%len(marks)]; mark > 0 {
				values[i] += mark * (1 + unsteady*m.NormFloat64())
			}
		}
	}
	return values
}
