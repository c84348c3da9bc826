package simulate

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
	"go.yaml.in/yaml/v3"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
)

// Forecasting is one more thing to run, so it has to save a tenth of the
// overload, and more steps of it than luck would.
const worthwhileShare, worthwhileSteps = 0.1, 5

// What the recommendation says where the input does not.
const (
	someWorkload   = "my-service"
	someExpr       = "sum(rate(my_requests_total[5m]))"
	somePrometheus = "http://prometheus.monitoring.svc:9090"
	someScaler     = "promcast.monitoring.svc:9978"
)

// recommend chooses between the reactive HPA and ratio. The other policies
// rest on a latency that was modelled, which is no ground for adopting them.
func (s *Simulator) recommend(sc *scenario, o *Outcome, series labels.Labels) (r Recommendation, err error) {
	stock, rival, ours := o.EqualCost[0], find(o.EqualCost, reactive+tuned), find(o.EqualCost, config.Ratio+tuned)
	chosen := rival
	switch {
	case rival.OverloadedMinutes == 0:
		r.Reason = "Forecasting does not pay here: at this cost a tuned reactive HPA is never overloaded. Raise --target-utilization to see whether it would at a lower cost."
	case ours == nil:
		r.Reason = "Forecasting does not pay here: it costs more than a reactive HPA."
	case rival.OverloadedMinutes-ours.OverloadedMinutes < max(worthwhileShare*rival.OverloadedMinutes, worthwhileSteps*sc.Step.Minutes()):
		r.Reason = fmt.Sprintf("Forecasting does not pay here: at equal cost it leaves %.0f overloaded minutes, against %.0f for a tuned reactive HPA.",
			ours.OverloadedMinutes, rival.OverloadedMinutes)
	default:
		chosen, r.ForecastingPays = ours, true
		r.Reason = fmt.Sprintf("Forecasting pays: at equal cost it leaves %.0f overloaded minutes, against %.0f for the reactive HPA and %.0f for a tuned one.",
			ours.OverloadedMinutes, stock.OverloadedMinutes, rival.OverloadedMinutes)
	}
	r.Policy = chosen.Policy
	trigger := s.reactiveTrigger(chosen, series)
	if r.ForecastingPays {
		trigger = s.forecastTrigger(chosen, series)
		if r.Config, err = toYAML(s.settings(chosen)); err != nil {
			return r, err
		}
	}
	r.ScaledObject, err = toYAML(scaledObject(sc, chosen, trigger))
	return r, err
}

// settings lists what this simulation was given that bears on demand.
func (s *Simulator) settings(chosen *Run) mapping {
	f, learner := s.forecast, s.forecast.Learner
	entry := mapping{{"name", f.Name}, {"expr", s.expr()}, {"step", model.Duration(learner.Step).String()}, {"model", learner.Model}}
	optional := func(applies bool, key string, value any) {
		if applies {
			entry = append(entry, field{key, value})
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
	optional(f.AbsentIsZero, "absent", "zero")
	entry = append(entry, field{"scaling", mapping{
		{"lead_time", model.Duration(learner.LeadTime).String()}, {"quantile", learner.DemandQuantile}, {"per_replica", chosen.PerReplica},
	}})
	source := mapping{{"url", s.url()}}
	if s.Source != nil && s.Source.Protocol != config.RemoteRead {
		source = append(source, field{"protocol", s.Source.Protocol})
	}
	return mapping{{"source", source}, {"forecasts", []mapping{entry}}}
}

func (s *Simulator) url() string {
	if s.Source == nil {
		return somePrometheus
	}
	return ingest.RedactURL(s.Source.URL)
}

func (s *Simulator) expr() string { return cmp.Or(s.forecast.Expr, someExpr) }

func (s *Simulator) forecastTrigger(chosen *Run, series labels.Labels) mapping {
	metadata := mapping{{"scalerAddress", someScaler}, {"forecast", s.forecast.Name}}
	// A file's column names need not be labels that Prometheus has.
	if own := series.DropReserved(func(name string) bool { return name == model.MetricNameLabel }); s.Source != nil && !own.IsEmpty() {
		metadata = append(metadata, field{"selector", own.String()})
	}
	return mapping{{"type", "external-push"}, {"metadata", append(metadata, field{"threshold", plain(chosen.PerReplica)})}}
}

func (s *Simulator) reactiveTrigger(chosen *Run, series labels.Labels) mapping {
	query := s.expr()
	if s.Source != nil {
		query = narrowed(query, series)
	}
	return mapping{{"type", "prometheus"}, {"metadata", mapping{
		{"serverAddress", s.url()}, {"query", query}, {"threshold", plain(chosen.PerReplica)},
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
		name := l.Name
		if !model.LegacyValidation.IsValidLabelName(name) {
			name = strconv.Quote(name)
		}
		names = append(names, name)
		wanted = fmt.Sprintf(`label_replace(%s, %q, %q, "", "")`, wanted, l.Name, strings.ReplaceAll(l.Value, "$", "$$"))
	})
	if len(names) == 0 {
		return expr
	}
	// The expression may end in a comment.
	return fmt.Sprintf("(%s\n) and on (%s) %s", expr, strings.Join(names, ", "), wanted)
}

func scaledObject(sc *scenario, chosen *Run, trigger mapping) mapping {
	busy := math.Ceil(busyLoad(sortedLoads(sc.load)) / chosen.PerReplica)
	spec := mapping{
		{"scaleTargetRef", mapping{{"name", someWorkload}}},
		{"minReplicaCount", sc.least},
		{"maxReplicaCount", sc.most},
		{"fallback", mapping{{"failureThreshold", 3}, {"replicas", max(sc.least, int(min(busy, float64(sc.most))))}}},
	}
	if chosen.ScaleDownWindowSeconds != defaultDownWindow.Seconds() {
		behavior := mapping{{"scaleDown", mapping{{"stabilizationWindowSeconds", int(chosen.ScaleDownWindowSeconds)}}}}
		spec = append(spec, field{"advanced", mapping{{"horizontalPodAutoscalerConfig", mapping{{"behavior", behavior}}}}})
	}
	return mapping{
		{"apiVersion", "keda.sh/v1alpha1"}, {"kind", "ScaledObject"}, {"metadata", mapping{{"name", someWorkload}}},
		{"spec", append(spec, field{"triggers", []mapping{trigger}})},
	}
}

func plain(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }

// mapping is YAML that keeps the order of its keys.
type mapping []field

type field struct {
	key   string
	value any
}

// MarshalYAML implements yaml.Marshaler.
func (m mapping) MarshalYAML() (any, error) {
	node := &yaml.Node{Kind: yaml.MappingNode}
	for _, f := range m {
		value := &yaml.Node{}
		if text, ok := f.value.(string); ok && strings.Contains(text, "\n") {
			*value = yaml.Node{Kind: yaml.ScalarNode, Style: yaml.DoubleQuotedStyle, Value: text}
		} else if err := value.Encode(f.value); err != nil {
			return nil, err
		}
		node.Content = append(node.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: f.key}, value)
	}
	return node, nil
}

func toYAML(m mapping) (string, error) {
	var text strings.Builder
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	err := cmp.Or(encoder.Encode(m), encoder.Close())
	return text.String(), err
}
