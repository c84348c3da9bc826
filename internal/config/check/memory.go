package check

import (
	"fmt"
	"math"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/config"
)

// Resident memory of the process without series, and of a series at default
// settings, as docs/operations.md gives them.
const (
	baseBytes          = 64e6
	defaultSeriesBytes = 150e3
)

func reportMemory(r *report, f *config.Forecast, series int) {
	forecaster, err := forecast.New(f.Learner)
	if err != nil {
		r.fail("%v", err)
		return
	}
	state, err := stateBytes(forecaster)
	if err != nil {
		r.fail("%v", err)
		return
	}
	// Settings such as a far horizon enlarge the state, and the collector needs room beside it.
	each := max(defaultSeriesBytes, state*4/3)
	training := ""
	if forecaster.TrainsSlowly() {
		training = ", and more for weights and training"
	}
	r.bytes = series * each
	r.add("memory", "about %s, at %s a series%s", size(r.bytes), size(each), training)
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

func size(bytes int) string {
	switch b := float64(bytes); {
	case b >= 999.5e6:
		return fmt.Sprintf("%.1f GB", b/1e9)
	case b >= 999.5e3:
		return fmt.Sprintf("%.3g MB", b/1e6)
	default:
		return fmt.Sprintf("%.0f KB", b/1e3)
	}
}
