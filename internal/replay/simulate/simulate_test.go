package simulate

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	"go.yaml.in/yaml/v3"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/scaling/capacity"
)

const stepsADay = 288

var testGrid = ingest.Grid{Start: time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC), Step: 5 * time.Minute, Steps: 12 * stepsADay}

func madeUp(shape func(step int) float64) ingest.Series {
	random := rand.New(rand.NewPCG(1, 2))
	values := make([]float64, testGrid.Steps)
	for i := range values {
		values[i] = shape(i) * (1 + 0.02*random.NormFloat64())
	}
	return ingest.Series{Values: values}
}

func officeHours(step int) float64 {
	if hour := step % stepsADay / 12; 9 <= hour && hour < 17 {
		return 400
	}
	return 100
}

func steady(int) float64 { return 100 }

func newSimulator(t *testing.T, options Options, flags ...config.Override) *Simulator {
	t.Helper()
	f, err := config.ForFile(append(flags, config.Override{Flag: "step", Values: []string{"5m"}}, config.Override{Flag: "lead-time", Values: []string{"10m"}})...)
	if err != nil {
		t.Fatal(err)
	}
	options.Utilization, options.StartUp, options.DownWindow, options.MinReplicas = 0.8, 5*time.Minute, defaultDownWindow, 1
	s, err := New(f, options)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func simulateOne(t *testing.T, s *Simulator, series ingest.Series) *Outcome {
	t.Helper()
	report, err := s.Run(t.Context(), testGrid, []ingest.Series{series})
	if err != nil {
		t.Fatal(err)
	}
	return report.Series[0]
}

func TestForecastingPaysOnASchedule(t *testing.T) {
	o := simulateOne(t, newSimulator(t, Options{Ablations: true}), madeUp(officeHours))
	stock := o.EqualCost[0]
	// Each of 8 mornings costs the start-up time, and a sync to double again.
	if stock.OverloadedMinutes != 8*5.25 {
		t.Errorf("the reactive HPA is overloaded for %v minutes", stock.OverloadedMinutes)
	}
	for _, run := range o.EqualCost {
		if run.ReplicaHours > stock.ReplicaHours || run.ReplicaHours < 0.93*stock.ReplicaHours {
			t.Errorf("%s costs %v, against %v", run.Policy, run.ReplicaHours, stock.ReplicaHours)
		}
	}
	overloaded := func(policy string) float64 { return find(o.EqualCost, policy).OverloadedMinutes }
	if overloaded(oracle) != 0 || overloaded("ratio") > stock.OverloadedMinutes/2 || overloaded("ratio-no-prediction") < 80 {
		t.Errorf("%+v", o.EqualCost)
	}
	if r := o.Recommendation; !r.ForecastingPays || !strings.Contains(r.ScaledObject, fmt.Sprint(find(o.EqualCost, r.Policy).PerReplica)) {
		t.Errorf("%+v", r)
	}
}

func TestPromcastPaysForTheAgeOfItsData(t *testing.T) {
	for _, delay := range []time.Duration{0, 15 * time.Second, 7 * time.Minute} {
		runs := simulateOne(t, newSimulator(t, Options{Ablations: true, Delay: delay}), madeUp(officeHours)).AsConfigured
		// Without its forecast promcast is a reactive HPA, which learns of each of 8 mornings that much later.
		late := find(runs, "ratio-no-prediction").OverloadedMinutes - find(runs, reactive).OverloadedMinutes
		if want := 8 * (testGrid.Step + delay).Minutes(); math.Abs(late-want) > 2 {
			t.Errorf("a delay of %v costs %v minutes of overload, want %v", delay, late, want)
		}
	}
}

func TestOnlyTheUsersQuantileIsRecommended(t *testing.T) {
	for _, quantile := range []float64{0, 0.9} {
		s := newSimulator(t, Options{})
		s.forecast.Learner.DemandQuantile = quantile
		c, err := config.Parse([]byte(simulateOne(t, s, madeUp(officeHours)).Recommendation.Config), "")
		if err != nil || c.Forecasts[0].Learner.DemandQuantile != quantile {
			t.Errorf("with the quantile %v it recommends %+v; error %v", quantile, c, err)
		}
	}
}

func TestAFloorHasCapacityReadyAfterAnOutage(t *testing.T) {
	s := newSimulator(t, Options{}, config.Override{Flag: "scaling-floor", Values: []string{"expected"}})
	o := simulateOne(t, s, madeUp(func(step int) float64 {
		if step/24 == 125 { // two hours of the eleventh office day
			return 0
		}
		return officeHours(step)
	}))
	with, without := find(o.AsConfigured, "ratio"), find(o.AsConfigured, "ratio-no-floor")
	if with.OverloadedMinutes > without.OverloadedMinutes-4 || with.ReplicaHours <= without.ReplicaHours || !strings.Contains(o.Recommendation.Config, "floor: expected") {
		t.Errorf("with a floor %+v, without %+v; it recommends\n%s", with, without, o.Recommendation.Config)
	}
}

func TestAQueueKeepsWhatIsNotServed(t *testing.T) {
	run := func(drain string, shape func(int) float64) *Outcome {
		return simulateOne(t, newSimulator(t, Options{}, config.Override{Flag: "drain-time", Values: []string{drain}}), madeUp(shape))
	}
	quick, slow := run("5m", officeHours), run("10h", officeHours)
	// For 5 minutes, 400 arrive where about 130 can be served, and then the backlog has to go.
	if hpa := quick.AsConfigured[0]; hpa.LongestWaitSeconds < 500 || hpa.LongestWaitSeconds > 800 || hpa.OverloadedMinutes < 8*10 ||
		hpa.OverloadedMinutes > 0.9*slow.AsConfigured[0].OverloadedMinutes {
		t.Errorf("with a short drain time %+v, with a long one %+v", hpa, slow.AsConfigured[0])
	}
	c, err := config.Parse([]byte(quick.Recommendation.Config), "")
	if err != nil || c.Forecasts[0].Scaling.DrainTime != 5*time.Minute {
		t.Errorf("error %v in\n%s", err, quick.Recommendation.Config)
	}
	if query := trigger(t, run("5m", steady).Recommendation.ScaledObject)["query"]; ingest.CheckExpr(query) != nil || !strings.HasSuffix(query, "/ 300") {
		t.Errorf("the reactive query is %s", query)
	}
}

func TestFilteringNoisyLoadSavesScalingActions(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	series := madeUp(func(int) float64 { return 100 + 15*random.NormFloat64() })
	for filter, flags := range map[string][]config.Override{defaultFilter: nil, "kf": {{Flag: "prefilter", Values: []string{"kf"}}}} {
		o := simulateOne(t, newSimulator(t, Options{Filtered: true}, flags...), series)
		before, after := find(o.AsConfigured, raw), find(o.AsConfigured, filtered)
		if after.ScalingActions > before.ScalingActions/4 || after.OverloadedMinutes > before.OverloadedMinutes ||
			!strings.Contains(strings.Join(o.Notes, " "), "the filter "+filter) {
			t.Errorf("raw %+v, filtered %+v; %q", before, after, o.Notes)
		}
	}
}

func TestForecastingDoesNotPayOnSteadyLoad(t *testing.T) {
	r := simulateOne(t, newSimulator(t, Options{}), madeUp(steady)).Recommendation
	if r.ForecastingPays || r.Config != "" || !strings.Contains(r.ScaledObject, "type: prometheus") {
		t.Errorf("%+v", r)
	}
}

func TestMoreViolationsAreNotHidden(t *testing.T) {
	s := newSimulator(t, Options{})
	sc, err := s.scenario(t.Context(), testGrid, madeUp(steady))
	if err != nil {
		t.Fatal(err)
	}
	for violations, warns := range map[float64]bool{100: false, 400: true} {
		r, err := s.recommend(sc, &Outcome{EqualCost: []Run{
			{Policy: "hpa", PerReplica: 1, OverloadedMinutes: 90, ViolationMinutes: 100},
			{Policy: "hpa-tuned", PerReplica: 1, OverloadedMinutes: 90, ViolationMinutes: 100},
			{Policy: "ratio", PerReplica: 1, OverloadedMinutes: 80, ViolationMinutes: 100},
			{Policy: "ratio-tuned", PerReplica: 1, OverloadedMinutes: 10, ViolationMinutes: violations},
		}}, labels.EmptyLabels())
		if err != nil || !r.ForecastingPays || strings.Contains(r.Reason, "breaks the latency objective") != warns {
			t.Errorf("%s; error %v", r.Reason, err)
		}
	}
}

func TestTuningIsRecommendedOnlyWhereItSavesEnough(t *testing.T) {
	s := newSimulator(t, Options{})
	sc, err := s.scenario(t.Context(), testGrid, madeUp(steady))
	if err != nil {
		t.Fatal(err)
	}
	policies := []string{"hpa", "hpa-tuned", "ratio", "ratio-tuned"}
	for overloaded, want := range map[[4]float64]string{
		{9, 8, 8, 7}:           "hpa",
		{1000, 500, 900, 490}:  "hpa-tuned",
		{1000, 900, 500, 490}:  "ratio",
		{1000, 900, 500, 300}:  "ratio-tuned",
		{1000, 1000, 910, 890}: "ratio-tuned", // ratio alone would not pay
	} {
		o := &Outcome{}
		for i, policy := range policies {
			o.EqualCost = append(o.EqualCost, Run{Policy: policy, PerReplica: 1, OverloadedMinutes: overloaded[i]})
		}
		if r, err := s.recommend(sc, o, labels.EmptyLabels()); err != nil || r.Policy != want {
			t.Errorf("%v: recommends %s, want %s; error %v", overloaded, r.Policy, want, err)
		}
	}
}

func TestLaterLoadChangesNoEarlierReplicas(t *testing.T) {
	const changed = 8 * stepsADay
	s := newSimulator(t, Options{TracePoints: testGrid.Steps, MaxReplicas: 100})
	s.forecast.Scaling.PerReplica = 20
	a, b := madeUp(officeHours), madeUp(officeHours)
	for i := changed; i < len(b.Values); i++ {
		b.Values[i] *= 2
	}
	before, after := simulateOne(t, s, a), simulateOne(t, s, b)
	for i, run := range before.AsConfigured {
		same := 0
		for same < len(run.ReadyReplicas) && run.ReadyReplicas[same] == after.AsConfigured[i].ReadyReplicas[same] {
			same++
		}
		if foresaw := testGrid.Steps/3+1+same <= changed; foresaw != (run.Policy == oracle) {
			t.Errorf("%s changes at point %d", run.Policy, same)
		}
	}
}

func TestBadSeriesAreSkippedAndGapsAreNull(t *testing.T) {
	gappy := madeUp(officeHours)
	for i := range 100 {
		gappy.Values[2000+i] = []float64{math.NaN(), math.Inf(1)}[i%2]
	}
	idle, empty := madeUp(func(int) float64 { return 0 }), madeUp(func(int) float64 { return math.NaN() })
	report, err := newSimulator(t, Options{TracePoints: 500}).Run(t.Context(), testGrid, []ingest.Series{idle, gappy, empty})
	if err != nil || len(report.Series) != 1 || len(report.Skipped) != 2 {
		t.Fatalf("%+v, error %v", report, err)
	}
	text, err := json.Marshal(report)
	if err != nil || !strings.Contains(string(text), "null,null") || !strings.Contains(string(text), "100 of 2303 steps have no sample") {
		t.Errorf("%.300s, error %v", text, err)
	}
	if points := len(report.Series[0].Traces.Load); points > 500 || points != len(report.Series[0].EqualCost[1].ReadyReplicas) {
		t.Errorf("%d points of load", points)
	}
}

// trigger returns the metadata of a ScaledObject's only trigger, which must all be text.
func trigger(t *testing.T, scaledObject string) map[string]string {
	t.Helper()
	var object struct {
		Spec struct {
			Triggers []struct{ Metadata map[string]any }
		}
	}
	if err := yaml.Unmarshal([]byte(scaledObject), &object); err != nil || len(object.Spec.Triggers) != 1 {
		t.Fatalf("error %v in\n%s", err, scaledObject)
	}
	metadata := map[string]string{}
	for key, value := range object.Spec.Triggers[0].Metadata {
		text, ok := value.(string)
		if !ok {
			t.Errorf("%s is a %T", key, value)
		}
		metadata[key] = text
	}
	return metadata
}

func TestUsersTextStaysText(t *testing.T) {
	const expr = " sum by (path) (x{a=\"b: c\"}) # note\n  * 2 # end"
	awkward := labels.FromStrings("__name__", "x", "k8s.app", "no", "path", "\"}\n---\nkind: $1 # \\")
	s := newSimulator(t, Options{Source: &config.Source{URL: "http://localhost:9090", Protocol: config.QueryRange}})
	s.forecast.Name, s.forecast.Expr, s.forecast.AbsentIsZero = "1e3", expr, true

	series := madeUp(officeHours)
	series.Labels = awkward
	o := simulateOne(t, s, series)
	metadata := trigger(t, o.Recommendation.ScaledObject)
	if metadata["forecast"] != "1e3" || metadata["selector"] != `{"k8s.app"="no", path="\"}\n---\nkind: $1 # \\"}` {
		t.Errorf("%q", metadata)
	}
	c, err := config.Parse([]byte(o.Recommendation.Config), "")
	if err != nil {
		t.Fatal(err)
	}
	if f := c.Forecasts[0]; strings.TrimSpace(f.Expr) != strings.TrimSpace(expr) || !f.AbsentIsZero || f.Learner.LeadTime != 10*time.Minute ||
		fmt.Sprint(f.Scaling.PerReplica) != metadata["threshold"] || c.Source.Protocol != config.QueryRange {
		t.Errorf("%+v", f)
	}

	series = madeUp(steady)
	series.Labels = awkward
	query := trigger(t, simulateOne(t, s, series).Recommendation.ScaledObject)["query"]
	if err := ingest.CheckExpr(query); err != nil || !strings.Contains(query, expr) || !strings.Contains(query, `and on ("k8s.app", path)`) {
		t.Errorf("%s: error %v", query, err)
	}
	if query := narrowed("up", awkward); strings.Contains(query, "\n") {
		t.Errorf("an expression without a comment takes several lines: %s", query)
	}
}

func TestTheExamplePolicyKeepsUpWithSVROnUnseenServices(t *testing.T) {
	policy, err := capacity.ReadPolicyFile("../../../examples/config/bascaler-policy.json")
	if err != nil {
		t.Fatal(err)
	}
	verdicts, err := (&Trainer{Seed: 7}).Judge(t.Context(), policy)
	if err != nil || verdicts[1].Reward < verdicts[0].Reward-0.02 || verdicts[1].ReplicaHours == verdicts[0].ReplicaHours {
		t.Errorf("%+v, error %v", verdicts, err)
	}
}

func TestCrossing(t *testing.T) {
	ramp := madeUp(func(step int) float64 { return 50 + max(0, float64(step-1200))/2 })
	run := func(noise float64) []Steadiness {
		test := CrossingTest{Threshold: 100, Noise: noise, Runs: 20, Models: []string{"ukf"}}
		report, err := test.Run(t.Context(), testGrid, []ingest.Series{ramp})
		if err != nil {
			t.Fatal(err)
		}
		return report.Series[0].Estimators
	}
	if clean := run(0)[0]; clean.Crossed != 20 || *clean.MeanDelaySeconds != 0 || *clean.SpreadSeconds != 0 {
		t.Errorf("without noise the samples cross %v s late", *clean.MeanDelaySeconds)
	}
	if noisy := run(0.1); *noisy[0].MeanDelaySeconds >= 0 || *noisy[1].SpreadSeconds >= *noisy[0].SpreadSeconds {
		t.Errorf("raw: %v ± %v s; ukf: ± %v s", *noisy[0].MeanDelaySeconds, *noisy[0].SpreadSeconds, *noisy[1].SpreadSeconds)
	}
}
