package export

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/common/model"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/config"
)

// Options say what to serve of a Forecast. Each may be left out, and then has
// the default of the same setting in promcast's configuration.
type Options struct {
	// Horizons are the distances ahead to export: whole steps, within the
	// Forecaster's horizon. The default is 5m and 1h.
	Horizons []time.Duration
	// Quantiles are the edges of the bands. The default is 0.05 and 0.95.
	Quantiles []float64
	// PerReplica is the load that one replica serves. It gives
	// forecast_replicas, and the target of a KEDA trigger that has no threshold.
	PerReplica float64
	// Hold is how long KEDA is served the last demand after samples stop. The default is 10m.
	Hold time.Duration
}

var flagsAsFields = strings.NewReplacer(
	"--horizon", "Options.Horizons", "--quantile", "Options.Quantiles", "--per-replica", "Options.PerReplica", "--scaling-hold", "Options.Hold")

// resolve goes through the configuration's own table, so that defaults and rules stand once.
func (o Options) resolve(learner forecast.Config) (*config.Forecast, error) {
	var given []config.Override
	give := func(flag string, values ...string) {
		given = append(given, config.Override{Flag: flag, Values: values})
	}
	give("step", durationText(learner.Step))
	give("history", "0s")
	give("horizon", texts(o.Horizons, durationText)...)
	give("quantile", texts(o.Quantiles, numberText)...)
	if o.PerReplica != 0 {
		give("per-replica", numberText(o.PerReplica))
	}
	if o.Hold != 0 {
		give("scaling-hold", durationText(o.Hold))
	}
	c, err := config.ForFile(given...)
	if err != nil {
		return nil, errors.New(flagsAsFields.Replace(err.Error()))
	}
	for _, ahead := range o.Horizons {
		if ahead > learner.Horizon {
			return nil, fmt.Errorf("the horizon %s is beyond the Forecaster's %s", model.Duration(ahead), model.Duration(learner.Horizon))
		}
	}
	c.Learner = learner
	return c, nil
}

func texts[T any](values []T, text func(T) string) []string {
	all := make([]string, len(values))
	for i, value := range values {
		all[i] = text(value)
	}
	return all
}

func durationText(d time.Duration) string { return model.Duration(d).String() }

func numberText(n float64) string { return strconv.FormatFloat(n, 'g', -1, 64) }
