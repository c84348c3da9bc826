package detector

import (
	"math"
	"slices"
	"time"

	"github.com/promcast/promcast/forecast/internal/anomaly"
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/pretrain/corpus"
	"github.com/promcast/promcast/forecast/internal/pretrain/synthetic"
)

// examples are what the detector showed its network.
type examples struct {
	// onsets holds the first steps of each incident, of which one should raise the flag.
	onsets [][]anomaly.Features
	// ordinary steps are a sample, in which each stands for weights[i] of its like.
	ordinary []anomaly.Features
	weights  []float32
}

// The parts of a series that are not the onset of an incident.
const (
	ordinaryStep = -1
	unknownStep  = -2
)

func labelled(s *corpus.Series) (known []incident) {
	for _, w := range s.Incidents {
		known = append(known, incident{w, min(w.Last+3, w.First+onsetSteps-1)})
	}
	return known
}

// roles gives each step the number of the incident whose onset it is, or says what else it is.
func roles(length int, incidents []incident) []int {
	role := slices.Repeat([]int{ordinaryStep}, length)
	for _, in := range incidents {
		for i := max(0, in.First-5); i < min(length, in.Last+2*onsetSteps); i++ {
			role[i] = unknownStep
		}
	}
	for n, in := range incidents {
		for i := in.First; i <= min(in.deadline, length-1); i++ {
			role[i] = n
		}
	}
	return role
}

// collect runs the detector over values that stand in for those of a series. An
// ordinary step counts for weight, and is kept more often the more it looks like an incident.
func (e *examples) collect(random synthetic.Random, network *anomaly.Network, s *corpus.Series, values []float64, incidents []incident, weight float64) {
	role, onsets, at := roles(len(values), incidents), make([][]anomaly.Features, len(incidents)), 0
	cal := calendar.New(time.Duration(s.Step)*time.Second, time.UTC, nil)
	d := anomaly.New(&cal, anomaly.Settings{Up: true, Down: true, Network: network, Trace: func(f anomaly.Features, output float64, flagged bool) {
		switch n := role[at]; {
		case n >= 0 && len(onsets[n]) < onsetSteps:
			onsets[n] = append(onsets[n], f)
		case n >= 0:
			onsets[n][random.IntN(onsetSteps)] = f
		case n == ordinaryStep && !flagged:
			if chance := min(1, weight*(0.03+math.Exp(output+3))); random.Chance(chance) {
				e.ordinary, e.weights = append(e.ordinary, f), append(e.weights, float32(weight/chance))
			}
		}
	}})
	for at = range values {
		cal.Observe(s.First+int64(at), values[at])
		d.Observe(s.First+int64(at), values[at], anomaly.Learn)
	}
	for _, steps := range onsets {
		if len(steps) > 0 {
			e.onsets = append(e.onsets, steps)
		}
	}
}
