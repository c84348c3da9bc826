package config

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/common/model"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/config/spec"
)

// DefaultName is the name of a forecast that is given by flags.
const DefaultName = "default"

func defaultForecast() *Forecast {
	f := &Forecast{
		Name:        DefaultName,
		Learner:     forecast.Config{Model: spec.DefaultModel, Location: time.UTC, Sensitivity: spec.DefaultSensitivity},
		Quantiles:   []float64{0.05, 0.95},
		MaxSeries:   1000,
		RetireAfter: time.Hour,
		ForgetAfter: 8 * day,
		Shard:       -1,
		Metrics:     familySet(usualFamilies),
		Scaling:     Scaling{Hold: 10 * time.Minute},
	}
	f.useStep(time.Minute)
	return f
}

// useStep sets the step and the defaults that depend on it.
func (f *Forecast) useStep(step time.Duration) {
	f.Learner.Step = step
	f.Learner.LeadTime = roundUp(spec.DefaultLeadTime, step)
	f.Learner.StaleAfter = spec.DefaultStaleAfter(step)
	f.Horizons = slices.Compact([]time.Duration{f.Learner.LeadTime, roundUp(spec.DefaultHorizon, step)})
	f.History = max(15*day, 60*step) // enough samples to be ready at any step
}

func roundUp(d, step time.Duration) time.Duration { return (d + step - 1) / step * step }

// entry is all that was said about one forecast.
type entry struct {
	settings layer
	// start is where a missing key is reported.
	start value
	// offline is set when the series come from a file, so that no expression is needed.
	offline bool
}

// build returns the forecast, which is valid only if nothing was added to found.
func (e entry) build(found *problems) *Forecast {
	f, valid := defaultForecast(), true
	for _, s := range settings {
		if v, given := e.settings[s.key]; given {
			if err := s.set(f, v); err != nil {
				found.add(err)
				valid = false
			}
		}
	}
	if !valid {
		return f
	}
	f.Learner.Horizon = max(slices.Max(f.Horizons), f.Learner.LeadTime)
	found.add(e.setLabels(f))
	found.add(e.setModelOptions(f))
	found.add(e.checkHistory(f))
	found.add(e.checkScaling(f))
	found.add(e.checkModels(f))
	return f
}

// firstGiven returns the first of keys that was given.
func (e entry) firstGiven(keys ...string) value {
	for _, key := range keys {
		if v, given := e.settings[key]; given {
			return v
		}
	}
	return e.start
}

func (e entry) setModelOptions(f *Forecast) error {
	for _, key := range slices.Sorted(maps.Keys(e.settings)) {
		name, isOption := strings.CutPrefix(key, modelOptions+".")
		if !isOption {
			continue
		}
		text, err := e.settings[key].text()
		if err != nil {
			return err
		}
		if f.Learner.ModelOptions == nil {
			f.Learner.ModelOptions = map[string]string{}
		}
		f.Learner.ModelOptions[name] = text
	}
	return nil
}

func (e entry) checkHistory(f *Forecast) error {
	if steps := f.History / f.Learner.Step; steps > maxHistorySteps {
		return e.firstGiven("history", "step").errorf("%s at a step of %s is %d steps, more than the limit of %d",
			model.Duration(f.History), model.Duration(f.Learner.Step), steps, maxHistorySteps)
	}
	return nil
}

// SimulatedQueue allows a drain time without a backlog expression, since a simulation has its own backlog.
var SimulatedQueue = Override{Flag: "simulated-queue", Values: []string{"true"}}

func (e entry) checkScaling(f *Forecast) error {
	_, simulatedQueue := e.settings[SimulatedQueue.Flag]
	switch s := &f.Scaling; {
	case s.BacklogExpr != "" && s.DrainTime == 0:
		return e.firstGiven("scaling.backlog_expr").errorf("needs scaling.drain_time, the time within which to empty the backlog")
	case s.BacklogExpr == "" && s.DrainTime != 0 && !e.offline && !simulatedQueue:
		return e.firstGiven("scaling.drain_time").errorf("needs scaling.backlog_expr (--backlog-expr), the PromQL for the depth of the queue")
	}
	var needs, missing []string
	if f.Scaling.Policy == Ratio {
		needs = []string{"per_replica"}
	}
	if (f.Scaling.Policy == SVR || f.Scaling.Policy == PPO) && !e.offline {
		needs = []string{"latency_expr", "replicas_expr", "latency_objective"}
	}
	if f.Scaling.Policy == PPO {
		needs = append(needs, "per_replica", "policy_file")
	}
	for _, key := range needs {
		if _, given := e.settings["scaling."+key]; !given {
			missing = append(missing, "scaling."+key)
		}
	}
	if len(missing) > 0 {
		return e.firstGiven("scaling.policy").errorf("%s needs %s", f.Scaling.Policy, strings.Join(missing, ", "))
	}
	return nil
}

// checkModels lets the forecaster judge what only it knows: the models and their
// options. It finds the line that a complaint is about.
func (e entry) checkModels(f *Forecast) error {
	_, err := forecast.New(f.Learner)
	if err == nil {
		return nil
	}
	message := strings.ToLower(err.Error())
	var suspects []string
	for _, name := range slices.Sorted(maps.Keys(f.Learner.ModelOptions)) {
		if strings.Contains(message, `option "`+name+`"`) || strings.Contains(message, "option "+name+" ") {
			suspects = append(suspects, modelOptions+"."+name)
		}
	}
	for _, topic := range [][2]string{{"prefilter", "prefilter"}, {"member", "members"}, {"", "model"}} {
		if strings.Contains(message, topic[0]) {
			suspects = append(suspects, topic[1])
		}
	}
	return e.firstGiven(suspects...).errorf("%w", err)
}
