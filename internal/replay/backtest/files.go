package backtest

import (
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/promcast/promcast/forecast"
)

// Files are the two CSV files of a backtest.
type Files struct {
	forecasts, steps io.Writer
	quantiles        []float64
}

// NewFiles writes the headers. Either writer may be nil. The quantiles are
// those of all forecasts that will be written.
func NewFiles(forecasts, steps io.Writer, quantiles []float64) (*Files, error) {
	f := &Files{forecasts, steps, slices.Compact(slices.Sorted(slices.Values(quantiles)))}
	var header chunk
	if forecasts != nil {
		header.forecasts = []byte("series,origin,target,actual,value")
		for _, q := range f.quantiles {
			header.forecasts = strconv.AppendFloat(append(header.forecasts, ",q"...), q, 'f', -1, 64)
		}
		header.forecasts = append(header.forecasts, '\n')
	}
	if steps != nil {
		header.steps = []byte("series,timestamp,observed,expected,lower,upper,score,anomaly,burst,demand,limit_eta_seconds\n")
	}
	return f, f.write(header)
}

func (f *Files) hasForecasts() bool { return f != nil && f.forecasts != nil }
func (f *Files) hasSteps() bool     { return f != nil && f.steps != nil }

func (f *Files) write(c chunk) (err error) {
	if len(c.forecasts) > 0 {
		_, err = f.forecasts.Write(c.forecasts)
	}
	if len(c.steps) > 0 && err == nil {
		_, err = f.steps.Write(c.steps)
	}
	return err
}

// chunk is a run of whole rows for each file.
type chunk struct{ forecasts, steps []byte }

// A replay may run this far, 8 MiB, ahead of its turn to write.
const (
	chunkBytes   = 64 << 10
	queuedChunks = 128
)

// rows formats the rows of one series.
type rows struct {
	chunk
	files *Files
	name  string
	// columns has, for each quantile of the file, its index among the series' own, or -1.
	columns []int
}

func newRows(files *Files, name string, quantiles []float64) *rows {
	r := &rows{files: files, name: textCell(name)}
	if files != nil {
		for _, q := range files.quantiles {
			r.columns = append(r.columns, slices.Index(quantiles, q))
		}
	}
	return r
}

// textCell quotes text for CSV, and keeps a spreadsheet from running it as a formula.
func textCell(text string) string {
	if strings.IndexAny(strings.TrimLeft(text, " "), "=+-@\t\r\n") == 0 {
		text = "'" + text
	}
	if strings.ContainsAny(text, ",;\"\t\r\n") {
		return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return text
}

func (r *rows) full() bool { return len(r.forecasts)+len(r.steps) >= chunkBytes }

// take hands over the rows so far.
func (r *rows) take() chunk {
	taken := r.chunk
	r.chunk = chunk{make([]byte, 0, len(r.forecasts)*9/8), make([]byte, 0, len(r.steps)*9/8)}
	return taken
}

func (r *rows) addForecast(origin, target int64, actual, median float64, bands []float64) {
	if !r.files.hasForecasts() {
		return
	}
	b := appendTime(appendTime(append(r.forecasts, r.name...), origin), target)
	b = appendCells(b, actual, median)
	for _, column := range r.columns {
		if b = append(b, ','); column >= 0 {
			b = appendNumber(b, bands[column])
		}
	}
	b = append(b, '\n')
	r.forecasts = b
}

func (r *rows) addStep(t int64, result *forecast.Result) {
	if !r.files.hasSteps() {
		return
	}
	score, anomaly, burst := math.NaN(), math.NaN(), math.NaN() // a series that is not ready exports no flags
	if result.Status.Ready() {
		score, anomaly, burst = result.AnomalyScore, flagValue(result.Anomaly), flagValue(result.Burst)
	}
	demand := result.Demand
	if result.Status&forecast.Stale != 0 {
		demand = math.NaN() // as in simulate: nothing is scaled by a stale series
	}
	b := appendTime(append(r.steps, r.name...), t)
	b = appendCells(b, result.Observed, result.Expected, result.Lower, result.Upper, score, anomaly, burst, demand, result.Limit.Likely)
	b = append(b, '\n')
	r.steps = b
}

func flagValue(raised bool) float64 {
	if raised {
		return 1
	}
	return 0
}

func appendTime(b []byte, t int64) []byte { return strconv.AppendInt(append(b, ','), t, 10) }

func appendCells(b []byte, values ...float64) []byte {
	for _, v := range values {
		b = appendNumber(append(b, ','), v)
	}
	return b
}
