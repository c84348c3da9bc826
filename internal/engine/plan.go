package engine

import (
	"reflect"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/replay/history"
	"github.com/promcast/promcast/internal/scaling/capacity"
)

// leastSeriesBytes is what a series of the default model takes, with its past and its share of garbage.
const leastSeriesBytes = 60_000

// plan is a configured forecast, made ready to run. It never changes.
type plan struct {
	config       *config.Forecast
	forecasters  *config.Forecasters
	trainsSlowly bool
	planner      *capacity.Planner // nil where there are no replicas
	step         time.Duration
	staleAfter   time.Duration
	// retireAfter is how long an absent series is served, and forgetAfter how long it is kept.
	retireAfter, forgetAfter time.Duration
	// seriesBytes is the memory to set aside for one series.
	seriesBytes int64
	// blank is the result of a series that has seen nothing.
	blank forecast.Result
}

func newPlan(f *config.Forecast) (*plan, error) {
	forecasters, err := f.Forecasters()
	if err != nil {
		return nil, err
	}
	forecaster := forecasters.Common
	planner, err := capacity.New(f.Scaling)
	if err != nil {
		return nil, err
	}
	empty := forecaster.NewSeries()
	state, err := empty.AppendBinary(nil)
	if err != nil {
		return nil, err
	}
	p := &plan{
		seriesBytes: max(leastSeriesBytes, int64(len(state))*5/4),
		config:      f, forecasters: forecasters, trainsSlowly: forecaster.TrainsSlowly(), planner: planner, blank: empty.Result(),
		step: f.Learner.Step, staleAfter: forecaster.Config().StaleAfter,
		retireAfter: f.RetireAfter, forgetAfter: max(f.ForgetAfter, f.RetireAfter),
	}
	if len(f.Peaks) > 0 {
		p.seriesBytes += peakBytes
	}
	if f.AbsentIsZero {
		// Absence is how such a series says that it is idle, and it must
		// still be there to wake its workload on Monday.
		p.retireAfter = p.forgetAfter
	}
	return p, nil
}

// runs reports whether f asks for nothing else. A policy file may have changed
// under the same name.
func (p *plan) runs(f *config.Forecast) bool {
	return f == p.config || f.Scaling.PolicyFile == "" && reflect.DeepEqual(p.config, f)
}

// floor returns the last step at or before t. Steps are multiples of their
// length since the epoch, so that replicas read the same times.
func (p *plan) floor(t time.Time) time.Time {
	seconds := t.Unix()
	return time.Unix(seconds-seconds%int64(p.step/time.Second), 0).UTC()
}

// historyStart returns the first step of the history that ends at last.
func (p *plan) historyStart(last time.Time) time.Time {
	return history.Grid(p.config, p.floor(last)).Start
}

// stepsFrom counts the steps from first to last, both included.
func (p *plan) stepsFrom(first, last time.Time) int {
	return max(int((last.Unix()-first.Unix())/int64(p.step/time.Second))+1, 0)
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
