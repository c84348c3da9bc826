package forecast

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/promcast/promcast/forecast/internal/burst"
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/demand"
	"github.com/promcast/promcast/forecast/internal/event"
	"github.com/promcast/promcast/forecast/internal/ledger"
	"github.com/promcast/promcast/internal/config/spec"
)

const day = 24 * time.Hour

// Forecaster makes the Series of one Config. It is safe for concurrent use.
type Forecaster struct {
	config   Config
	calendar calendar.Calendar
	reach    int // the farthest step that a Series predicts
	lead     int
	horizons ledger.Horizons
	events   *event.Schedule // nil if there are none

	changedOptions map[string]string // the model options that are not at their defaults
}

// New checks a Config and applies its defaults.
func New(config Config) (*Forecaster, error) {
	if err := spec.Step(config.Step); err != nil {
		return nil, fmt.Errorf("step is %v, but %w", config.Step, err)
	}
	config = withDefaults(config)
	if err := errors.Join(checkRanges(config), checkEvents(config.Events), checkModels(config)); err != nil {
		return nil, err
	}
	f := &Forecaster{config: config, calendar: calendar.New(config.Step, config.Location, config.Holidays)}
	f.lead = f.steps(config.LeadTime)
	f.reach = max(f.steps(config.Horizon), demand.Reach(f.lead), burst.Steps)
	if config.Model == autoModel && len(config.Members) == 0 {
		// It costs auto little, and then a changed horizon seldom means relearning.
		f.reach = max(f.reach, f.steps(day))
	}
	f.horizons = ledger.NewHorizons(&f.calendar, f.reach)
	f.reach = max(f.reach, f.horizons[len(f.horizons)-1])
	f.config.Horizon = time.Duration(f.reach) * config.Step
	f.config.LeadTime = time.Duration(f.lead) * config.Step
	f.events = f.newSchedule()
	if err := f.checkOptions(); err != nil {
		return nil, err
	}
	return f, nil
}

// Config returns the settings in force. Its Horizon is how far Series.Predict
// can look, which may be farther than was asked.
func (f *Forecaster) Config() Config { return cloned(f.config) }

// steps rounds a duration up to whole steps, and to at least one.
func (f *Forecaster) steps(d time.Duration) int {
	if d <= 0 {
		return 1
	}
	return int((d-1)/f.config.Step) + 1
}

func (f *Forecaster) excluded(t time.Time) bool {
	return slices.ContainsFunc(f.config.Exclude, func(r TimeRange) bool { return !t.Before(r.Start) && t.Before(r.End) })
}

func cloned(c Config) Config {
	c.ModelOptions = maps.Clone(c.ModelOptions)
	c.Members, c.Holidays, c.Exclude = slices.Clone(c.Members), slices.Clone(c.Holidays), slices.Clone(c.Exclude)
	c.AcceptedChanges, c.Events = slices.Clone(c.AcceptedChanges), slices.Clone(c.Events)
	if c.Limit != nil {
		c.Limit = new(*c.Limit)
	}
	return c
}

func withDefaults(c Config) Config {
	c = cloned(c)
	c.Horizon = cmp.Or(c.Horizon, spec.DefaultHorizon)
	c.StaleAfter = cmp.Or(c.StaleAfter, spec.DefaultStaleAfter(c.Step))
	c.Model = cmp.Or(c.Model, spec.DefaultModel)
	c.Location = cmp.Or(c.Location, time.UTC)
	c.LeadTime = cmp.Or(c.LeadTime, spec.DefaultLeadTime)
	c.DemandQuantileUnset = c.DemandQuantile == 0 || c.DemandQuantileUnset && c.DemandQuantile == spec.DefaultDemandQuantile
	c.DemandQuantile = cmp.Or(c.DemandQuantile, spec.DefaultDemandQuantile)
	c.Sensitivity = cmp.Or(c.Sensitivity, spec.DefaultSensitivity)
	return c
}

func checkRanges(c Config) error {
	var errs []error
	check := func(name string, value any, err error) {
		if err != nil {
			errs = append(errs, fmt.Errorf("%s is %v, but %w", name, value, err))
		}
	}
	count := func(what string, n, most int) {
		if n > most {
			errs = append(errs, fmt.Errorf("there are %d %s, but at most %d are allowed", n, what, most))
		}
	}
	check("horizon", c.Horizon, spec.Ahead(c.Horizon, c.Step))
	check("lead time", c.LeadTime, spec.Ahead(c.LeadTime, c.Step))
	check("stale_after", c.StaleAfter, spec.StaleAfter(c.StaleAfter, c.Step))
	check("scaling quantile", c.DemandQuantile, spec.Quantile(c.DemandQuantile))
	check("min_deviation", c.MinDeviation, spec.Deviation(c.MinDeviation))
	check("min_relative_deviation", c.MinRelativeDeviation, spec.Deviation(c.MinRelativeDeviation))
	check("sensitivity", c.Sensitivity, spec.Sensitivity(c.Sensitivity))
	if c.Direction < Both || c.Direction > Down {
		errs = append(errs, fmt.Errorf("anomaly direction %d is unknown", c.Direction))
	}
	if c.Limit != nil {
		check("limit", c.Limit.Value, spec.Limit(c.Limit.Value))
	}
	count("holidays", len(c.Holidays), spec.MostHolidays)
	count("excluded ranges", len(c.Exclude), spec.MostExcluded)
	count("accepted changes", len(c.AcceptedChanges), spec.MostAccepted)
	for _, r := range c.Exclude {
		if err := spec.Range(r.Start, r.End); err != nil {
			errs = append(errs, fmt.Errorf("the excluded range from %s %w", r.Start.Format(time.RFC3339), err))
		}
	}
	return errors.Join(errs...)
}
