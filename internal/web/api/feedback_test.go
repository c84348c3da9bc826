package api

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http/httptest"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/alerting/incident"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/testing/viewtest"
)

// The settings that pasting must not lose stand in defaults and in the forecast.
const feedbackConfig = `
source: {url: "http://localhost:9090"}
defaults:
  exclude: [2020-01-01/2020-01-02]
forecasts:
  - name: load
    expr: load
    step: 5m
    timezone: Asia/Kolkata
    anomaly:
      sensitivity: 1.1
      min_deviation: 0.5
      accepted_changes:
        - {time: 2020-02-01T10:00, selector: '{service=~"old.*"}'}
`

var (
	awkward    = labels.FromStrings("service", "it's \"a\": #1, {x}\n")
	stepLength = 5 * time.Minute
	lastStep   = time.Now().Truncate(stepLength)
	// The series is off its level from this time on.
	shift = forecast.TimeRange{Start: lastStep.Add(-time.Hour), End: lastStep.Add(stepLength)}
)

// replayed is an Inspector for one series, which has run on a configuration.
type replayed struct {
	view.Detail
	settings *config.Forecast
}

func (r replayed) Inspect(string, labels.Labels, []float64) (view.Detail, bool) {
	return r.Detail, true
}

func replay(t *testing.T, configuration string, series labels.Labels, factor float64) replayed {
	t.Helper()
	parsed, err := config.Parse([]byte(configuration), "")
	if err != nil {
		t.Fatalf("%v in\n%s", err, configuration)
	}
	all, _ := parsed.Forecasts[0].Forecasters()
	forecaster, _ := all.For(series)
	model, random := forecaster.NewSeries(), rand.New(rand.NewPCG(1, 1))
	r := replayed{view.Detail{Series: &view.Series{Labels: series, StaleAt: shift.End.Add(time.Hour)}}, parsed.Forecasts[0]}
	for at := lastStep.AddDate(0, 0, -9); !at.After(lastStep); at = at.Add(stepLength) {
		value := 100 + random.NormFloat64()
		if !at.Before(shift.Start) {
			value *= factor
		}
		result, _ := model.Step(at, value)
		r.Series.Result = result
		r.Past = append(r.Past, view.PastPoint{Time: at, Observed: result.Observed, Expected: result.Expected, Anomaly: result.Anomaly})
	}
	return r
}

func (r replayed) choice(t *testing.T, kind string) choice {
	t.Helper()
	f := &view.Forecast{Config: r.settings, Series: []*view.Series{r.Series}}
	response := httptest.NewRecorder()
	Handler(viewtest.NewBoard(f), r, &incident.Log{}, nil).ServeHTTP(response, httptest.NewRequest("GET",
		fmt.Sprintf("/api/v1/series/%016x/feedback?start=%d&end=%d", seriesID(f, r.Series), shift.Start.Unix()-600, shift.End.Unix()), nil))
	var body struct{ Choices []choice }
	_ = json.Unmarshal(response.Body.Bytes(), &body)
	i := slices.IndexFunc(body.Choices, func(c choice) bool { return c.Kind == kind })
	if i < 0 {
		t.Fatalf("no %s in %s", kind, response.Body)
	}
	return body.Choices[i]
}

// paste does as the snippet's comment says.
func paste(configuration, snippet string) string {
	key := regexp.MustCompile(`(?m)^    (\w+):`).FindStringSubmatch(snippet)[1]
	return regexp.MustCompile(`(?m)^    `+key+`:\n(      .*\n)*`).ReplaceAllString(configuration, "") + snippet
}

func TestPastedFeedbackEndsAFalseAlert(t *testing.T) {
	for _, c := range []struct {
		kind   string
		factor float64
		// sibling is whether another series with the same shift is still flagged.
		sibling bool
	}{{"too_small", 1.3, false}, {"too_small", 4, false}, {"direction", 0.5, false}, {"direction", 2, false}, {"changed", 0, true}, {"changed", 3, true}} {
		before := replay(t, feedbackConfig, awkward, c.factor)
		pasted := paste(feedbackConfig, before.choice(t, c.kind).Config)
		after, sibling := replay(t, pasted, awkward, c.factor), replay(t, pasted, labels.FromStrings("service", "other"), c.factor)
		if !before.Series.Anomaly || after.Series.Anomaly || sibling.Series.Anomaly != c.sibling {
			t.Errorf("%+v: flagged %v before, %v after, and %v in a sibling, with\n%s", c, before.Series.Anomaly, after.Series.Anomaly, sibling.Series.Anomaly, pasted)
		}
		if s := after.settings; s.Learner.Sensitivity != 1.1 || s.Learner.MinDeviation < 0.5 || !s.Selections[0].AcceptedChanges[0].Equal(before.settings.Selections[0].AcceptedChanges[0]) {
			t.Errorf("%+v loses a setting:\n%s", c, pasted)
		}
	}
}

func TestPastedIncidentExcludesOneSeriesOnce(t *testing.T) {
	snippet := replay(t, feedbackConfig, awkward, 0).choice(t, "incident").Config
	after := replay(t, paste(feedbackConfig, snippet), awkward, 0)
	all, _ := after.settings.Forecasters()
	own, _ := all.For(awkward)
	unix := func(c forecast.Config) [][2]int64 {
		return convert(c.Exclude, func(r forecast.TimeRange) [2]int64 { return [2]int64{r.Start.Unix(), r.End.Unix()} })
	}
	old := [2]int64{1577817000, 1577903400}
	if got := [][][2]int64{unix(all.Common.Config()), unix(own.Config())}; !reflect.DeepEqual(got, [][][2]int64{{old}, {old, {shift.Start.Unix() - 600, shift.End.Unix()}}}) {
		t.Errorf("others and the series exclude %v, with\n%s", got, snippet)
	}
	if again := after.choice(t, "incident").Config; again != snippet {
		t.Errorf("asked again, it gives\n%s", again)
	}
}

func TestAMinimumThatHidesAnOutageSaysSo(t *testing.T) {
	for factor, want := range map[float64]bool{1.3: false, 4: true} {
		if effect := replay(t, feedbackConfig, awkward, factor).choice(t, "too_small").Effect; strings.Contains(effect, "drop of this series to zero") != want {
			t.Errorf("at %v times the level: %s", factor, effect)
		}
	}
}

func TestRoundUp(t *testing.T) {
	for v, want := range map[float64]float64{0.231: 0.24, 995: 1000, 1.21e-9: 1.3e-9, math.Inf(1): math.Inf(1)} {
		if got := roundUp(v); got != want {
			t.Errorf("%v gives %v", v, got)
		}
	}
}
