package forecast_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

// randomSpikes lie on a quiet base, and are over before a replica could start.
func randomSpikes() shape {
	random := rand.New(rand.NewPCG(3, 4))
	return func(time.Duration) float64 {
		if random.Float64() < 0.04 {
			return 100 + 300*random.ExpFloat64()
		}
		return 100 + 5*random.NormFloat64()
	}
}

// The definition is that of docs/keda.md.
func TestDemandIsAsDefinedAtEveryStep(t *testing.T) {
	for _, config := range []forecast.Config{{Step: time.Minute}, {Step: time.Minute, DemandQuantile: 0.9}, {Step: time.Minute, Model: "kf"}} {
		spikes, r := randomSpikes(), start(t, config)
		values := func(since time.Duration) float64 {
			if since%day > 5*time.Hour && since%day < 5*time.Hour+4*time.Minute {
				return math.NaN()
			}
			return spikes(since) + wave(since)
		}
		var load float64
		r.until(3*day, values, func() {
			result := r.Result()
			if result.Status&forecast.WarmingUp != 0 || result.Suspect {
				if result.Demand < result.Observed || !result.Suspect && result.Demand != result.Observed {
					t.Fatalf("%+v", result)
				}
				return
			}
			if !math.IsNaN(result.Observed) {
				load = result.Observed
			}
			basis := result.DemandBasis
			want := load + basis.Weight*(basis.Peak-load)
			if !math.IsNaN(result.Observed) {
				want = max(want, load)
			}
			if miss := result.Demand - want; !(miss > -1e-9) || miss > 1e-9 && !result.Burst || basis.Weight < 0 || basis.Weight > 1 {
				t.Fatalf("demand should be %g: %+v", want, result)
			}
			if config.DemandQuantile != 0 && (basis.Weight != 1 || basis.Quantile != config.DemandQuantile) {
				t.Fatalf("the quantile that was set is not obeyed: %+v", basis)
			}
		})
	}
}

func TestThePeakHoldsAsOftenAsItsQuantileSays(t *testing.T) {
	const reach = 7
	for _, model := range []string{"auto", "kf"} {
		for _, quantile := range []float64{0.6, 0.9} {
			values := noisy(0.1, wave)
			r := start(t, forecast.Config{Step: time.Minute, Model: model, DemandQuantile: quantile}).until(3*day, values)
			var loads, peaks []float64
			r.until(5*day, values, func() { loads, peaks = append(loads, r.Result().Observed), append(peaks, r.Result().DemandBasis.Peak) })
			held := 0.0
			for i := range len(loads) - reach {
				highest := 0.0
				for _, load := range loads[i+1 : i+1+reach] {
					highest = max(highest, load)
				}
				if highest <= peaks[i] {
					held++
				}
			}
			within(t, model+": the share of peaks held", held/float64(len(loads)-reach), quantile-(1-quantile)*0.4, quantile+(1-quantile)*0.6)
		}
	}
}

func TestAForecastThatPaysIsFollowed(t *testing.T) {
	shifts := noisy(0.03, func(since time.Duration) float64 { return 100 + 200*float64(since/(2*time.Hour)%2) })
	basis := start(t, forecast.Config{Step: time.Minute}).until(week, shifts).Result().DemandBasis
	within(t, "the weight", basis.Weight, 1, 1)
	within(t, "the gain", basis.Gain, 0.3, 1)
}

func TestAnUnsetQuantileSurvivesConfig(t *testing.T) {
	config := start(t, forecast.Config{Step: time.Minute}).forecaster.Config()
	within(t, "the quantile in Config", config.DemandQuantile, 0.9, 0.9)
	for set, obeyed := range map[float64]bool{0.9: false, 0.8: true} {
		config.DemandQuantile = set
		if used := start(t, config).until(time.Hour, noisy(0.05, wave)).Result().DemandBasis.Quantile; (used == set) != obeyed {
			t.Errorf("with %g in a copy of Config, it uses the quantile %g", set, used)
		}
	}
}

func TestAFloorKeepsDemandThroughAnOutage(t *testing.T) {
	usual := noisy(0.03, wave)
	for floor, share := range map[bool][2]float64{false: {0, 0.5}, true: {0.9, 1.2}} {
		r := start(t, forecast.Config{Step: time.Minute, DemandAtLeastExpected: floor}).until(8*day+8*time.Hour, usual)
		r.until(r.next+30*time.Minute, func(time.Duration) float64 { return 0 })
		r.until(r.next+3*time.Hour, func(time.Duration) float64 { return 0 }, func() {
			if floor || r.next%time.Hour == 0 {
				within(t, "demand as a share of the usual load", r.Result().Demand/wave(r.now()), share[0], share[1])
			}
		})
	}
}
