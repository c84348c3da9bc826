package config

import (
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/prometheus/common/model"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config/spec"
)

// setting is one key of a forecast, and its flag if it has one.
type setting struct {
	key  string
	flag Flag
	set  func(f *Forecast, v value) error
}

func flag(name, placeholder, help string) Flag {
	return Flag{Name: name, Placeholder: placeholder, Help: help}
}

func (f Flag) repeats() Flag   { f.Repeats = true; return f }
func (f Flag) serveOnly() Flag { f.ServeOnly = true; return f }

// settings are applied in this order, so one may rely on those above it.
var settings = []setting{
	{"name", Flag{}, setName},
	{"expr", flag("expr", "PROMQL", "The expression to forecast."),
		func(f *Forecast, v value) (err error) { f.Expr, err = v.expr(); return }},
	{labelsKey, flag("label", "NAME=VALUE", "A label for every metric and alert of the forecast. Repeats.").repeats().serveOnly(), nil},
	{"unit", flag("unit", "UNIT", "The unit of the values, for alerts and the page; bytes, seconds and ratio are formatted.").serveOnly(), setUnit},
	{"continues", flag("continues", "PROMQL", "An earlier expression whose archived history this one continues. Repeats.").repeats(),
		func(f *Forecast, v value) (err error) { f.Continues, err = list(v, maxContinued, value.expr); return }},
	{"step", flag("step", "1m", "Time between samples. That of a file is found by itself."), setStep},
	{"history", flag("history", "15d", "How much history to read from Prometheus."),
		func(f *Forecast, v value) (err error) { f.History, err = v.duration(0, maxHistory); return }},
	{"horizons", flag("horizon", "DURATION", "How far ahead to forecast, in whole steps. Repeats; the default is 5m and 1h.").repeats(), setHorizons},
	{"quantiles", flag("quantile", "Q", "An edge of the bands. Repeats; the default is 0.05 and 0.95.").repeats(), setQuantiles},
	{"peaks", flag("peak", "DURATION", "A window whose highest value is forecast, such as 30d. Repeats.").repeats(), setPeaks},
	{"model", flag("model", "auto", "The forecasting model."),
		func(f *Forecast, v value) (err error) { f.Learner.Model, err = v.model(); return }},
	{modelOptions, flag("model-option", "KEY=VALUE", "A setting of the model. Repeats.").repeats(), nil},
	{"members", flag("member", "MODEL", "A further model for auto to weigh. Repeats.").repeats(),
		func(f *Forecast, v value) (err error) {
			f.Learner.Members, err = list(v, maxListItems, value.model)
			return
		}},
	{"prefilter", flag("prefilter", "FILTER", "Smooth what the model sees: savgol or a Kalman model."),
		func(f *Forecast, v value) (err error) { f.Learner.Prefilter, err = v.text(); return }},
	{"timezone", flag("timezone", "UTC", "Time zone of the seasons, such as Europe/Berlin."), setTimezone},
	{"holidays", flag("holiday", "YYYY-MM-DD", "A date to treat as a day of the weekend and not to learn from. Repeats.").repeats(),
		func(f *Forecast, v value) (err error) {
			f.Learner.Holidays, err = list(v, spec.MostHolidays, value.date)
			return
		}},
	{"exclude", flag("exclude", "START/END[/SELECTOR]", "A time range not to learn from. Repeats.").repeats(), setExclude},
	{"events", flag("event", "START/END[/FACTOR]", "A time of unusual load, such as a sale at 3 times the ordinary load. Without a factor, it is learnt from earlier ones. Repeats.").repeats(), setEvents},
	{"max_series", flag("max-series", "1000", "The most series to forecast."),
		func(f *Forecast, v value) (err error) { f.MaxSeries, err = v.integer(1, MaxSeries); return }},
	{"absent", flag("absent", "gap", "What a missing sample of a known series counts as: gap or zero."), setAbsent},
	{"stale_after", flag("stale-after", "DURATION", "Age of the last sample at which a forecast is stale; by default 5m or three steps."),
		func(f *Forecast, v value) (err error) {
			f.Learner.StaleAfter, err = v.validDuration(func(age time.Duration) error { return spec.StaleAfter(age, f.Learner.Step) })
			return
		}},
	{"retire_after", flag("retire-after", "1h", "How long an absent series stays in /metrics.").serveOnly(),
		func(f *Forecast, v value) (err error) {
			f.RetireAfter, err = v.duration(time.Second, maxAge)
			f.ForgetAfter = max(f.ForgetAfter, f.RetireAfter)
			return
		}},
	{"forget_after", flag("forget-after", "8d", "How long the model of an absent series is kept.").serveOnly(),
		func(f *Forecast, v value) (err error) {
			f.ForgetAfter, err = v.duration(f.RetireAfter, maxAge)
			return
		}},
	{"shard", Flag{}, func(f *Forecast, v value) (err error) { f.Shard, err = v.integer(0, maxShard); return }},
	{"metrics", flag("metric", "FAMILY", `A metric family to export, or "default" for the usual ones. Repeats.`).repeats().serveOnly(), setMetrics},

	{"scaling.lead_time", flag("lead-time", "5m", "How far ahead demand looks: the time a new replica needs."), setLeadTime},
	{"scaling.quantile", flag("scaling-quantile", "QUANTILE", "The quantile of the peak that demand provisions for. By default each series finds the one that pays."),
		func(f *Forecast, v value) (err error) { f.Learner.DemandQuantile, err = v.quantile(); return }},
	{"scaling.per_replica", flag("per-replica", "LOAD", "The load that one replica serves."),
		func(f *Forecast, v value) (err error) {
			f.Scaling.Policy = Ratio
			f.Scaling.PerReplica, err = v.positive()
			return
		}},
	{"scaling.policy", flag("scaling-policy", "ratio", "How demand becomes replicas: ratio, svr or ppo."),
		func(f *Forecast, v value) (err error) { f.Scaling.Policy, err = v.choice(Ratio, SVR, PPO); return }},
	{"scaling.hold", flag("scaling-hold", "10m", "How long KEDA is served the last demand after data stops.").serveOnly(),
		func(f *Forecast, v value) (err error) { f.Scaling.Hold, err = v.duration(0, 7*day); return }},
	{"scaling.floor", flag("scaling-floor", "none", "With expected, demand stays at the usual load while live load is lower."),
		func(f *Forecast, v value) error {
			floor, err := v.choice("none", "expected")
			f.Learner.DemandAtLeastExpected = floor == "expected"
			return err
		}},
	{"scaling.backlog_expr", flag("backlog-expr", "PROMQL", "The depth of a queue whose arrivals a second are forecast."),
		func(f *Forecast, v value) (err error) { f.Scaling.BacklogExpr, err = v.expr(); return }},
	{"scaling.drain_time", flag("drain-time", "DURATION", "The time within which demand is to empty the backlog."),
		func(f *Forecast, v value) (err error) {
			f.Scaling.DrainTime, err = v.duration(time.Second, 7*day)
			return
		}},
	{"scaling.latency_expr", flag("latency-expr", "PROMQL", "The service's latency, for svr and ppo."),
		func(f *Forecast, v value) (err error) { f.Scaling.LatencyExpr, err = v.expr(); return }},
	{"scaling.replicas_expr", flag("replicas-expr", "PROMQL", "The service's replica count, for svr and ppo."),
		func(f *Forecast, v value) (err error) { f.Scaling.ReplicasExpr, err = v.expr(); return }},
	{"scaling.latency_objective", flag("latency-objective", "LATENCY", "The latency to stay under, in the unit of the latency expression."),
		func(f *Forecast, v value) (err error) { f.Scaling.LatencyObjective, err = v.positive(); return }},
	{"scaling.policy_file", flag("policy-file", "FILE", "The trained weights of ppo."),
		func(f *Forecast, v value) (err error) { f.Scaling.PolicyFile, err = v.path(); return }},

	{"anomaly.direction", flag("anomaly-direction", "both", "Which deviations are anomalies: both, up or down."), setDirection},
	{"anomaly.min_deviation", flag("anomaly-min-deviation", "0", "The least distance from the expected value that is an anomaly."),
		func(f *Forecast, v value) (err error) {
			f.Learner.MinDeviation, err = v.validNumber(spec.Deviation)
			return
		}},
	{"anomaly.min_relative_deviation", flag("anomaly-min-relative-deviation", "0", "The same as a share of the expected value: 0.2 is 20%."),
		func(f *Forecast, v value) (err error) {
			f.Learner.MinRelativeDeviation, err = v.validNumber(spec.Deviation)
			return
		}},
	{"anomaly.sensitivity", flag("anomaly-sensitivity", "1", "Above 1 flags more anomalies; below 1, fewer."),
		func(f *Forecast, v value) (err error) {
			f.Learner.Sensitivity, err = v.validNumber(spec.Sensitivity)
			return
		}},
	{"anomaly.accepted_changes", flag("anomaly-accepted-change", "TIME[/SELECTOR]", "When a series changed on purpose, or was retired. Repeats.").repeats(), setAcceptedChanges},

	{"limit.above", flag("limit-above", "VALUE", "Foresee when the series rises to this value."), setLimit(false)},
	{"limit.below", flag("limit-below", "VALUE", "Foresee when the series falls to this value."), setLimit(true)},
}

// A name ends up in a label, a URL path, a file name and a Kubernetes metric name.
var validName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]*$`)

func setName(f *Forecast, v value) (err error) {
	if f.Name, err = v.text(); err == nil && (len(f.Name) > 63 || !validName.MatchString(f.Name)) {
		return v.errorf("%.70q must be up to 63 letters, digits, _, . and -, and start with a letter or digit", f.Name)
	}
	return err
}

// printable reports whether a text can go in a label, and in the message of an alert.
func printable(text string, mostRunes int) bool {
	return utf8.RuneCountInString(text) <= mostRunes &&
		!strings.ContainsFunc(text, func(r rune) bool { return r == utf8.RuneError || unicode.Is(unicode.C, r) })
}

func setUnit(f *Forecast, v value) (err error) {
	if f.Unit, err = v.text(); err == nil && !printable(f.Unit, 32) {
		return v.errorf("%.40q must be up to 32 printable characters, such as requests/s", f.Unit)
	}
	return err
}

func setStep(f *Forecast, v value) error {
	step, err := v.validDuration(spec.Step)
	if err != nil {
		return err
	}
	f.useStep(step)
	return nil
}

func setHorizons(f *Forecast, v value) error {
	step := f.Learner.Step
	horizons, err := list(v, maxHorizons, func(item value) (time.Duration, error) {
		horizon, err := item.ahead(step)
		// The defaults block serves forecasts of any step, so its horizons round up.
		if err == nil && horizon%step != 0 && !item.inherited {
			err = item.errorf("%s is not a whole number of steps of %s; try %s", model.Duration(horizon), model.Duration(step), model.Duration(roundUp(horizon, step)))
		}
		return roundUp(horizon, step), err
	})
	if err == nil && len(horizons) == 0 {
		return v.errorf("must have at least one horizon")
	}
	slices.Sort(horizons)
	f.Horizons = slices.Compact(horizons)
	return err
}

func setQuantiles(f *Forecast, v value) error {
	quantiles, err := list(v, maxQuantiles, value.quantile)
	slices.Sort(quantiles)
	f.Quantiles = slices.Compact(quantiles)
	return err
}

func setLeadTime(f *Forecast, v value) error {
	lead, err := v.ahead(f.Learner.Step)
	f.Learner.LeadTime = roundUp(lead, f.Learner.Step)
	return err
}

func setTimezone(f *Forecast, v value) error {
	name, err := v.text()
	if err != nil {
		return err
	}
	zone, err := time.LoadLocation(name)
	// "Local" would let replicas on different machines disagree.
	if err != nil || name == "Local" {
		return v.errorf("%.60q is not a time zone; write an IANA name such as Europe/Berlin", name)
	}
	f.Learner.Location = zone
	return nil
}

func setAbsent(f *Forecast, v value) error {
	choice, err := v.choice("gap", "zero")
	f.AbsentIsZero = choice == "zero"
	return err
}

func setDirection(f *Forecast, v value) error {
	choice, err := v.choice("both", "up", "down")
	f.Learner.Direction = map[string]forecast.Direction{"both": forecast.Both, "up": forecast.Up, "down": forecast.Down}[choice]
	return err
}

func setLimit(below bool) func(*Forecast, value) error {
	return func(f *Forecast, v value) error {
		if f.Learner.Limit != nil {
			return v.errorf("a limit is either above or below, not both")
		}
		limit, err := v.validNumber(spec.Limit)
		f.Learner.Limit = &forecast.Limit{Value: limit, Below: below}
		return err
	}
}

// ahead reads a horizon or a lead time, which must also be valid in whole steps.
func (v value) ahead(step time.Duration) (time.Duration, error) {
	return v.validDuration(func(d time.Duration) error { return spec.Ahead(roundUp(d, step), step) })
}

func (v value) quantile() (float64, error) { return v.validNumber(spec.Quantile) }

func (v value) model() (string, error) { return v.choice(forecast.Models()...) }

func (v value) expr() (string, error) {
	text, err := v.text()
	if err != nil {
		return "", err
	}
	if err := ingest.CheckExpr(text); err != nil {
		return "", v.errorf("%w", err)
	}
	if text, err = v.from.team.confine(strings.TrimSpace(text)); err != nil {
		return "", v.errorf("%w", err)
	}
	return text, nil
}
