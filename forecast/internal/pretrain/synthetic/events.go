package synthetic

import (
	"math"
	"time"

	"github.com/promcast/promcast/forecast/internal/calendar"
)

// addEvents adds spikes, jobs and the like, at multiples of the usual change.
func (m *maker) addEvents(values []float64, usual float64) {
	for range 2 {
		if m.Chance(0.3) {
			m.addPulses(values, m.spikeTimes(), pulse{usual * m.LogUniform(3, 80) * m.Pick(1, 1, 1, 1, 1, -0.5), m.LogUniform(1, 20), m.Uniform(0, 1.2), m.Float64()})
		}
		if m.Chance(0.2) {
			m.addJob(values, usual*m.LogUniform(3, 150))
		}
	}
	if float64(m.Length) > 65*m.perDay && m.Chance(0.3) {
		m.addPulses(values, m.monthTimes(), pulse{usual * m.LogUniform(4, 100), max(1, m.LogUniform(1, 48)*m.perDay/24), m.Uniform(0, 0.3), m.Sometimes(0.3, 0.2)})
	}
	if m.Chance(0.1) {
		m.switchOnAndOff(values)
	}
	if m.Chance(0.08) {
		m.addSawtooth(values, usual*m.LogUniform(5, 300))
	}
}

// pulse has a usual height and length, and the deviations of their logarithms.
type pulse struct{ height, length, heightSpread, lengthSpread float64 }

func (m *maker) addPulses(values []float64, starts []int, p pulse) {
	fades, rise := m.Chance(0.15+p.lengthSpread/2), m.Sometimes(0.3, m.Uniform(0, 0.5))
	ragged := m.Sometimes(0.5, m.LogUniform(0.02, 0.5))
	if !m.Calm && m.Chance(0.15) {
		// Their cause is removed, or is new.
		cut := m.IntN(len(starts) + 1)
		starts = [...][]int{starts[:cut], starts[:cut], starts[cut:]}[m.IntN(3)]
	}
	for _, start := range starts {
		height, length := p.height*math.Exp(p.heightSpread*m.NormFloat64()), max(1, math.Round(p.length*math.Exp(p.lengthSpread*m.NormFloat64())))
		end := start + int(length)
		if fades {
			end += 3 * int(length)
		}
		for i := max(start, 0); i < min(end, len(values)); i++ {
			age := float64(i - start)
			size := height * min(1, (age+1)/(1+rise*length)) * (1 + ragged*m.NormFloat64())
			if fades {
				size *= math.Exp(-age / length)
			}
			values[i] += size
		}
	}
}

// spikeTimes are random, but may come in clusters or favour a time of day.
func (m *maker) spikeTimes() (starts []int) {
	clusters, clustering := m.drift(m.span(10, 1), 0), m.Sometimes(0.5, m.Uniform(0.5, 2))
	byTime, timing := m.profile(), m.Sometimes(0.3, m.Uniform(0.5, 2))
	for _, at := range m.arrivals(m.Length, 4*m.rate(0.1, 60)) {
		if m.Chance(math.Exp(clustering*clusters[at]+timing*byTime.at(float64(m.unix(at))/calendar.Day)) / 4) {
			starts = append(starts, at)
		}
	}
	return starts
}

// addJob adds a task on a schedule. It may be unpunctual, skip runs, or start a period after it last did.
func (m *maker) addJob(values []float64, height float64) {
	period := m.perDay * m.Pick(1, 1, 1, 1, 0.5, 0.25, 1.0/24, 1.0/24, 7, 7, float64(2+m.IntN(5)), float64(2+m.IntN(13)))
	if period < 3 || period > float64(m.Length)/2 || m.Chance(0.25) {
		period = math.Round(m.span(5, 1))
	}
	length := m.LogUniform(1, min(period, max(m.perDay, 8))/5+1.1)
	jitter, skips, slips := m.Sometimes(0.45, m.LogUniform(0.4, min(period/20, length)+1)), m.Sometimes(0.25, m.Uniform(0, 0.3)), m.Sometimes(0.12, m.LogUniform(0.003, 0.2))
	var starts []int
	for at := math.Floor(m.Uniform(0, period)); at < float64(m.Length); at += period * math.Exp(slips*m.NormFloat64()) {
		if !m.Chance(skips) {
			starts = append(starts, int(math.Round(at+jitter*m.NormFloat64())))
		}
	}
	m.addPulses(values, starts, pulse{height * m.Pick(1, 1, 1, 1, 1, 1, -0.3), length, m.Pick(0, m.LogUniform(0.03, 0.8)), m.Sometimes(0.35, m.Uniform(0, 0.5))})
}

// monthTimes are on one day of each month: a date, the last day, or the first or last workday.
func (m *maker) monthTimes() (starts []int) {
	date, towards := 1+m.IntN(28), 0
	switch m.IntN(6) {
	case 0, 1:
		date = 1
	case 2:
		date = 0
	case 3:
		date, towards = int(m.Pick(0, 1)), 1
		if date == 0 {
			towards = -1
		}
	}
	first, hour := time.Unix(m.unix(0), 0).UTC(), m.IntN(24)
	for month := range time.Month(float64(m.Length)/m.perDay/28 + 2) {
		at := time.Date(first.Year(), first.Month()+month, date, hour, 0, 0, 0, time.UTC)
		for towards != 0 && (at.Weekday() == time.Saturday || at.Weekday() == time.Sunday) {
			at = at.AddDate(0, 0, towards)
		}
		starts = append(starts, int(at.Unix()/int64(m.Step)-m.first))
	}
	return starts
}

// switchOnAndOff moves between two levels, of which the lower may be idle.
func (m *maker) switchOnAndOff(values []float64) {
	lengths, factors := [2]float64{m.span(5, 2), m.span(3, 1)}, [2]float64{m.Pick(1, 1, 0), 1 + m.LogUniform(0.2, 30)}
	irregular := m.Uniform(0.2, 1.5)
	for i, state := 0, 0; i < len(values); state = 1 - state {
		for end := i + 1 + int(lengths[state]*math.Pow(m.ExpFloat64(), irregular)); i < min(end, len(values)); i++ {
			values[i] *= factors[state]
		}
	}
}

// addSawtooth adds what fills up and is emptied, as memory or a disk.
func (m *maker) addSawtooth(values []float64, height float64) {
	period, irregular := m.span(8, 5), m.Pick(0, m.Uniform(0, 0.1), m.Uniform(0, 0.8))
	for i := 0; i < len(values); {
		for start, end := i, i+1+int(period*math.Exp(irregular*m.NormFloat64())); i < min(end, len(values)); i++ {
			values[i] += height * float64(i-start) / period
		}
	}
}

// disrupt adds what happens to a service once, or seldom.
func (m *maker) disrupt(values []float64) {
	if m.Chance(0.3) {
		for _, start := range m.arrivals(m.Length, m.rate(0.03, 0.4)) {
			factor, length, gradual := m.Pick(0, m.Float64(), m.LogUniform(1, 6), m.LogUniform(1, 3)), m.span(2, m.Pick(0.2, 0.2, 4)), m.Chance(0.25)
			for i := start; i < min(start+int(length), m.Length); i++ {
				share := 1.0
				if gradual {
					share -= math.Abs(2*float64(i-start)/length - 1)
				}
				values[i] *= 1 + share*(factor-1)
			}
		}
	}
	if m.Chance(0.12) {
		factor := m.Pick(0, m.LogUniform(0.2, 5), m.LogUniform(0.2, 5))
		for i := m.IntN(m.Length); i < m.Length; i++ {
			values[i] *= factor
		}
	}
	if m.Chance(0.2) {
		m.addPulses(values, m.arrivals(m.Length, m.LogUniform(0.7, 5)/float64(m.Length)), pulse{m.LogUniform(3, 300), m.LogUniform(1, 20), 0.7, 0.5})
	}
	if m.Chance(0.02) {
		clear(values[:m.IntN(m.Length)])
	}
}
