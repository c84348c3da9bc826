package detector

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/pretrain/corpus"
	"github.com/promcast/promcast/forecast/internal/pretrain/synthetic"
)

// plainSeries makes up a series in which nothing happens: a schedule, and noise
// that keeps its character. Other series have surprises of their own, so only
// here is a flag certainly false.
func plainSeries(r synthetic.Random) corpus.Series {
	const year2024 = 1_704_067_200
	step := int(r.Pick(30, 60, 60, 120, 300, 300, 300, 300, 900, 1800, 3600))
	s := corpus.Series{Source: synthetic.Source, Step: step, First: (year2024 + r.Int64N(calendar.Week)) / int64(step)}
	s.Values = make([]float64, min(int(r.Uniform(12, 40))*calendar.Day/step, 22_000))

	swing, phase, square := r.Sometimes(0.7, r.Uniform(0.1, 0.85)), r.Float64(), r.Chance(0.3)
	weekend, growth := 1+r.Sometimes(0.5, r.LogUniform(0.2, 2)-1), r.Sometimes(0.25, r.LogUniform(0.005, 0.2))
	job, cleanUp := plainJob(r, float64(step)), r.Sometimes(0.12, r.LogUniform(0.3, 3)*calendar.Day)
	noise, base := plainNoise(r), 1-r.Sometimes(0.05, 1)
	for i := range s.Values {
		t := float64((s.First + int64(i)) * int64(step))
		shape := math.Cos(2 * math.Pi * (t/calendar.Day + phase))
		if square {
			shape = math.Copysign(1, shape)
		}
		level := (1 + swing*shape) * (1 + growth*float64(i*step)/calendar.Day)
		if day := calendar.WeekdayOf(int64(t) / calendar.Day); day%6 == 0 {
			level *= weekend
		}
		if cleanUp > 0 {
			level = 1 + math.Mod(t, cleanUp)/cleanUp*(swing+0.3)
		}
		s.Values[i] = max(0, noise(base*level+job(t)))
	}
	return s
}

// addBursts makes a series that of a batch worker: its load comes in bursts far above its idling.
func addBursts(r synthetic.Random, s *corpus.Series) {
	values, perDay := s.Values, calendar.Day/float64(s.Step)
	if r.Chance(0.4) {
		clear(values)
	}
	height, spread, apart, together := r.LogUniform(8, 3000), r.Uniform(0.05, 0.5), perDay/r.LogUniform(1, 12), r.Uniform(0, 0.9)
	small := r.LogUniform(0.001, 1)
	for at, length := 0, r.LogUniform(1, 8); at < len(values); {
		size := height * r.Uniform(1-spread, 1) * r.Pick(1, 1, r.Float64(), r.LogUniform(small, 1))
		for end := at + 1 + r.IntN(int(length)); at < min(end, len(values)); at++ {
			values[at] += size * r.Uniform(1-spread, 1)
		}
		if at += 2 + r.IntN(30); !r.Chance(together) {
			at += int(apart * r.ExpFloat64())
		}
	}
}

// plainJob returns the load of a scheduled job, which may be unpunctual, or be none.
func plainJob(r synthetic.Random, step float64) func(t float64) float64 {
	period := calendar.Day * r.Pick(1, 1, 1, 1, 1.0/24, 0.25, r.LogUniform(0.02, 0.9))
	height, start, length := r.Sometimes(0.55, r.LogUniform(0.5, 10)), r.Uniform(0, period/2), r.LogUniform(step, max(step, period/12))
	lateness := make([]float64, 31)
	for i, most := 0, r.Sometimes(0.3, r.LogUniform(60, 1200)); i < len(lateness); i++ {
		lateness[i] = r.Uniform(0, most)
	}
	return func(t float64) float64 {
		if since := math.Mod(t, period) - start - lateness[int(t/period)%len(lateness)]; since < 0 || since >= length {
			return 0
		}
		return height
	}
}

// plainNoise returns a way to measure a level: as a count, as an error ratio with quiet nights, with a long tail as
// a latency has, as replicas, as a rate of few events, or with normal noise that does or does not grow with it.
func plainNoise(r synthetic.Random) func(level float64) float64 {
	size, events, spikes, tail := r.LogUniform(0.01, 0.15), r.LogUniform(0.3, 100), r.LogUniform(0.005, 0.05), r.Uniform(0.3, 0.7)
	switch kind := r.Float64(); {
	case kind < 0.15:
		return func(level float64) float64 { return r.Poisson(level * events) }
	case kind < 0.25:
		night, steepness := r.LogUniform(1, 8), r.Pick(3, 6, 12)
		return func(level float64) float64 {
			requests := r.Poisson(night + events*math.Pow(min(level, 2), steepness))
			return min(r.Poisson(requests*size/5), requests) / requests
		}
	case kind < 0.36:
		return func(level float64) float64 {
			return level * math.Exp(size*r.NormFloat64()) * (1 + r.Sometimes(spikes, math.Exp(tail*r.ExpFloat64())))
		}
	case kind < 0.42:
		wander, most := 0.0, r.LogUniform(2, 15)
		return func(level float64) float64 {
			wander = 0.9*wander + size/5*r.NormFloat64()
			return math.Ceil(most * level * (1 + wander))
		}
	case kind < 0.47:
		var window [5]float64
		return func(level float64) float64 {
			window = [...]float64{window[1], window[2], window[3], window[4], r.Poisson(level * events / 5)}
			return (window[0] + window[1] + window[2] + window[3] + window[4]) / 300
		}
	case kind < 0.6:
		return func(level float64) float64 { return level + size*r.NormFloat64()/2 }
	}
	return func(level float64) float64 { return level * (1 + size*r.NormFloat64()) }
}
