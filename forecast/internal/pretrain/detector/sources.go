package detector

import (
	"math"
	"math/rand/v2"

	"github.com/promcast/promcast/forecast/internal/anomaly"
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/pretrain/corpus"
	"github.com/promcast/promcast/forecast/internal/pretrain/synthetic"
)

// What a false alarm costs beside a missed incident: on a plain series, on one with a routine, and on others.
const plainWeight, routineWeight, longStepWeight, shortStepWeight = 12, 7, 1.5, 0.8

// lesson is a series before incidents are injected into it.
type lesson struct {
	corpus.Series
	known    []incident
	restless bool    // as in injector
	weight   float64 // of a false alarm
}

// source makes a number of lessons of one kind.
type source struct {
	count int
	make  func(r synthetic.Random, n int) lesson
}

func seeded(seed, stream uint64) synthetic.Random {
	return synthetic.Random{Rand: rand.New(rand.NewPCG(seed, stream))}
}

func sources(recorded []corpus.Series) []source {
	var short, long []corpus.Series
	for _, s := range recorded {
		if s.Step < longStep {
			short = append(short, s)
		} else {
			long = append(long, s)
		}
	}
	return []source{
		{len(long), func(r synthetic.Random, n int) lesson { return varied(r, long[n]) }},
		// Few recorded series have a short step, so each is used several times, and more are made from the others.
		{4 * len(short), func(r synthetic.Random, n int) lesson { return varied(r, short[n%len(short)]) }},
		{len(long) * 3 / 5, func(r synthetic.Random, _ int) lesson { return varied(r, finer(r, long[r.IntN(len(long))])) }},
		{400, func(r synthetic.Random, _ int) lesson {
			return varied(r, synthetic.New(r.Rand, synthetic.Options{Calm: true}))
		}},
		{750, func(r synthetic.Random, _ int) lesson {
			s := plainSeries(r)
			return lesson{Series: s, restless: s.Step >= longStep, weight: plainWeight}
		}},
		{200, func(r synthetic.Random, _ int) lesson {
			s := plainSeries(r)
			addBursts(r, &s)
			return lesson{Series: s, restless: true, weight: plainWeight}
		}},
		{500, func(r synthetic.Random, _ int) lesson {
			s, known := addRoutine(r, plainSeries(r))
			return lesson{Series: s, known: known, restless: true, weight: routineWeight}
		}},
	}
}

// varied makes a lesson of a series that has surprises of its own.
func varied(r synthetic.Random, s corpus.Series) lesson {
	l := lesson{Series: s, weight: shortStepWeight}
	if s.Step >= longStep {
		l.weight, l.restless = longStepWeight, r.Chance(0.6)
	}
	if r.Chance(0.1) {
		l.Series, l.known = addRoutine(r, s)
		l.restless = true
	}
	return l
}

// finer returns up to four weeks of a series at a step of a minute: lines between its values, with noise.
func finer(r synthetic.Random, s corpus.Series) corpus.Series {
	const step = 60
	parts, length := s.Step/step, min(len(s.Values)-1, 28*calendar.Day/s.Step)
	from := r.IntN(len(s.Values) - length)
	fine := corpus.Series{Source: s.Source, Step: step, First: (s.First + int64(from)) * int64(s.Step) / step}
	size, memory, noise := r.LogUniform(0.005, 0.08), r.Sometimes(0.6, r.Uniform(0.2, 0.9)), 0.0
	for i := range length * parts {
		before, after := s.Values[from+i/parts], s.Values[from+i/parts+1]
		noise = memory*noise + math.Sqrt(1-memory*memory)*r.NormFloat64()
		fine.Values = append(fine.Values, (before+(after-before)*float64(i%parts)/float64(parts))*math.Exp(size*noise))
	}
	for _, w := range s.Incidents {
		if first := (w.First - from - 1) * parts; first >= 0 && first < len(fine.Values) {
			fine.Incidents = append(fine.Incidents, corpus.Window{First: first, Last: (w.Last - from + 1) * parts})
		}
	}
	return fine
}

// gather collects examples from a share of the lessons. Each has random numbers of its own.
func (e *examples) gather(seed uint64, network *anomaly.Network, recorded []corpus.Series, share float64) {
	for kind, source := range sources(recorded) {
		for n := range source.count {
			if r := seeded(seed, uint64(kind+1)<<32|uint64(n)); r.Chance(share) {
				l := source.make(r, n)
				values, incidents := inject(r, &l.Series, append(labelled(&l.Series), l.known...), l.restless)
				e.collect(r, network, &l.Series, values, incidents, l.weight)
			}
		}
	}
}
