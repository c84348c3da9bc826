package backtest

import (
	"math"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/ingest"
)

// tracePoints is about the width of a plot in pixels.
const tracePoints = 2000

// tracer builds a Trace. A nil tracer does nothing.
type tracer struct {
	trace     Trace
	grid      ingest.Grid
	stride    int
	deviation float64 // of the step that stands for the current run
}

func newTracer(grid ingest.Grid, horizons []time.Duration) *tracer {
	t := &tracer{grid: grid, stride: (grid.Steps + tracePoints - 1) / tracePoints}
	for _, horizon := range horizons {
		t.trace.Forecasts = append(t.trace.Forecasts, ForecastTrace{HorizonSeconds: seconds(horizon)})
	}
	return t
}

func (t *tracer) addStep(i int, result *forecast.Result) {
	if t == nil {
		return
	}
	tr := &t.trace
	if i%t.stride == 0 {
		tr.Times, tr.Anomaly, tr.Burst = append(tr.Times, 0), append(tr.Anomaly, false), append(tr.Burst, false)
		tr.Observed, tr.Expected, tr.Lower, tr.Upper = append(tr.Observed, 0), append(tr.Expected, 0), append(tr.Lower, 0), append(tr.Upper, 0)
		t.deviation = math.Inf(-1)
	}
	n, ready := len(tr.Times)-1, result.Status.Ready()
	tr.Anomaly[n] = tr.Anomaly[n] || ready && result.Anomaly
	tr.Burst[n] = tr.Burst[n] || ready && result.Burst
	deviation := math.Abs(result.Observed - result.Expected)
	if !finite(result.Observed) {
		deviation = -1
	} else if math.IsNaN(deviation) {
		deviation = 0
	}
	if deviation > t.deviation {
		t.deviation, tr.Times[n] = deviation, t.grid.Time(i).Unix()
		tr.Observed[n], tr.Expected[n], tr.Lower[n], tr.Upper[n] = Number(result.Observed), Number(result.Expected), Number(result.Lower), Number(result.Upper)
	}
}

func (t *tracer) addForecast(horizon int, target int64, median float64, bands []float64) {
	if t == nil || !finite(median) {
		return
	}
	f := &t.trace.Forecasts[horizon]
	if n := len(f.Times); n > 0 && target-f.Times[n-1] < int64(t.stride)*seconds(t.grid.Step) {
		return
	}
	lower, upper := unknown, unknown
	if len(bands) > 1 {
		lower, upper = Number(bands[0]), Number(bands[len(bands)-1])
	}
	f.Times, f.Value, f.Lower, f.Upper = append(f.Times, target), append(f.Value, Number(median)), append(f.Lower, lower), append(f.Upper, upper)
}

func (t *tracer) finish() *Trace {
	if t == nil {
		return nil
	}
	return &t.trace
}
