package check

import (
	"fmt"
	"math"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/config"
)

// BaseBytes is the resident memory of the process without series, as docs/operations.md gives it.
const BaseBytes = 64e6

// defaultSeriesBytes is that of a series at default settings.
const defaultSeriesBytes = 70e3

func reportMemory(r *report, f *config.Forecast, series int) {
	each, err := SeriesBytes(f)
	if err != nil {
		r.fail("%v", err)
		return
	}
	training := ""
	if forecaster, err := forecast.New(f.Learner); err == nil && forecaster.TrainsSlowly() {
		training = ", and more for weights and training"
	}
	r.bytes = series * each
	r.add("memory", "about %s, at %s a series%s", Size(r.bytes), Size(each), training)
}

// SeriesBytes is the resident memory to allow for one series of a forecast.
func SeriesBytes(f *config.Forecast) (int, error) {
	forecaster, err := forecast.New(f.Learner)
	if err != nil {
		return 0, err
	}
	state, err := stateBytes(forecaster)
	// Settings such as a far horizon enlarge the state, and the collector needs room beside it.
	return max(defaultSeriesBytes, state*4/3), err
}

// stateBytes is the size of a series that has learnt from a made-up wave.
func stateBytes(forecaster *forecast.Forecaster) (int, error) {
	const steps = 3000
	series, step := forecaster.NewSeries(), forecaster.Config().Step
	for i := range steps {
		if _, err := series.Step(time.Unix(0, 0).Add(time.Duration(i)*step), 2+math.Sin(float64(i))); err != nil {
			return 0, err
		}
	}
	state, err := series.AppendBinary(nil)
	return len(state), err
}

// Size prints bytes for people.
func Size(bytes int) string {
	switch b := float64(bytes); {
	case b >= 999.5e6:
		return fmt.Sprintf("%.1f GB", b/1e9)
	case b >= 999.5e3:
		return fmt.Sprintf("%.3g MB", b/1e6)
	default:
		return fmt.Sprintf("%.0f KB", b/1e3)
	}
}
