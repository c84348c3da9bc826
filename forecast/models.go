package forecast

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/promcast/promcast/forecast/internal/auto"
	"github.com/promcast/promcast/forecast/internal/compose"
	"github.com/promcast/promcast/forecast/internal/model"
)

const autoModel = "auto"

// Models returns the names that Config.Model accepts, the default first.
func Models() []string {
	return slices.Concat([]string{autoModel}, slices.Sorted(maps.Keys(classicalModels)), slices.Sorted(maps.Keys(neuralModels)))
}

// TrainsSlowly reports whether a Fit takes seconds, rather than milliseconds.
func (f *Forecaster) TrainsSlowly() bool {
	neural := func(name string) bool { return neuralModels[name] != nil }
	return neural(f.config.Model) || slices.ContainsFunc(f.config.Members, neural)
}

// constructor returns nil for "auto" and for unknown names.
func constructor(name string) model.Constructor {
	if build, ok := classicalModels[name]; ok {
		return build
	}
	return neuralModels[name]
}

func checkModels(c Config) error {
	if c.Model != autoModel && constructor(c.Model) == nil {
		return fmt.Errorf("unknown model %q: choose one of %s", c.Model, strings.Join(Models(), ", "))
	}
	if c.Prefilter != "" && prefilters[c.Prefilter] == nil {
		return fmt.Errorf("unknown prefilter %q: choose one of %s", c.Prefilter, strings.Join(slices.Sorted(maps.Keys(prefilters)), ", "))
	}
	if len(c.Members) > 0 && c.Model != autoModel {
		return fmt.Errorf("members join only the model auto, not %s", c.Model)
	}
	if len(c.Members) > compose.MostMembers {
		return fmt.Errorf("there are %d members, but at most %d are allowed", len(c.Members), compose.MostMembers)
	}
	for i, name := range c.Members {
		if constructor(name) == nil {
			return fmt.Errorf("unknown member %q: choose among %s", name, strings.Join(Models()[1:], ", "))
		}
		if slices.Contains(c.Members[:i], name) {
			return fmt.Errorf("member %s is listed twice", name)
		}
	}
	return nil
}

// checkOptions builds the models once, since only they know their options.
func (f *Forecaster) checkOptions() error {
	env := model.Env{Calendar: new(f.calendar), Reach: f.reach, Options: model.NewOptions(f.config.ModelOptions)}
	f.newModel(env)
	f.newPrefilter(env)
	f.changedOptions = env.Options.Changed()
	return env.Options.Err()
}

func (f *Forecaster) newModel(env model.Env) model.Model {
	if f.config.Model != autoModel {
		return constructor(f.config.Model)(env)
	}
	if len(f.config.Members) == 0 {
		return auto.New(env)
	}
	members := make([]compose.Member, len(f.config.Members))
	// In one order, so that the order in the settings changes nothing.
	for i, name := range slices.Sorted(slices.Values(f.config.Members)) {
		members[i] = compose.Member{Name: name, Model: constructor(name)(env)}
	}
	return compose.NewEnsemble(env, auto.New(env), members)
}

func (f *Forecaster) newPrefilter(env model.Env) *compose.Prefilter {
	if f.config.Prefilter == "" {
		return nil
	}
	return compose.NewPrefilter(prefilters[f.config.Prefilter](env))
}
