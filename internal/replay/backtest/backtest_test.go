package backtest

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/alerting/rules"
	"github.com/promcast/promcast/internal/config"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// madeUp is a noisy daily wave for each scale.
func madeUp(step string, steps int, scales ...float64) Input {
	f := must(config.ForFile(config.Override{Flag: "step", Values: []string{step}}))
	in := Input{Variants: []*config.Forecast{f}, Grid: ingest.Grid{Start: time.Unix(1704067200, 0), Step: f.Learner.Step, Steps: steps}}
	random := rand.New(rand.NewPCG(1, 2))
	for n, scale := range scales {
		values := make([]float64, steps)
		for i := range values {
			values[i] = scale * (2 + math.Sin(2*math.Pi*float64(in.Grid.Time(i).Unix())/86400) + 0.05*random.NormFloat64())
		}
		in.Series = append(in.Series, ingest.Series{Labels: labels.FromStrings("n", strconv.Itoa(n)), Values: values})
	}
	return in
}

type written struct {
	outcome          *ForecastOutcome
	forecasts, steps string
}

func runToFiles(t *testing.T, in Input) written {
	var forecasts, steps strings.Builder
	outcome := must(Run(t.Context(), in, Options{Files: must(NewFiles(&forecasts, &steps, in.Variants[0].Quantiles)), TracedSeries: 1}))
	return written{outcome, forecasts.String(), steps.String()}
}

func records(text string) [][]string {
	return must(csv.NewReader(strings.NewReader(text)).ReadAll())[1:]
}

func near(got Number, want float64) bool { return math.Abs(float64(got)-want) <= 1e-9*math.Abs(want) }

func TestScoresAreThoseOfTheWrittenForecasts(t *testing.T) {
	for _, scale := range []float64{1e-12, 1, 1e15} {
		in := madeUp("1h", 24*12, scale)
		w, values := runToFiles(t, in), in.Series[0].Values
		score := w.outcome.Models[0].Horizons[0]
		rows := records(w.forecasts)
		if last := rows[len(rows)-1]; last[3] != "" || last[4] == "" {
			t.Errorf("the last forecast is %q, but should have a value and no actual", last)
		}
		// The scored origins are the last ones, when all three forecasters can speak.
		var loss, covered, lastError, yesterdayError float64
		for i := len(rows) - 1 - score.Origins; i < len(rows)-1; i++ {
			cell := func(column int) float64 { return must(strconv.ParseFloat(rows[i][column], 64)) }
			actual := cell(3)
			if actual != values[i+1] {
				t.Fatalf("row %q does not have the value %v", rows[i], values[i+1])
			}
			for column, q := range map[int]float64{4: 0.5, 5: 0.05, 6: 0.95} {
				loss += math.Max(q*(actual-cell(column)), (1-q)*(cell(column)-actual)) / 3
			}
			if cell(5) <= actual && actual <= cell(6) {
				covered++
			}
			lastError += math.Abs(actual - values[i])
			yesterdayError += math.Abs(actual - values[i+1-24])
		}
		n := float64(score.Origins)
		if n < 200 || !near(score.Model.Loss, loss/n) || !near(score.Model.Coverage, covered/n) ||
			!near(score.LastValue.Error, lastError/n) || !near(score.Yesterday.Error, yesterdayError/n) ||
			!near(score.Calibration[1]-score.Calibration[0], covered/n) {
			t.Errorf("at scale %g the score is %+v, but the rows give loss %g and coverage %g", scale, score, loss/n, covered/n)
		}
	}
}

func TestBaselinesHoldTheirBandsAndDoNotLookAhead(t *testing.T) {
	values, quantiles := madeUp("10m", 144*20, 1).Series[0].Values, []float64{0.05, 0.95}
	for _, horizon := range []time.Duration{10 * time.Minute, 25 * time.Hour} {
		for k, b := range newBaselines(values, 10*time.Minute, horizon, quantiles) {
			blind := newBaselines(slices.Repeat([]float64{math.NaN()}, len(values)), 10*time.Minute, horizon, quantiles)[k]
			var total sums
			for origin := range len(values) - b.ahead {
				blind.values[origin] = values[origin]
				median, bands := b.predict(origin)
				if blindMedian, blindBands := blind.predict(origin); finite(median) {
					if median != blindMedian || !slices.Equal(bands, blindBands) {
						t.Fatalf("baseline %d at %s uses values after its origin", k, horizon)
					}
					total.add(grade(values[origin+b.ahead], median, quantiles, bands))
				}
			}
			if coverage := total.covered / total.count; !(0.85 < coverage && coverage < 0.93) {
				t.Errorf("baseline %d at %s covers %.3f", k, horizon, coverage)
			}
		}
	}
}

func TestOutputIsTheSameOnAnyNumberOfCores(t *testing.T) {
	in := madeUp("5m", 1500, 1, 10, 100, 1, 10, 100, 1)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one := runToFiles(t, in)
	runtime.GOMAXPROCS(4)
	four := runToFiles(t, in)
	if one.forecasts != four.forecasts || one.steps != four.steps || !bytes.Equal(must(json.Marshal(one.outcome)), must(json.Marshal(four.outcome))) {
		t.Error("the outputs differ")
	}
}

func TestALargeSeriesDoesNotDecideTheRelativeLoss(t *testing.T) {
	m := runToFiles(t, madeUp("1h", 200, 1, 1e9)).outcome.Models[0]
	want := math.Sqrt(float64(m.Series[0].Horizons[0].Model.RelativeLoss * m.Series[1].Horizons[0].Model.RelativeLoss))
	if got := m.Horizons[0].Model.RelativeLoss; !near(got, want) {
		t.Errorf("relative loss is %v, want %v", got, want)
	}
}

func TestGapsAreUnknownAndALongOneIsStale(t *testing.T) {
	in := madeUp("1m", 200, 1)
	for i := range in.Series[0].Values {
		if i < 3 || 100 <= i && i < 130 {
			in.Series[0].Values[i] = ingest.AbsentValue()
		}
	}
	w := runToFiles(t, in)
	rows := records(w.steps)
	if len(rows) != 200 || strings.Join(rows[0][2:], "") != "" || rows[120][2] != "" || rows[120][7] != "" || rows[99][7] != "0" {
		t.Errorf("rows are %q, %q and %q", rows[0], rows[99], rows[120])
	}
	if demand := 9; rows[101][demand] == "" || rows[120][demand] != "" {
		t.Errorf("demand should last through a short gap, and no longer: rows are %q and %q", rows[101], rows[120])
	}
	if strings.Contains(w.forecasts, fmt.Sprintf(`}",%d,`, in.Grid.Time(110).Unix())) {
		t.Error("a step without a sample is an origin")
	}
	alerts := slices.DeleteFunc(w.outcome.Models[0].Alerts, func(a Alert) bool { return a.Rule != rules.Stale.Alert })
	if len(alerts) != 1 || alerts[0].Start < in.Grid.Time(109).Unix() || alerts[0].End != in.Grid.Time(130).Unix() {
		t.Errorf("alerts are %+v", alerts)
	}
}

func TestAlertsThatModelsShareAreListedOnce(t *testing.T) {
	fired := func(rule string) []Alert { return []Alert{{Rule: rule, Observed: Number(math.NaN())}} }
	outcome := Outcome{Forecasts: []*ForecastOutcome{{Timezone: "UTC", Models: []*ModelOutcome{
		{Model: "auto", Alerts: fired("ForecastStale")}, {Model: "kf", Alerts: fired("ForecastBurst")}, {Model: "ets", Alerts: fired("ForecastStale")},
	}}}}
	var text strings.Builder
	if err := outcome.WriteSummary(&text); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"under auto: 1 ForecastStale", "under kf: 1 ForecastBurst", "under ets: the same as under auto"} {
		if !strings.Contains(text.String(), want) {
			t.Errorf("no %q in:\n%s", want, &text)
		}
	}
}

func TestNamesStayText(t *testing.T) {
	for name, want := range map[string]string{
		`=1+1`: `'=1+1`, `@a`: `'@a`, `  -2`: `'  -2`, "+a,b": "'+a,b", `x{a="b",c="d"}`: `x{a="b",c="d"}`, "a\nb": "a\nb", "a;=1": "a;=1",
	} {
		if got := records("header\n" + textCell(name) + "\n"); len(got) != 1 || !slices.Equal(got[0], []string{want}) {
			t.Errorf("%q reads back as %q", name, got)
		}
	}
	if got := printable("a\x1b[2J\tb"); strings.ContainsAny(got, "\x1b\t") {
		t.Errorf("the summary would print %q", got)
	}
}

func TestTraceIsThinAndKeepsASpike(t *testing.T) {
	in := madeUp("1m", 3*tracePoints+1, 1, 1)
	in.Series[0].Values[4321] = 50
	series := runToFiles(t, in).outcome.Models[0].Series
	trace := series[0].Trace
	if len(trace.Times) > tracePoints || len(trace.Forecasts[0].Times) > tracePoints || !slices.Contains(trace.Observed, 50) || series[1].Trace != nil {
		t.Errorf("the trace has %d points, up to %v", len(trace.Times), slices.Max(trace.Observed))
	}
}

type fullDisk struct{ room int }

func (d *fullDisk) Write(b []byte) (int, error) {
	if d.room -= len(b); d.room < 0 {
		return 0, io.ErrShortWrite
	}
	return len(b), nil
}

func TestRunStopsOnAFullDiskAndOnCancel(t *testing.T) {
	in := madeUp("1m", 2000, slices.Repeat([]float64{1}, 20)...)
	if _, err := Run(t.Context(), in, Options{Files: must(NewFiles(nil, &fullDisk{1000}, nil))}); !errors.Is(err, io.ErrShortWrite) {
		t.Errorf("a full disk gave %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	if _, err := Run(ctx, in, Options{Progress: func(int) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelling gave %v", err)
	}
}

func BenchmarkSummary(b *testing.B) {
	in := madeUp("1m", 16*1440, 100)
	for b.Loop() {
		must(Run(b.Context(), in, Options{}))
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*in.Grid.Steps), "ns/step")
}
