package simulate

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/config/serverurl"
	"github.com/promcast/promcast/internal/web/snippet"
)

// Forecasting is one more thing to run, so it has to save a tenth of the
// overload, and more steps of it than luck would.
const worthwhileShare, worthwhileSteps = 0.1, 5

// What the recommendation says where the input does not.
const (
	someExpr       = "sum(rate(my_requests_total[5m]))"
	someBacklog    = "sum(my_queue_depth)"
	somePrometheus = "http://prometheus.monitoring.svc:9090"
)

// recommend chooses between the reactive HPA and ratio. The other policies
// rest on a latency that was modelled, which is no ground for adopting them.
func (s *Simulator) recommend(sc *scenario, o *Outcome, series labels.Labels) (r Recommendation, err error) {
	stock, rival, ours := o.EqualCost[0], find(o.EqualCost, reactive+tuned), find(o.EqualCost, config.Ratio+tuned)
	saves := func(run, over *Run) bool {
		return over.OverloadedMinutes-run.OverloadedMinutes >= max(worthwhileShare*over.OverloadedMinutes, worthwhileSteps*sc.Step.Minutes())
	}
	// A longer window is paid for with a higher target, so it too must be worthwhile.
	chosen := &stock
	if saves(rival, &stock) {
		chosen = rival
	}
	switch {
	case rival.OverloadedMinutes == 0:
		r.Reason = "Forecasting does not pay here: at this cost a tuned reactive HPA is never overloaded. Raise --target-utilization to see whether it would at a lower cost."
	case ours == nil:
		r.Reason = "Forecasting does not pay here: it costs more than a reactive HPA."
	case !saves(ours, rival):
		r.Reason = fmt.Sprintf("Forecasting does not pay here: at equal cost it leaves %.0f overloaded minutes, against %.0f for a tuned reactive HPA. "+
			"To be worth running, it must save %.0f%% of them, and at least %g minutes.",
			ours.OverloadedMinutes, rival.OverloadedMinutes, 100*worthwhileShare, worthwhileSteps*sc.Step.Minutes())
	default:
		chosen, r.ForecastingPays = ours, true
		if plain := find(o.EqualCost, config.Ratio); saves(plain, rival) && !saves(ours, plain) {
			chosen = plain
		}
		r.Reason = fmt.Sprintf("Forecasting pays: at equal cost it leaves %.0f overloaded minutes, against %.0f for the reactive HPA and %.0f for a tuned one.",
			chosen.OverloadedMinutes, stock.OverloadedMinutes, rival.OverloadedMinutes)
	}
	if chosen.ViolationMinutes > (1+worthwhileShare)*stock.ViolationMinutes+worthwhileSteps*sc.Step.Minutes() {
		r.Reason += fmt.Sprintf(" But %s runs closer to capacity: it breaks the latency objective for %.0f minutes, against %.0f for the reactive HPA. Lower the target if that matters more than cost.",
			chosen.Policy, chosen.ViolationMinutes, stock.ViolationMinutes)
	}
	r.Policy = chosen.Policy
	trigger := s.reactiveTrigger(chosen, series)
	if r.ForecastingPays {
		trigger = s.forecastTrigger(chosen, series)
		if r.Config, err = s.settings(chosen).YAML(); err != nil {
			return r, err
		}
	}
	r.ScaledObject, err = scaledObject(sc, chosen, trigger).YAML()
	return r, err
}

// settings lists what this simulation was given that bears on demand.
func (s *Simulator) settings(chosen *Run) snippet.Mapping {
	f, learner := s.forecast, s.forecast.Learner
	entry := snippet.Mapping{{"name", f.Name}, {"expr", s.expr()}, {"step", model.Duration(learner.Step).String()}, {"model", learner.Model}}
	optional := func(applies bool, key string, value any) {
		if applies {
			entry = append(entry, snippet.Field{key, value})
		}
	}
	var holidays []string
	for _, date := range learner.Holidays {
		holidays = append(holidays, date.Format(time.DateOnly))
	}
	optional(len(learner.ModelOptions) > 0, "model_options", learner.ModelOptions)
	optional(len(learner.Members) > 0, "members", learner.Members)
	optional(learner.Prefilter != "", "prefilter", learner.Prefilter)
	optional(learner.Location.String() != "UTC", "timezone", learner.Location.String())
	optional(len(holidays) > 0, "holidays", holidays)
	events := eventEntries(f)
	optional(len(events) > 0, "events", events)
	optional(f.AbsentIsZero, "absent", "zero")
	scaling := snippet.Mapping{{"lead_time", model.Duration(learner.LeadTime).String()}, {"per_replica", chosen.PerReplica}}
	if learner.DemandQuantile != 0 {
		scaling = append(scaling, snippet.Field{"quantile", learner.DemandQuantile})
	}
	if learner.DemandAtLeastExpected {
		scaling = append(scaling, snippet.Field{"floor", "expected"})
	}
	if drain := f.Scaling.DrainTime; drain > 0 {
		scaling = append(scaling, snippet.Field{"backlog_expr", s.backlogExpr()}, snippet.Field{"drain_time", model.Duration(drain).String()})
	}
	entry = append(entry, snippet.Field{"scaling", scaling})
	source := snippet.Mapping{{"url", s.url()}}
	if s.Source != nil && s.Source.Protocol != config.RemoteRead {
		source = append(source, snippet.Field{"protocol", s.Source.Protocol})
	}
	if s.Delay != config.DefaultDelay {
		source = append(source, snippet.Field{"delay", model.Duration(s.Delay).String()})
	}
	return snippet.Mapping{{"source", source}, {"forecasts", []snippet.Mapping{entry}}}
}

func (s *Simulator) url() string {
	if s.Source == nil {
		return somePrometheus
	}
	return serverurl.Redact(s.Source.URL)
}

func (s *Simulator) expr() string { return cmp.Or(s.forecast.Expr, someExpr) }

func (s *Simulator) backlogExpr() string { return cmp.Or(s.forecast.Scaling.BacklogExpr, someBacklog) }

func (s *Simulator) forecastTrigger(chosen *Run, series labels.Labels) snippet.Mapping {
	if s.Source == nil {
		series = labels.EmptyLabels() // a file's column names need not be labels that Prometheus has
	}
	own := series.DropReserved(func(name string) bool { return name == model.MetricNameLabel })
	return snippet.ForecastTrigger(s.forecast.Name, snippet.Selector(own), snippet.Threshold(chosen.PerReplica))
}

func (s *Simulator) reactiveTrigger(chosen *Run, series labels.Labels) snippet.Mapping {
	query := s.expr()
	if drain := s.forecast.Scaling.DrainTime; drain > 0 {
		query = fmt.Sprintf("%s + %s / %v", bracketed(query), bracketed(s.backlogExpr()), drain.Seconds())
	}
	if s.Source != nil {
		query = narrowed(query, series)
	}
	return snippet.Mapping{{"type", "prometheus"}, {"metadata", snippet.Mapping{
		{"serverAddress", s.url()}, {"query", query}, snippet.Threshold(chosen.PerReplica),
	}}}
}

// narrowed picks one series of an expression, since KEDA's Prometheus scaler refuses several.
func narrowed(expr string, series labels.Labels) string {
	var names []string
	wanted := "vector(1)"
	series.Range(func(l labels.Label) {
		if l.Name == model.MetricNameLabel {
			return
		}
		names = append(names, snippet.LabelName(l.Name))
		wanted = fmt.Sprintf(`label_replace(%s, %s, %s, "", "")`, wanted, snippet.Quote(l.Name), snippet.Quote(strings.ReplaceAll(l.Value, "$", "$$")))
	})
	if len(names) == 0 {
		return expr
	}
	return fmt.Sprintf("%s and on (%s) %s", bracketed(expr), strings.Join(names, ", "), wanted)
}

func bracketed(expr string) string {
	if strings.Contains(expr, "#") {
		expr += "\n" // it may end in a comment
	}
	return "(" + expr + ")"
}

func scaledObject(sc *scenario, chosen *Run, trigger snippet.Mapping) snippet.ScaledObject {
	busy := math.Ceil(busyLoad(sortedLoads(sc.load)) / chosen.PerReplica)
	object := snippet.ScaledObject{
		MinReplicas: sc.least, MaxReplicas: sc.most, FallbackReplicas: max(sc.least, int(min(busy, float64(sc.most)))), Trigger: trigger,
	}
	if chosen.ScaleDownWindowSeconds != defaultDownWindow.Seconds() {
		object.ScaleDownWindowSeconds = new(int(chosen.ScaleDownWindowSeconds))
	}
	return object
}
