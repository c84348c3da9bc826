// Package neural holds the forecasters that are neural networks, and all that
// they share: history, scaling, the schedule of fits, and far horizons.
package neural

import (
	"fmt"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/refit"
	"github.com/promcast/promcast/internal/nn"
)

const (
	// leastExamples is what a first fit needs beyond one window and its targets.
	leastExamples = 64
	// mostActivations bounds positions × width × layers × batch, and with it the memory of a fit.
	mostActivations = 1 << 21
)

// training says how hard, how often and on how much a network trains.
type training struct {
	history, refit int // in steps
	updates, batch int
	rate           float64
}

func readTraining(env model.Env, defaults training) training {
	o := env.Options
	return training{
		history: o.Int("neural_history", defaults.history, 128, refit.MostWindow),
		refit:   o.Int("neural_refit", min(max(defaults.refit, leastExamples), 8192), leastWait, 1_000_000),
		updates: o.Int("neural_updates", defaults.updates, 1, 100_000),
		batch:   o.Int("neural_batch", defaults.batch, 1, 256),
		rate:    o.Float("neural_rate", defaults.rate, 1e-6, 1),
	}
}

// plan gives a first fit more updates than one that starts warm, and neither
// more than its examples are good for.
func (t training) plan(round Round, examples int) nn.Plan {
	const coldFactor, mostEpochs, validations, patience = 3, 30, 8, 4
	updates := t.updates
	if !round.Warm {
		updates *= coldFactor
	}
	updates = min(updates, 1+mostEpochs*examples/t.batch)
	return nn.Plan{Updates: updates, Every: 1 + updates/validations, Patience: patience, Rate: t.rate, Seed: round.Seed}
}

// Settings are the options of a network that maps one window to the next.
type Settings struct {
	Input, Output int // in steps
	width         int
	training
}

// ReadSettings reads the options, and refuses sizes that do not fit together.
func ReadSettings(env model.Env) Settings {
	o := env.Options
	usualOutput := min(max(env.Calendar.Steps(calendar.Hour), 24), 60, env.Reach)
	s := Settings{
		Input:    o.Int("neural_input", 80, 8, 1024),
		Output:   o.Int("neural_output", usualOutput, 1, 512),
		width:    o.Int("neural_width", 16, 2, 256),
		training: readTraining(env, training{history: 8192, refit: env.Calendar.Steps(4 * calendar.Week), updates: 150, batch: 16, rate: 0.005}),
	}
	if s.history < s.leastSamples() {
		o.Refuse(fmt.Errorf("model option neural_history is %d, but must be at least neural_input + neural_output + %d, which is %d",
			s.history, leastExamples, s.leastSamples()))
	}
	return s
}

func (s Settings) leastSamples() int { return s.Input + s.Output + leastExamples }

// checkSize refuses a network of that many layers whose fit would need too much memory.
func (s Settings) checkSize(o *model.Options, layers int) {
	if size := int64(s.Input+s.Output) * int64(s.width*s.batch*layers); size > mostActivations {
		o.Refuse(fmt.Errorf("the network is too large: (neural_input + neural_output) × neural_width × neural_batch × %d layers is %d, but at most %d is allowed",
			layers, size, mostActivations))
	}
}
