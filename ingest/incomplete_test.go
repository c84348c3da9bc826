package ingest_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
)

// outcome is what becomes of one scrape of a made-up pod.
type outcome int

const (
	scraped outcome = iota
	// lost scrapes leave no trace.
	lost
	// failed ones leave a stale marker and an up of 0.
	failed
	// removed targets leave stale markers, also of up.
	removed
)

// service is made-up pods, whose functions take the pod's number and the minutes since the epoch.
type service struct {
	pods int
	// load is what a pod serves a second, 250 by default.
	load    func(pod int, minute float64) float64
	outcome func(pod int, minute float64) outcome
	// pushed series have no up, and no instance.
	pushed bool
}

const scrapeInterval = 15 * time.Second

// histories has the counter hits_total and the gauge busy of each pod, scraped at different offsets.
func (s service) histories(name string, length time.Duration) (all []embedded.History) {
	for pod := range s.pods {
		load := func(t time.Time) float64 {
			if s.load == nil {
				return 250
			}
			return s.load(pod, sinceEpoch(t))
		}
		outcomeAt := func(t time.Time) outcome { return s.outcome(pod, sinceEpoch(t)) }
		ends := func(t time.Time, outcomes ...outcome) (now, first bool) {
			for _, f := range outcomes {
				now = now || outcomeAt(t) == f
			}
			return now, now && outcomeAt(t.Add(-scrapeInterval)) != outcomeAt(t) && sinceEpoch(t) > -19
		}
		series := func(metric string, value func(time.Time) float64, outcomes ...outcome) embedded.Series {
			target := fmt.Sprintf(`,instance="%s-%d"`, name, pod)
			if s.pushed {
				target = ""
			}
			return embedded.Series{
				Name: fmt.Sprintf(`%s{job=%q,pod="%d"%s}`, metric, name, pod, target),
				Missing: func(t time.Time) bool {
					ended, first := ends(t, outcomes...)
					return outcomeAt(t) == lost || ended && !first
				},
				Value: func(t time.Time) float64 {
					if ended, _ := ends(t, outcomes...); ended {
						return ingest.AbsentValue()
					}
					return value(t)
				},
			}
		}
		from := epoch.Add(-20*time.Minute + time.Duration(pod)*3700*time.Millisecond)
		count, counted := 1e6*load(from), from
		h := embedded.History{From: from, To: epoch.Add(length), Interval: scrapeInterval, Series: []embedded.Series{
			series("busy", load, failed, removed),
			series("hits_total", func(t time.Time) float64 {
				for ; counted.Before(t); counted = counted.Add(time.Second) {
					count += load(counted)
				}
				return count
			}, failed, removed),
		}}
		if !s.pushed {
			h.Series = append(h.Series, series("up", func(t time.Time) float64 { return float64(when(outcomeAt(t) == scraped, 1, 0)) }, removed))
		}
		all = append(all, h)
	}
	return all
}

func when[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}

// firstPods gives an outcome to the first few pods, from one minute to another.
func firstPods(f outcome, pods int, from, to float64) func(int, float64) outcome {
	return func(pod int, minute float64) outcome {
		return when(pod < pods && minute >= from && minute < to, f, scraped)
	}
}

// takeOver moves the load of the first few of four pods to the rest at minute 20, and cuts it to a third at minute 60.
func takeOver(pods int) func(int, float64) float64 {
	return func(pod int, minute float64) float64 {
		return when(minute < 20, 250, when(pod < pods, 0, when(minute < 60, 1000.0, 333)/float64(4-pods)))
	}
}

// rollout replaces four pods with four new ones, one every two minutes from minute 20 on.
func rollout(end outcome, pushed bool) service {
	alive := func(pod int, minute float64) bool { return (minute >= 20+2*float64(pod%4)) == (pod >= 4) }
	return service{
		pods: 8, pushed: pushed,
		load: func(pod int, minute float64) float64 { return when(alive(pod, minute), 250.0, 0) },
		outcome: func(pod int, minute float64) outcome {
			switch {
			case alive(pod, minute) || pod >= 4 && alive(pod, minute+0.3):
				return scraped
			case pod >= 4:
				return lost
			case end == failed && !alive(pod, minute-0.5):
				return removed
			}
			return end
		},
	}
}

// evaluating serves query_range from a database that has only remote read.
func evaluating(t *testing.T, url string) string {
	source := remoteRead(t, url)
	return serve(t, func(w http.ResponseWriter, r *http.Request) {
		number := func(name string) float64 { v, _ := strconv.ParseFloat(r.FormValue(name), 64); return v }
		grid := ingest.Grid{Start: time.Unix(int64(number("start")), 0), Step: time.Duration(number("step")) * time.Second}
		grid.Steps = int((number("end")-number("start"))/number("step")) + 1
		all, err := source.Read(r.Context(), ingest.Query{Expr: r.FormValue("query"), Grid: grid})
		if err != nil {
			http.Error(w, err.Error(), http.StatusUnprocessableEntity)
			return
		}
		result := []any{}
		for _, series := range all {
			var points [][2]any
			for i, v := range series.Values {
				if !ingest.Absent(v) {
					points = append(points, [2]any{grid.Time(i).Unix(), fmt.Sprint(v)})
				}
			}
			result = append(result, map[string]any{"metric": series.Labels.Map(), "values": points})
		}
		_ = json.NewEncoder(w).Encode(result)
	})
}

// verdicts reads minutes in pieces with one Tracker, and returns the values of the
// series with job="api" and a letter for each: . is whole, _ absent, x lost and L late.
func verdicts(t *testing.T, source ingest.Source, expr string, steps, piece int) (values []float64, letters []byte) {
	t.Helper()
	tracker := &ingest.Tracker{}
	for first := 0; first < steps; first += piece {
		grid := ingest.Grid{Start: epoch.Add(time.Duration(first) * time.Minute), Step: time.Minute, Steps: min(piece, steps-first)}
		values, letters = append(values, make([]float64, grid.Steps)...), append(letters, strings.Repeat("_", grid.Steps)...)
		for _, series := range read(t, source, ingest.Query{Expr: expr, Grid: grid, Tracker: tracker}) {
			if series.Labels.Get("job") == "other" {
				if len(series.Incomplete) > 0 {
					t.Errorf("another service is incomplete: %v", series.Incomplete)
				}
				continue
			}
			for i, v := range series.Values {
				values[first+i], letters[first+i] = v, when[byte](ingest.Absent(v), '_', '.')
			}
			for _, step := range series.Incomplete {
				if v := series.Values[step.Index]; !math.IsNaN(v) || ingest.Absent(v) {
					t.Errorf("an incomplete step has the value %v", v)
				}
				letters[first+step.Index] = when[byte](step.Late, 'L', 'x')
			}
		}
	}
	return values, letters
}

// runs writes letters as "x21-30 L40-89", leaving out whole steps.
func runs(letters []byte) string {
	var parts []string
	for first, i := 0, 1; i <= len(letters); i++ {
		if i == len(letters) || letters[i] != letters[first] {
			if letters[first] != '.' {
				parts = append(parts, fmt.Sprintf("%c%d-%d", letters[first], first, i-1))
			}
			first = i
		}
	}
	return strings.Join(parts, " ")
}

func TestIncompleteSteps(t *testing.T) {
	t.Parallel()
	const steps, never, rate = 100, 1e9, sumOfRates
	sparse := func(_ int, minute float64) outcome {
		return when(rand.New(rand.NewPCG(1, math.Float64bits(minute))).Float64() < 0.15, scraped, lost)
	}
	for name, test := range map[string]struct {
		service
		expr string
		// The steps that are not whole, by remote read and by query_range.
		samples, counts string
		// steady is set if the value must be near 1,000 wherever it is known, until minute 60.
		steady bool
	}{
		"all samples are late":     {service{pods: 4, outcome: firstPods(lost, 4, 20, never)}, rate, "L21-99", "L21-84 _85-99", true},
		"two pods are late":        {service{pods: 4, outcome: firstPods(lost, 2, 20, never)}, rate, "L21-99", "L21-84", true},
		"two pushed pods are late": {service{pods: 4, outcome: firstPods(lost, 2, 20, never), pushed: true}, rate, "L21-80", "L21-84", true},
		"three targets are down":   {service{pods: 4, outcome: firstPods(failed, 3, 20, 50)}, rate, "x21-54", "x21-54", true},
		"three targets stay down":  {service{pods: 4, outcome: firstPods(failed, 3, 20, never)}, rate, "x21-99", "L21-84", true},
		"one target stays down":    {service{pods: 4, outcome: firstPods(failed, 1, 20, never)}, rate, "x21-79", "L21-34", false},
		"a restart after a scale-down": {
			service{pods: 4, load: takeOver(2), outcome: func(pod int, minute float64) outcome {
				return when(pod < 2 && minute >= 20, removed, firstPods(lost, 4, 23, 25)(pod, minute))
			}}, "sum by (job) (rate(hits_total[1m]))", "x24-25", "x24-25", true,
		},
		"a short restart":           {service{pods: 4, outcome: firstPods(lost, 4, 20, 22)}, rate, "x21-22 x25-26", "x21-22 x25-26", true},
		"a long restart":            {service{pods: 4, outcome: firstPods(lost, 4, 20, 50)}, rate, "x21-54", "x21-54", true},
		"a restart, short window":   {service{pods: 4, outcome: firstPods(lost, 4, 20, 22.6)}, "sum by (job) (increase(hits_total[1m])) / 60", "x21-23", "x21-23", true},
		"a restart, summed samples": {service{pods: 4, outcome: firstPods(lost, 4, 20, 22)}, "sum by (job) (sum_over_time(busy[5m])) / 20", "x21-26", "", true},
		"a gauge's targets down":    {service{pods: 4, outcome: firstPods(failed, 3, 20, 50)}, "sum by (job) (busy)", "x20-50", "x20-50", true},
		"a gauge is late":           {service{pods: 4, outcome: firstPods(lost, 2, 20, never)}, "sum by (job) (busy)", "L21-99", "L25-89", true},
		"in a subquery":             {service{pods: 4, outcome: firstPods(failed, 3, 20, 50)}, "min_over_time(" + rate + "[1m:1m])", "x21-54", "x21-54", true},
		"with an offset":            {service{pods: 4, outcome: firstPods(failed, 3, 10, 40)}, "sum by (job) (rate(hits_total[5m] offset 10m))", "x21-54", "x21-54", true},
		"under renamed labels": {
			service{pods: 4, outcome: firstPods(failed, 3, 20, 50)},
			`label_join(sum by (app) (label_replace(rate(hits_total[5m]), "app", "$1", "instance", "(.*)-.*")), "job", "", "app")`, "x21-54", "x21-54", true,
		},
		"in a join":           {service{pods: 4, outcome: firstPods(failed, 3, 20, 50)}, "sum by (job) (rate(hits_total[5m]) * on (instance) group_left () (up * 0 + 1))", "x21-54", "x21-54", true},
		"a pushed pod ends":   {service{pods: 4, outcome: firstPods(lost, 1, 20, never), pushed: true}, rate, "L21-30", "L21-34", false},
		"a lone series idles": {service{pods: 1, outcome: firstPods(lost, 1, 20, never), pushed: true}, `rate(hits_total{job="api"}[5m])`, "L21-30 _31-99", "L21-84 _85-99", false},

		"load falls": {service{pods: 4, outcome: firstPods(lost, 0, 0, 0), load: takeOver(0)}, rate, "", "", true},
		"load falls with a scale-down": {
			service{pods: 4, outcome: firstPods(removed, 3, 20, never)}, rate, "", "", false,
		},
		"a scale-down":                {service{pods: 4, outcome: firstPods(removed, 2, 20, never), load: takeOver(2)}, rate, "", "", true},
		"a scale-down of pushed pods": {service{pods: 4, outcome: firstPods(lost, 2, 20, never), load: takeOver(2), pushed: true}, rate, "", "", true},
		"a scale-down to zero":        {service{pods: 4, outcome: firstPods(removed, 4, 20, never)}, "sum by (job) (busy)", "_21-99", "_21-99", false},
		"a dead pod is made up for":   {service{pods: 4, outcome: firstPods(failed, 1, 20, never), load: takeOver(1)}, rate, "", "", true},
		"three are made up for":       {service{pods: 4, outcome: firstPods(failed, 3, 20, never), load: takeOver(3)}, rate, "", "", true},
		"an average needs no more":    {service{pods: 4, outcome: firstPods(failed, 2, 20, never)}, "4 * avg by (job) (busy)", "", "", true},
		"counting targets":            {service{pods: 4, outcome: firstPods(failed, 3, 20, never)}, "sum by (job) (up)", "", "", false},
		"a rolling deploy":            {rollout(removed, false), rate, "", "", true},
		"one with failed scrapes":     {rollout(failed, false), rate, "", "", true},
		"one of pushed pods":          {rollout(lost, true), rate, "", "", true},
		"slow scrapes": {
			service{pods: 4, outcome: func(_ int, minute float64) outcome { return when(math.Mod(minute+20, 2) < 0.25, scraped, lost) }}, rate, "", "", true,
		},
		"a rule that skips": {
			service{pods: 1, pushed: true, outcome: func(_ int, minute float64) outcome { return when(math.Mod(minute+20, 3) < 2.75, scraped, lost) }},
			`busy{job="api"}`, "", "", false,
		},
		"sparse events":    {service{pods: 1, pushed: true, outcome: sparse}, `sum_over_time(busy{job="api"}[15m])`, "", "", false},
		"a sparse counter": {service{pods: 1, pushed: true, outcome: sparse}, `rate(hits_total{job="api"}[5m])`, "_21-21 _36-38 _54-54 _82-85 _91-91", "x3-3 x6-6 x12-12 x17-19 x21-22 x25-25 x28-28 x30-30 x33-38 _54-54 _82-85 _91-91", false},
	} {
		other := service{pods: 2, outcome: firstPods(lost, 0, 0, 0)}
		data := append(test.histories("api", steps*time.Minute), other.histories("other", steps*time.Minute)...)
		t.Run(name, func(t *testing.T) {
			url := promtest.Embed(t, embedded.Options{}, data...).URL
			for protocol, source := range map[string]ingest.Source{
				"remote_read": remoteRead(t, url), "query_range": open(t, ingest.NewQueryRange, ingest.Options{URL: evaluating(t, url)}),
			} {
				values, letters := verdicts(t, source, test.expr, steps, steps)
				if got, want := runs(letters), when(protocol == "remote_read", test.samples, test.counts); got != want {
					t.Errorf("%s: got %q, want %q", protocol, got, want)
				}
				for i, v := range values[:60] {
					if test.steady && (protocol == "remote_read" || !strings.Contains(test.expr, "sum_over_time")) && letters[i] == '.' && math.Abs(v-1000) > 50 {
						t.Errorf("%s: step %d is taken as %v", protocol, i, v)
					}
				}
				// A live read cannot know yet that late samples are lost.
				_, live := verdicts(t, source, test.expr, steps, 1)
				if same := strings.NewReplacer("L", "x").Replace; same(string(live)) != same(string(letters)) {
					t.Errorf("%s: step by step %q, at once %q", protocol, runs(live), runs(letters))
				}
			}
		})
	}
}
