package simulate

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/ingest"
)

const (
	raw = "raw"
	// crossingWarmUp is how many steps each estimator sees before it may cross.
	crossingWarmUp   = 1000
	mostCrossingRuns = 1000
)

// CrossingTest asks how steady the moment is at which a noisy series is seen
// to cross a threshold, as in the attention Kalman filter paper.
type CrossingTest struct {
	Threshold float64 `json:"threshold"`
	// Noise is the standard deviation of what is added, as a share of Threshold.
	Noise float64 `json:"noise"`
	Runs  int     `json:"runs"`
	// Models are compared with the raw samples.
	Models []string  `json:"-"`
	From   time.Time `json:"-"`
}

// CrossingReport is what a CrossingTest found. It is the JSON of --output=json.
type CrossingReport struct {
	CrossingTest
	Series  []Crossing `json:"series"`
	Skipped []Skipped  `json:"skipped,omitempty"`
}

// Crossing is the result for one series.
type Crossing struct {
	Name string `json:"name"`
	// At is when the series itself first rose above the threshold.
	At         time.Time    `json:"at"`
	Estimators []Steadiness `json:"estimators"`
}

// Steadiness sums up one estimator's moments, over the runs in which it
// crossed. With fewer than two of those, the delay and the spread are nil.
type Steadiness struct {
	Name    string `json:"name"`
	Crossed int    `json:"crossed"`
	// MeanDelaySeconds is negative for a crossing that came too early.
	MeanDelaySeconds *float64 `json:"mean_delay_seconds"`
	// SpreadSeconds is the standard deviation.
	SpreadSeconds *float64 `json:"spread_seconds"`
}

// Run tests each series. All estimators see the same seeded noise.
func (t CrossingTest) Run(ctx context.Context, grid ingest.Grid, all []ingest.Series) (*CrossingReport, error) {
	switch {
	case !(t.Threshold > 0 && t.Threshold <= math.MaxFloat64):
		return nil, errors.New("--crossing.threshold must be a number above 0")
	case !(t.Noise >= 0 && t.Noise <= 10):
		return nil, errors.New("--crossing.noise must be from 0 to 10")
	case t.Runs < 2 || t.Runs > mostCrossingRuns:
		return nil, fmt.Errorf("--crossing.runs must be from 2 to %d", mostCrossingRuns)
	}
	first, err := firstScored(grid, t.From)
	if err != nil {
		return nil, err
	}
	forecasters := []*forecast.Forecaster{nil}
	for _, name := range t.Models {
		forecaster, err := forecast.New(forecast.Config{Step: grid.Step, Horizon: grid.Step, LeadTime: grid.Step, Model: name})
		if err != nil {
			return nil, err
		}
		forecasters = append(forecasters, forecaster)
	}
	report := &CrossingReport{CrossingTest: t}
	report.Skipped, err = eachSeries(ctx, all, func(series ingest.Series) error {
		crossing, err := crossingTrial{t, grid, series.Values, first}.compare(ctx, forecasters)
		if err == nil {
			crossing.Name = series.Name()
			report.Series = append(report.Series, crossing)
		}
		return err
	})
	return report, err
}

// crossingTrial is the test on one series, where a crossing counts from step first.
type crossingTrial struct {
	CrossingTest
	grid   ingest.Grid
	values []float64
	first  int
}

func (t crossingTrial) compare(ctx context.Context, forecasters []*forecast.Forecaster) (Crossing, error) {
	after := slices.IndexFunc(t.values[t.first:], func(v float64) bool { return asLoad(v) > t.Threshold })
	if after <= 0 {
		return Crossing{}, fmt.Errorf("it does not rise from below %v to above it after %s; choose another --crossing.threshold or --from",
			t.Threshold, t.grid.Time(t.first).UTC().Format(time.RFC3339))
	}
	crossing := Crossing{At: t.grid.Time(t.first + after).UTC()}
	for i, name := range slices.Concat([]string{raw}, t.Models) {
		var delays []float64
		for run := range t.Runs {
			at, err := t.cross(ctx, forecasters[i], uint64(run))
			if err != nil {
				return Crossing{}, err
			}
			if !at.IsZero() {
				delays = append(delays, at.Sub(crossing.At).Seconds())
			}
		}
		steadiness := Steadiness{Name: name, Crossed: len(delays)}
		if len(delays) > 1 {
			mean, spread := stat.PopMeanStdDev(delays, nil)
			steadiness.MeanDelaySeconds, steadiness.SpreadSeconds = &mean, &spread
		}
		crossing.Estimators = append(crossing.Estimators, steadiness)
	}
	return crossing, nil
}

// cross returns when the forecast for the next step, or without a forecaster
// the sample, is first above the threshold; zero if never.
func (t crossingTrial) cross(ctx context.Context, forecaster *forecast.Forecaster, seed uint64) (time.Time, error) {
	random := rand.New(rand.NewPCG(seed, 3))
	var series *forecast.Series
	if forecaster != nil {
		series = forecaster.NewSeries()
	}
	for i := max(0, t.first-crossingWarmUp); i < len(t.values) && ctx.Err() == nil; i++ {
		estimate := asLoad(t.values[i]) + t.Noise*t.Threshold*random.NormFloat64()
		if series != nil {
			if _, err := series.Replay(t.grid.Time(i), estimate); err != nil {
				return time.Time{}, err
			}
			estimate = series.Predict(t.grid.Step, nil, nil)
		}
		if i >= t.first && estimate > t.Threshold {
			return t.grid.Time(i), nil
		}
	}
	return time.Time{}, ctx.Err()
}

// WriteText prints the report for a terminal.
func (r *CrossingReport) WriteText(w io.Writer) error {
	var text strings.Builder
	writeSkipped(&text, r.Skipped)
	for _, c := range r.Series {
		fmt.Fprintf(&text, "%s rises above %v at %s UTC. In %d runs with noise of %v added, that was seen by:\n",
			c.Name, r.Threshold, c.At.Format(minuteLayout), r.Runs, significant(r.Noise*r.Threshold, 4))
		rows := [][]any{{"", "runs", "mean delay min", "spread min", "variance min²"}}
		for _, e := range c.Estimators {
			row := []any{e.Name, e.Crossed, "-", "-", "-"}
			if e.SpreadSeconds != nil {
				spread := *e.SpreadSeconds / 60
				for i, v := range []float64{*e.MeanDelaySeconds / 60, spread, spread * spread} {
					row[2+i] = fmt.Sprintf("%.1f", v)
				}
			}
			rows = append(rows, row)
		}
		writeTable(&text, rows)
		text.WriteString("\n")
	}
	_, err := io.WriteString(w, text.String())
	return err
}
