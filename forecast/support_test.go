package forecast_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

const (
	day  = 24 * time.Hour
	week = 7 * day
)

var monday = time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)

// shape is a made-up series, by the time since monday.
type shape func(since time.Duration) float64

func wave(since time.Duration) float64 { return 100 - 50*math.Cos(2*math.Pi*since.Hours()/24) }

func noisy(share float64, clean shape) shape {
	random := rand.New(rand.NewPCG(1, 2))
	return func(since time.Duration) float64 { return clean(since) * (1 + share*random.NormFloat64()) }
}

// run is a Series and its clock.
type run struct {
	testing.TB
	*forecast.Series
	forecaster *forecast.Forecaster
	step, next time.Duration
}

func start(t testing.TB, config forecast.Config) *run {
	t.Helper()
	forecaster, err := forecast.New(config)
	if err != nil {
		t.Fatal(err)
	}
	return &run{TB: t, Series: forecaster.NewSeries(), forecaster: forecaster, step: config.Step}
}

// now is the time of the last step.
func (r *run) now() time.Duration { return r.next - r.step }

func (r *run) add(value float64) forecast.Result {
	result, err := r.Replay(monday.Add(r.next), value)
	if err != nil {
		r.Fatal(err)
	}
	r.next += r.step
	return result
}

// until feeds every step before end, and calls the visitors after each.
func (r *run) until(end time.Duration, values shape, visitors ...func()) *run {
	for r.next < end {
		r.add(values(r.next))
		for _, visit := range visitors {
			visit()
		}
	}
	return r
}

func (r *run) median(ahead time.Duration) float64 { return r.Predict(ahead, nil, nil) }

func (r *run) band(ahead time.Duration) (lower, median, upper float64) {
	var edges [2]float64
	median = r.Predict(ahead, []float64{0.05, 0.95}, edges[:])
	return edges[0], median, edges[1]
}

// meanError feeds values until end, and returns the mean absolute error of the median against the truth.
func (r *run) meanError(end, ahead time.Duration, values, truth shape) float64 {
	var sum, count float64
	r.until(end, values, func() {
		sum += math.Abs(r.median(ahead) - truth(r.now()+ahead))
		count++
	})
	return sum / count
}

func (r *run) saved() []byte {
	r.Helper()
	state, err := r.AppendBinary(nil)
	if err != nil {
		r.Fatal(err)
	}
	return state
}

func (r *run) restored() *run {
	r.Helper()
	series, err := r.forecaster.Restore(r.saved())
	if err != nil {
		r.Fatal(err)
	}
	return &run{r.TB, series, r.forecaster, r.step, r.next}
}

func below(t testing.TB, what string, got, most float64) {
	t.Helper()
	if !(got <= most) {
		t.Errorf("%s is %.4g, want at most %.4g", what, got, most)
	}
}

func within(t testing.TB, what string, got, least, most float64) {
	t.Helper()
	if !(least <= got && got <= most) {
		t.Errorf("%s is %.6g, want %.6g to %.6g", what, got, least, most)
	}
}
