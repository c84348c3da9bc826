package forecast_test

import (
	"math"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

func TestFilteredIsTheLoadWithoutItsNoise(t *testing.T) {
	for _, config := range []forecast.Config{{Model: "akf-pca"}, {Prefilter: "ekf"}} {
		config.Step = time.Minute
		r, squares := start(t, config).until(6*time.Hour, noisy(0.1, wave)), 0.0
		r.until(10*time.Hour, noisy(0.1, wave), func() { squares += math.Pow(r.Result().Filtered/wave(r.now())-1, 2) })
		below(t, config.Filter()+": what is left of a noise of 0.1", math.Sqrt(squares/240), 0.05)

		last := r.Result().Filtered
		r.add(math.NaN())
		within(t, "in a gap, it", r.Result().Filtered, last, last)
		within(t, "once restored, it", r.restored().Result().Filtered, last, last)
		within(t, "after an absurd sample, it", r.add(1e20).Filtered, last, last)
	}
}

func TestFilteredIsUnknownWithoutAFilter(t *testing.T) {
	config := forecast.Config{Step: time.Minute, Model: "ets"}
	if got := start(t, config).until(time.Hour, wave).Result().Filtered; config.Filter() != "" || !math.IsNaN(got) {
		t.Errorf("the filter %q gives %v", config.Filter(), got)
	}
}

func TestLoadThatTheFilterDoesNotSeePassesUnfiltered(t *testing.T) {
	from, until := monday.Add(5*time.Hour), monday.Add(6*time.Hour)
	for name, test := range map[string]struct {
		config forecast.Config
		load   float64
	}{
		"excluded": {forecast.Config{Exclude: []forecast.TimeRange{{Start: from, End: until}}}, 200},
		"an event": {forecast.Config{Events: []forecast.Event{{Name: "sale", Start: from, End: until, Factor: 3}}}, 200},
		"suspect":  {forecast.Config{}, 1e7},
	} {
		test.config.Step, test.config.Model = time.Minute, "kf"
		r := start(t, test.config).until(5*time.Hour+time.Minute, noisy(0.1, wave))
		within(t, name, r.add(test.load).Filtered, test.load, test.load)
	}
}

func TestSuspectSampleDoesNotLowerTheFilteredLoad(t *testing.T) {
	steady := noisy(0.001, func(time.Duration) float64 { return 1000 })
	for _, glitch := range []float64{0, -1e5} {
		r := start(t, forecast.Config{Step: time.Minute, Model: "kf"}).until(5*time.Hour, steady)
		last := r.Result().Filtered
		if got := r.add(glitch); !got.Suspect || got.Filtered != last {
			t.Errorf("after %v, suspect is %v and the filtered load %v, want true and %v", glitch, got.Suspect, got.Filtered, last)
		}
	}
}
