package detector

import (
	"math"
	"math/rand/v2"

	"github.com/promcast/promcast/forecast/internal/anomaly"
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/pretrain/corpus"
	"github.com/promcast/promcast/forecast/internal/pretrain/synthetic"
)

const (
	// What a false alarm costs beside a missed incident: on a plain series, on one with a routine, and on others.
	plainWeight, routineWeight, variedWeight = 12, 7, 0.9
	// At a long step it costs this share of that, since a week has fewer chances of one.
	longStepShare = 0.7
)

// background is a series before incidents are injected into it.
type background struct {
	corpus.Series
	known    []incident
	restless bool    // as in injector
	weight   float64 // of a false alarm
}

// source makes a number of backgrounds of one kind.
type source struct {
	count int
	make  func(r synthetic.Random, n int) background
}

func seeded(seed, stream uint64) synthetic.Random {
	return synthetic.Random{Rand: rand.New(rand.NewPCG(seed, stream))}
}

// sources lists what the network trains on.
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
		{len(long), func(r synthetic.Random, n int) background { return varied(r, long[n]) }},
		// Few recorded series have a short step, so each is used several times, and more are made from the others.
		{4 * len(short), func(r synthetic.Random, n int) background { return varied(r, short[n%len(short)]) }},
		{len(long) * 3 / 5, func(r synthetic.Random, _ int) background { return varied(r, finer(r, long[r.IntN(len(long))])) }},
		{400, func(r synthetic.Random, _ int) background {
			return varied(r, synthetic.New(r.Rand, synthetic.Options{Calm: true}))
		}},
		{800, func(r synthetic.Random, _ int) background {
			s := plainSeries(r)
			return background{Series: s, restless: s.Step >= longStep, weight: plainWeight}
		}},
		{200, func(r synthetic.Random, _ int) background {
			s := plainSeries(r)
			addBursts(r, &s)
			return background{Series: s, restless: true, weight: plainWeight}
		}},
		{500, func(r synthetic.Random, _ int) background {
			s, known := addRoutine(r, plainSeries(r))
			return background{Series: s, known: known, restless: true, weight: routineWeight}
		}},
		{500, func(r synthetic.Random, _ int) background {
			s := plainSeries(r)
			return background{Series: s, known: addJob(r, &s), restless: true, weight: routineWeight}
		}},
	}
}

// varied makes a background of a series that has surprises of its own.
func varied(r synthetic.Random, s corpus.Series) background {
	b := background{Series: s, weight: variedWeight, restless: s.Step >= longStep && r.Chance(0.25)}
	if r.Chance(0.1) {
		b.Series, b.known = addRoutine(r, s)
		b.restless = true
	}
	return b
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

// gather collects examples from a share of the backgrounds. Each has random
// numbers of its own, so a change to one source leaves the others as they were.
func (e *examples) gather(seed uint64, network *anomaly.Network, recorded []corpus.Series, share float64) {
	for kind, source := range sources(recorded) {
		for n := range source.count {
			if r := seeded(seed, uint64(kind+1)<<32|uint64(n)); r.Chance(share) {
				b := source.make(r, n)
				values, incidents := inject(r, &b.Series, append(labelled(&b.Series), b.known...), b.restless)
				if b.Step >= longStep {
					b.weight *= longStepShare
				}
				e.collect(r, network, &b.Series, values, incidents, b.weight)
			}
		}
	}
}
