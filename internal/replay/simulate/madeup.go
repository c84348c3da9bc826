package simulate

import (
	"context"
	"math"
	"math/rand/v2"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
)

const stepsPerDay = 1440

// madeUpScenario draws six days of load and a service to bear it: of any size,
// quick or slow to start, and with a per_replica that may be well off.
func madeUpScenario(ctx context.Context, random *rand.Rand) (*scenario, error) {
	grid := ingest.Grid{Start: time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC), Step: time.Minute, Steps: 6 * stepsPerDay}
	startUp := time.Duration(2+random.IntN(4)) * time.Minute
	forecaster, err := forecast.New(forecast.Config{Step: grid.Step, LeadTime: startUp})
	if err != nil {
		return nil, err
	}
	t, err := forecastTrace(ctx, forecaster, nil, grid, madeUpLoad(random, grid.Steps), nil)
	if err != nil {
		return nil, err
	}
	s := service{
		capacity: 1 / between(random, 3, 40), idleLatency: 1, objective: between(random, 2, 4),
		startUp: startUp, least: 1, most: 1000, delay: config.DefaultDelay,
	}
	return newScenario(t, s, s.capacity*between(random, 0.65, 0.9), 2*stepsPerDay), nil
}

// madeUpLoad lies around 1: a daily wave, a scheduled spike, drift, noise and sudden bursts.
func madeUpLoad(random *rand.Rand, steps int) []float64 {
	wave, spike, spikeAt := between(random, 0.2, 0.8), between(random, 0.05, 2), random.IntN(stepsPerDay)
	period := []int{30, 60, 360, stepsPerDay}[random.IntN(4)]
	length := 1 + random.IntN(period/8)
	wander, noise, burstChance := between(random, 0.0005, 0.03), between(random, 0.002, 0.3), between(random, 0.3, 4)/stepsPerDay
	var drift, burst float64
	load := make([]float64, steps)
	for i := range load {
		drift, burst = 0.98*drift+wander*random.NormFloat64(), 0.95*burst
		if random.Float64() < burstChance {
			burst += between(random, 0.2, 1.5)
		}
		level := 1 - wave*math.Cos(2*math.Pi*float64(i)/stepsPerDay) + burst
		if (i+spikeAt)%period < length {
			level += spike
		}
		load[i] = level * math.Exp(drift+noise*random.NormFloat64())
	}
	return load
}

// between draws evenly on a logarithmic scale.
func between(random *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, random.Float64())
}
