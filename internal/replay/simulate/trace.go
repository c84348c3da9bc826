package simulate

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/replay/eventlog"
)

// trace is a load, and what promcast made of it at each step. Scaling does not
// change the load, so one pass of the forecaster serves every policy.
type trace struct {
	ingest.Grid
	load, demand []float64
	burst        []bool
	// calm is demand without the overestimate of bursts.
	calm []float64
	// unfloored is demand without scaling.floor; nil if none is set.
	unfloored []float64
	// filtered is the signal of that name, and raw the samples that it was made from; nil unless asked for.
	filtered, raw []float64
	// quantile and weight are the means of those that demand had; NaN if it never had any.
	quantile, weight float64
}

// asLoad turns what is not finite into a gap, and what is negative into zero.
func asLoad(v float64) float64 {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return math.NaN()
	}
	return max(0, v)
}

func forecastTrace(ctx context.Context, forecaster *forecast.Forecaster, signals eventlog.Watcher, grid ingest.Grid, values []float64, progress func(int)) (*trace, error) {
	const progressSteps = 256
	n := grid.Steps
	t := &trace{Grid: grid, load: make([]float64, n), demand: make([]float64, n), burst: make([]bool, n), calm: make([]float64, n)}
	series, based := forecaster.NewSeries(), 0.0
	series.WatchSignals(signals)
	for i, value := range values {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if progress != nil && i%progressSteps == progressSteps-1 {
			progress(progressSteps)
		}
		result, err := series.Replay(grid.Time(i), value)
		if err != nil {
			return nil, err
		}
		t.load[i], t.demand[i], t.burst[i] = asLoad(result.Observed), asLoad(result.Demand), result.Burst
		if result.Status&forecast.Stale != 0 {
			t.demand[i], t.burst[i] = math.NaN(), false // KEDA is told nothing new, so the HPA holds
		}
		basis := result.DemandBasis
		if !math.IsNaN(basis.Quantile) {
			t.quantile, t.weight, based = t.quantile+basis.Quantile, t.weight+basis.Weight, based+1
		}
		if t.calm[i] = t.demand[i]; t.burst[i] {
			t.calm[i] = larger(t.load[i], t.load[i]+basis.Weight*(basis.Peak-t.load[i]))
		}
	}
	t.quantile, t.weight = t.quantile/based, t.weight/based
	return t, nil
}

// addUnfloored forecasts the load again without the floor, if the forecaster has one.
func (t *trace) addUnfloored(ctx context.Context, forecaster *forecast.Forecaster, signals eventlog.Watcher, values []float64) error {
	config := forecaster.Config()
	if !config.DemandAtLeastExpected {
		return nil
	}
	config.DemandAtLeastExpected = false
	without, err := forecast.New(config)
	if err != nil {
		return err
	}
	other, err := forecastTrace(ctx, without, signals, t.Grid, values, nil)
	if err == nil {
		t.unfloored = other.demand
	}
	return err
}

// addFiltered runs the forecast's filter, or the paper's if it has none.
func (t *trace) addFiltered(ctx context.Context, config forecast.Config, signals eventlog.Watcher, values []float64) error {
	if config.Filter() == "" {
		config.Model, config.ModelOptions, config.Members = defaultFilter, nil, nil
	}
	forecaster, err := forecast.New(config)
	if err != nil {
		return err
	}
	series, last := forecaster.NewSeries(), math.NaN()
	series.WatchSignals(signals)
	t.filtered, t.raw = make([]float64, t.Steps), make([]float64, t.Steps)
	for i, value := range values {
		result, err := series.Replay(t.Time(i), value)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if !math.IsNaN(t.load[i]) {
			last = t.load[i]
		}
		if t.filtered[i], t.raw[i] = asLoad(result.Filtered), last; result.Status&forecast.Stale != 0 {
			t.filtered[i], t.raw[i] = math.NaN(), math.NaN()
		}
	}
	return nil
}

// live is, after each step, what a reactive HPA sees during the next: that step's own load.
func (t *trace) live() []float64 { return slices.Concat(t.load[1:], []float64{math.NaN()}) }

// withoutBursts is the trace of a promcast that neither detects nor overestimates them.
func (t trace) withoutBursts() *trace {
	t.demand, t.burst = t.calm, make([]bool, t.Steps)
	return &t
}

// withoutPrediction is the trace of a promcast that goes by the live load outside bursts.
func (t trace) withoutPrediction() *trace {
	t.demand = slices.Clone(t.demand)
	for i, burst := range t.burst {
		if !burst {
			t.demand[i] = t.load[i]
		}
	}
	return &t
}

// truePeaks is, for each step, the highest load until a replica ordered one step later is ready.
func (t *trace) truePeaks(startUp time.Duration) []float64 {
	// The HPA at most doubles per sync, so a steep rise needs a few of them.
	reach := 1 + int((startUp+3*syncPeriod+t.Step-1)/t.Step)
	peaks := make([]float64, t.Steps)
	for i := range peaks {
		peaks[i] = peak(t.load[min(i+1, t.Steps):min(i+1+reach, t.Steps)])
	}
	return peaks
}

// larger is max for values that may be unknown.
func larger(a, b float64) float64 {
	if math.IsNaN(a) || b > a {
		return b
	}
	return a
}

func peak(values []float64) float64 {
	highest := math.NaN()
	for _, v := range values {
		highest = larger(highest, v)
	}
	return highest
}

// thin sums up each stride of values in one.
func thin(values []float64, stride int, sumUp func([]float64) float64) Values {
	var points Values
	for chunk := range slices.Chunk(values, stride) {
		points = append(points, sumUp(chunk))
	}
	return points
}
