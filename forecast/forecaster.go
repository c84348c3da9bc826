package forecast

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/promcast/promcast/forecast/internal/bands"
	"github.com/promcast/promcast/forecast/internal/burst"
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/ledger"
)

const (
	day = 24 * time.Hour

	mostHorizon      = 31 * day
	mostHorizonSteps = 100_000
	mostHolidays     = 10_000
	mostExcluded     = 1_000
)

// Forecaster makes the Series of one Config. It is safe for concurrent use.
type Forecaster struct {
	config   Config
	calendar calendar.Calendar
	reach    int // the farthest step that a Series predicts
	lead     int
	horizons ledger.Anchors

	demandLevel bands.Level
}

// New checks a Config and applies its defaults.
func New(config Config) (*Forecaster, error) {
	if config.Step < time.Second || config.Step > day || config.Step%time.Second != 0 {
		return nil, fmt.Errorf("step is %v, but must be whole seconds, from 1s to 1d", config.Step)
	}
	config = withDefaults(config)
	if err := errors.Join(checkRanges(config), checkModels(config)); err != nil {
		return nil, err
	}
	f := &Forecaster{config: config, calendar: calendar.New(config.Step, config.Location, config.Holidays)}
	f.lead, f.demandLevel = f.steps(config.LeadTime), bands.NewLevel(config.DemandQuantile)
	f.reach = max(f.steps(config.Horizon), demandReach(f.lead), burst.Steps)
	if config.Model == autoModel && len(config.Members) == 0 {
		// It costs auto little, and then a changed horizon seldom means relearning.
		f.reach = max(f.reach, f.steps(day))
	}
	f.horizons = ledger.NewAnchors(&f.calendar, f.reach)
	f.reach = max(f.reach, f.horizons[len(f.horizons)-1])
	f.config.Horizon = time.Duration(f.reach) * config.Step
	f.config.LeadTime = time.Duration(f.lead) * config.Step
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
	if c.Limit != nil {
		c.Limit = new(*c.Limit)
	}
	return c
}

func withDefaults(c Config) Config {
	c = cloned(c)
	c.Horizon = cmp.Or(c.Horizon, time.Hour)
	c.StaleAfter = cmp.Or(c.StaleAfter, max(5*time.Minute, 3*c.Step))
	c.Model = cmp.Or(c.Model, autoModel)
	c.Location = cmp.Or(c.Location, time.UTC)
	c.LeadTime = cmp.Or(c.LeadTime, 5*time.Minute)
	c.DemandQuantile = cmp.Or(c.DemandQuantile, 0.9)
	c.Sensitivity = cmp.Or(c.Sensitivity, 1)
	return c
}

func checkRanges(c Config) error {
	var errs []error
	require := func(holds bool, format string, args ...any) {
		if !holds {
			errs = append(errs, fmt.Errorf(format, args...))
		}
	}
	farthest := min(mostHorizon, mostHorizonSteps*c.Step)
	const rule = "must be positive, at most 31d, and at most %d steps"
	require(c.Horizon > 0 && c.Horizon <= farthest, "horizon is %v, but "+rule, c.Horizon, mostHorizonSteps)
	require(c.LeadTime > 0 && c.LeadTime <= farthest, "lead time is %v, but "+rule, c.LeadTime, mostHorizonSteps)
	require(c.StaleAfter >= c.Step, "stale_after is %v, but must be at least the step of %v", c.StaleAfter, c.Step)
	require(c.DemandQuantile > 0 && c.DemandQuantile < 1, "scaling quantile is %g, but must lie between 0 and 1", c.DemandQuantile)
	require(c.Direction >= Both && c.Direction <= Down, "anomaly direction %d is unknown", c.Direction)
	require(c.MinDeviation >= 0 && c.MinDeviation < math.Inf(1), "min_deviation is %g, but must be finite and not negative", c.MinDeviation)
	require(c.Sensitivity >= 0.1 && c.Sensitivity <= 10, "sensitivity is %g, but must be from 0.1 to 10", c.Sensitivity)
	require(c.Limit == nil || math.Abs(c.Limit.Value) < math.Inf(1), "limit must be a finite number")
	require(len(c.Holidays) <= mostHolidays, "there are %d holidays, but at most %d are allowed", len(c.Holidays), mostHolidays)
	require(len(c.Exclude) <= mostExcluded, "there are %d excluded ranges, but at most %d are allowed", len(c.Exclude), mostExcluded)
	for _, r := range c.Exclude {
		require(r.End.After(r.Start), "the excluded range from %s does not end after it starts", r.Start.Format(time.RFC3339))
	}
	return errors.Join(errs...)
}
