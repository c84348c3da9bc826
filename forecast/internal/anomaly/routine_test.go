package anomaly

import (
	"math"
	"math/rand/v2"
	"testing"
)

// lasting is when the series of this file go wrong for good.
const lasting = 28*day + 13*hour

// routineAlarms returns the mean alarms a week in the third and fourth week, and wants the lasting change found within half an hour.
func routineAlarms(t *testing.T, step, runs int, series func(*rand.Rand) shape) float64 {
	alarms := 0
	for run := range runs {
		o := scene{step: step}.run(t, series(rand.New(rand.NewPCG(uint64(run), seed))), lasting+hour)
		o.raised(lasting, lasting+30*minute)
		alarms += o.alarms(14*day, 28*day)
	}
	return float64(alarms) / float64(2*runs)
}

func TestDeploysBecomeOrdinaryUnlessTheyLast(t *testing.T) {
	for name, c := range map[string]struct {
		step, runs, perDay, length int
		least, most                float64 // the factors of a deploy
	}{
		"dips":         {300, 10, 2, 5 * minute, 0.55, 0.8},
		"spikes":       {300, 5, 2, 5 * minute, 1.5, 2.2},
		"a short step": {60, 3, 3, 2 * minute, 0.5, 0.8},
	} {
		t.Run(name, func(t *testing.T) {
			got := routineAlarms(t, c.step, c.runs, func(rng *rand.Rand) shape {
				series := times(wave, (c.least+c.most)/2, lasting, end)
				for workday := range 20 {
					for range c.perDay {
						start := (workday/5*7+workday%5)*day + 9*hour + rng.IntN(8*hour/c.step)*c.step
						series = during(series, times(wave, c.least+(c.most-c.least)*rng.Float64(), 0, end), start, c.length)
					}
				}
				return noisy(rng, 0.02, series)
			})
			if got > 0.5 {
				t.Errorf("%.2f alarms for %d deploys a week, want at most 0.5", got, 5*c.perDay)
			}
		})
	}
}

func TestLongTailSetsFewAlarms(t *testing.T) {
	got := routineAlarms(t, 300, 20, func(rng *rand.Rand) shape {
		return times(func(int) float64 {
			latency := 0.3 * math.Exp(0.1*rng.NormFloat64())
			if rng.IntN(60) == 0 {
				latency *= 1 + math.Exp(rng.ExpFloat64()/2)
			}
			return latency
		}, 3, lasting, end)
	})
	if got > 0.6 {
		t.Errorf("%.2f alarms a week, want at most 0.6", got)
	}
}

func TestLoneRecordCountsOnlyIfSpikesAreAlike(t *testing.T) {
	const record = 15*day + 7*hour
	for flagged, heights := range map[bool][]float64{true: {9, 10}, false: {2, 2, 2, 3, 2, 6, 2, 2, 3, 2, 2, 10, 2, 4, 2, 2, 2, 2, 7, 2, 2, 3, 2}} {
		series, rng := times(level, 13, record, 5*minute), rand.New(rand.NewPCG(1, seed))
		for i := range 40 {
			series = times(series, heights[i%len(heights)], i*9*hour+rng.IntN(60)*5*minute, 5*minute)
		}
		o := scene{step: 300}.run(t, noisy(rng, 0.02, series), record+hour)
		if v := o.verdicts[record/o.step]; v.Abnormal != flagged {
			t.Errorf("after spikes of %v times the level: %s", heights, o.describe(record/o.step))
		}
	}
}

func TestBriefOutagesDoNotBecomeOrdinaryAsDipsDo(t *testing.T) {
	series, rng := shape(wave), rand.New(rand.NewPCG(1, seed))
	var starts []int
	for d := 3; d < 24; d++ {
		starts = append(starts, d*day+rng.IntN(1440)*minute)
		series = times(series, 0.03, starts[len(starts)-1], 2*minute)
	}
	o, found := scene{step: 60}.run(t, noisy(rng, 0.02, series), 25*day), 0
	for _, start := range starts[11:] {
		found += o.alarms(start, start+2*minute)
	}
	if found < 7 {
		t.Errorf("%d of the last 10 were flagged", found)
	}
}
