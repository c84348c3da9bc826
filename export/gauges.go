package export

import (
	"math"
	"time"

	"github.com/promcast/promcast/internal/alerting/rules"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/metrics/exposition"
	"github.com/promcast/promcast/internal/metrics/family"
)

// gauge is one metric family, and how a series fills it.
type gauge struct {
	name, help string
	samples    sampler
}

type sampler func(*gaugeWriter, *row)

var gauges = []gauge{
	{family.Observed, "The value that the last step saw.",
		single(func(r *row) float64 { return r.Observed })},
	{family.Expected, "What was normal for the last step, fixed before its value was seen.",
		single(func(r *row) float64 { return r.Expected })},
	{family.ExpectedLower, "The lower edge of what was normal for the last step.",
		single(func(r *row) float64 { return r.Lower })},
	{family.ExpectedUpper, "The upper edge of what was normal for the last step.",
		single(func(r *row) float64 { return r.Upper })},
	{family.Value, "The median forecast for the horizon.",
		perHorizon(func(h *view.Horizon) float64 { return h.Value })},
	{family.Quantile, "The quantile q of the forecast for the horizon.", quantiles},
	{family.Burst, "1 during a rise that no forecast foresaw. Sensitive, and meant for scaling.",
		whenReady(func(r *row) float64 { return oneIf(r.Burst) })},
	{family.Anomaly, "1 while the series is abnormal. Rare, and meant for alerts.", single(anomaly)},
	{family.AnomalyScore, "How abnormal the series is: negative below the expected value, positive above it.",
		whenReady(func(r *row) float64 { return r.AnomalyScore })},
	{family.AnomalyStart, "When the present anomaly began.", single(anomalyStart)},
	{family.Event, "1 for each event that is running.", events},
	{family.Demand, "The load to provision for: live load, raised towards the forecast peak of the lead time or the burst estimate.",
		single(func(r *row) float64 { return r.Demand })},
	{family.DemandWeight, "How far demand leans on the forecast: 1 wholly, 0 not at all, where it loses to live load.",
		whenReady(func(r *row) float64 { return r.DemandBasis.Weight })},
	{family.DemandGain, "The share of overloads that scaling by the forecast has lately avoided, beside live load at equal cost.",
		whenReady(func(r *row) float64 { return r.DemandBasis.Gain })},
	{family.Replicas, "The demand in replicas.",
		single(func(r *row) float64 { return r.Replicas })},
	{family.LimitETA, "The likely time left to the limit: 0 when past it, +Inf when no crossing is in sight.",
		withLimit(func(r *row) float64 { return r.Limit.Likely })},
	{family.LimitETAEarliest, "The least time that may be left to the limit.",
		withLimit(func(r *row) float64 { return r.Limit.Earliest })},
	{family.LimitETALatest, "The most time that may be left to the limit.",
		withLimit(func(r *row) float64 { return r.Limit.Latest })},
	{family.Peak, "The quantile q of the highest value within the window.", perWindow(peakValues)},
	{family.PeakStatus, "1 for the reason why the peak of the window is unknown.", perWindow(peakStatus)},
	{family.Coverage, "The share of recent values that the 5-95% band for the horizon held.",
		perHorizon(func(h *view.Horizon) float64 { return h.Coverage })},
	{family.Skill, "The recent gain in absolute error over the better of the last value and yesterday's.",
		perHorizon(func(h *view.Horizon) float64 { return h.Skill })},
	{family.Ready, "1 when there is a usable forecast from fresh data.",
		single(func(r *row) float64 { return oneIf(r.status.Ready()) })},
	{family.Status, "1 for each thing that the forecast still lacks.", reasons},
	{family.Origin, "The time of the last real sample behind the forecast.", single(origin)},
	{family.ModelWeight, "The share of one member in the ensemble.", weights},
}

func single(value func(*row) float64) sampler {
	return func(w *gaugeWriter, r *row) { w.sample(r, value(r)) }
}

// whenReady keeps a flag from saying "all is well" about a series that cannot be judged.
func whenReady(value func(*row) float64) sampler {
	return func(w *gaugeWriter, r *row) {
		if r.status.Ready() {
			w.sample(r, value(r))
		}
	}
}

func withLimit(value func(*row) float64) sampler {
	return func(w *gaugeWriter, r *row) {
		if r.section.Config.Learner.Limit != nil {
			w.sample(r, value(r))
		}
	}
}

func perHorizon(value func(*view.Horizon) float64) sampler {
	return func(w *gaugeWriter, r *row) {
		for i := range r.Horizons {
			w.sample(r, value(&r.Horizons[i]), r.section.horizons[i])
		}
	}
}

func quantiles(w *gaugeWriter, r *row) {
	for i := range r.Horizons {
		for j, value := range r.Horizons[i].Quantiles {
			w.sample(r, value, r.section.horizons[i], r.section.quantiles[j])
		}
	}
}

func reasons(w *gaugeWriter, r *row) {
	pairs, known := w.reasons[r.status]
	if !known {
		for _, reason := range r.status.Reasons() {
			pairs = append(pairs, exposition.Pair(exposition.ReasonLabel, reason))
		}
		w.reasons[r.status] = pairs
	}
	for _, pair := range pairs {
		w.sample(r, 1, pair)
	}
}

func events(w *gaugeWriter, r *row) {
	if len(r.Events) == 0 {
		return
	}
	own := *r
	own.labels = exposition.Without(r.labels, exposition.EventLabel)
	for _, name := range r.Events {
		w.sample(&own, 1, exposition.Pair(exposition.EventLabel, name))
	}
}

func weights(w *gaugeWriter, r *row) {
	for _, weight := range r.Weights {
		if w.members[weight.Member] == "" {
			w.members[weight.Member] = exposition.Pair(exposition.ModelLabel, weight.Member)
		}
		w.sample(r, weight.Share, w.members[weight.Member])
	}
}

// anomaly stays 1 while a flagged series has no data. Only a ready series can say 0.
func anomaly(r *row) float64 {
	if abnormal := rules.Abnormal(&r.Result); abnormal || r.status.Ready() {
		return oneIf(abnormal)
	}
	return math.NaN()
}

func anomalyStart(r *row) float64 {
	if !rules.Abnormal(&r.Result) {
		return math.NaN()
	}
	return timestamp(r.AnomalyStart)
}

func origin(r *row) float64 { return timestamp(r.Origin) }

func timestamp(t time.Time) float64 {
	if t.IsZero() {
		return math.NaN()
	}
	return float64(t.UnixMilli()) / 1000
}

func oneIf(set bool) float64 {
	if set {
		return 1
	}
	return 0
}
