package backtest

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sort"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/alerting/rules"
	"github.com/promcast/promcast/internal/config"
)

// An alert belongs to an incident if it is within slackTime of it, or slackSteps if that is longer.
const slackTime, slackSteps = 15 * time.Minute, 3

var usualSensitivities = []float64{0.5, 0.7, 1, 1.5, 2, 4}

// Sensitivities returns those at which known incidents are looked for.
func Sensitivities(f *config.Forecast) []float64 {
	all := append(slices.Clone(usualSensitivities), f.Learner.Sensitivity)
	slices.Sort(all)
	return slices.Compact(all)
}

// Detection sets the anomaly alerts beside the known incidents.
type Detection struct {
	// Scored counts the incidents that could have been found.
	Scored int `json:"scored"`
	// SeriesWeeks is the time in which a false alarm could have fired.
	SeriesWeeks   Number             `json:"series_weeks"`
	SlackSeconds  int64              `json:"slack_seconds"`
	Sensitivities []SensitivityScore `json:"sensitivities"`
	// Known lists all incidents, oldest first.
	Known []IncidentOutcome `json:"known"`
}

// SensitivityScore is what one value of anomaly.sensitivity would have found and cost.
type SensitivityScore struct {
	Sensitivity float64 `json:"sensitivity"`
	// Configured marks the forecast's own.
	Configured               bool   `json:"configured"`
	Found                    int    `json:"found"`
	MedianDelaySeconds       Number `json:"median_delay_seconds"`
	FalseAlarms              int    `json:"false_alarms"`
	FalseAlarmsPerSeriesWeek Number `json:"false_alarms_per_series_week"`
}

// IncidentOutcome is what became of one known incident.
type IncidentOutcome struct {
	Line  int    `json:"line"`
	Name  string `json:"name,omitempty"`
	Start int64  `json:"start"`
	End   int64  `json:"end"`
	// DelaySeconds is, for each sensitivity, how long the first alert took; null if none came.
	DelaySeconds []Number `json:"delay_seconds"`
	// NotScored says why the incident could not have been found.
	NotScored string `json:"not_scored,omitempty"`
}

// span is a time from start up to end, in Unix seconds.
type span struct{ start, end int64 }

// overlapping returns the first of some ordered spans that has a moment in another.
func overlapping(spans []span, other span) (span, bool) {
	i := sort.Search(len(spans), func(i int) bool { return spans[i].end > other.start })
	if i < len(spans) && spans[i].start <= other.end {
		return spans[i], true
	}
	return span{}, false
}

// flags is what the detector made of one series at one sensitivity.
type flags struct {
	alerts []span
	judged []span // when an alert could have fired
}

// detect replays each series at each sensitivity. from is where scoring starts.
func detect(ctx context.Context, in Input, options Options, from int64) (*Detection, error) {
	sensitivities := Sensitivities(in.Variants[0])
	all := make([][]flags, len(in.Series)) // by series and sensitivity
	for i := range all {
		all[i] = make([]flags, len(sensitivities))
	}
	var variants []*config.Forecasters
	for _, sensitivity := range sensitivities {
		forecasters, err := detectorOnly(*in.Variants[0], sensitivity).Forecasters()
		if err != nil {
			return nil, err
		}
		variants = append(variants, forecasters)
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range in.Series {
		for s, forecasters := range variants {
			group.Go(func() (err error) {
				all[i][s], err = flag(ctx, in, forecasters, &in.Series[i], from)
				if options.Progress != nil {
					options.Progress(in.Grid.Steps)
				}
				return err
			})
		}
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return scoreFlags(in, options.Incidents, sensitivities, all), nil
}

// detectorOnly drops what costs time and has no bearing on anomalies.
func detectorOnly(f config.Forecast, sensitivity float64) *config.Forecast {
	l := &f.Learner
	l.Model, l.ModelOptions, l.Members, l.Prefilter, l.Limit = "naive", nil, nil, "", nil
	l.Horizon, l.LeadTime, l.Sensitivity = l.Step, l.Step, sensitivity
	return &f
}

func flag(ctx context.Context, in Input, forecasters *config.Forecasters, series *ingest.Series, from int64) (found flags, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("series %s: the detector failed: %v", printable(series.Name()), cause)
		}
	}()
	forecaster, err := forecasters.For(series.Labels)
	if err != nil {
		return found, err
	}
	step, model := seconds(in.Grid.Step), forecaster.NewSeries()
	model.WatchSignals(in.Signals.On(series.Labels, in.Grid))
	anomaly := alarm{Rule: rules.Anomaly, step: step}
	first := slices.IndexFunc(series.Values, func(v float64) bool { return !ingest.Absent(v) })
	for i := first; 0 <= i && i < len(series.Values) && ctx.Err() == nil; i++ {
		result, err := model.Step(in.Grid.Time(i), series.Values[i])
		if err != nil {
			return found, err
		}
		now := result.Time.Unix()
		anomaly.update(now, abnormal(in.Variants[0], &result), &result)
		switch last := len(found.judged) - 1; {
		case now < from || !result.Status.Ready():
		case last >= 0 && found.judged[last].end == now:
			found.judged[last].end += step
		default:
			found.judged = append(found.judged, span{now, now + step})
		}
	}
	for _, alert := range anomaly.fired {
		found.alerts = append(found.alerts, span{alert.Start, cmp.Or(alert.End, in.Grid.Time(in.Grid.Steps).Unix())})
	}
	return found, ctx.Err()
}

func scoreFlags(in Input, incidents []Incident, sensitivities []float64, all [][]flags) *Detection {
	settings := in.Variants[0]
	d := &Detection{SlackSeconds: seconds(max(slackTime, slackSteps*in.Grid.Step))}
	for _, sensitivity := range sensitivities {
		d.Sensitivities = append(d.Sensitivities, SensitivityScore{Sensitivity: sensitivity, Configured: sensitivity == settings.Learner.Sensitivity})
	}
	for _, incident := range incidents {
		reason := "it matches no series"
		if !incident.inForecast(settings.Name) {
			reason = otherForecast
		}
		d.Known = append(d.Known, IncidentOutcome{
			Line: incident.Line, Name: incident.name, Start: incident.Start.Unix(), End: incident.End.Unix(),
			DelaySeconds: slices.Repeat([]Number{unknown}, len(sensitivities)), NotScored: reason,
		})
	}
	for i := range in.Series {
		var nearIncidents []span // in which an alert of this series is no false alarm
		series, name := &in.Series[i], in.Series[i].Name()
		for n := range incidents {
			if known := &d.Known[n]; known.NotScored != otherForecast && incidents[n].concerns(series, name, in.Prefix) {
				near := span{known.Start - d.SlackSeconds, known.End + d.SlackSeconds}
				known.note(all[i], near)
				nearIncidents = joined(nearIncidents, span{near.start, near.end + 1})
			}
		}
		d.countFalseAlarms(all[i], nearIncidents)
	}
	d.sumUp()
	return d
}

const otherForecast = "it is for another forecast"

// joined adds a span that starts no earlier than the others.
func joined(spans []span, next span) []span {
	if last := len(spans) - 1; last >= 0 && next.start <= spans[last].end {
		spans[last].end = max(spans[last].end, next.end)
		return spans
	}
	return append(spans, next)
}

// note takes the flags of one of the incident's series, at each sensitivity.
func (o *IncidentOutcome) note(bySensitivity []flags, near span) {
	if _, judged := overlapping(bySensitivity[0].judged, span{o.Start, o.End}); !judged {
		if o.NotScored != "" {
			o.NotScored = "it is outside the data that was scored"
		}
		return
	}
	o.NotScored = ""
	for s, f := range bySensitivity {
		if alert, ok := overlapping(f.alerts, near); ok {
			if delay := Number(max(0, alert.start-o.Start)); !(o.DelaySeconds[s] <= delay) {
				o.DelaySeconds[s] = delay
			}
		}
	}
}

// countFalseAlarms takes alerts that follow one another closely as one.
func (d *Detection) countFalseAlarms(bySensitivity []flags, nearIncidents []span) {
	const week = 7 * 86400
	judged := bySensitivity[0].judged
	for _, s := range judged {
		d.SeriesWeeks += Number(s.end-s.start) / week
	}
	for s, f := range bySensitivity {
		lastEnd := int64(math.MinInt64)
		for _, alert := range f.alerts {
			moment := span{alert.start, alert.start}
			_, scored := overlapping(judged, moment)
			if _, known := overlapping(nearIncidents, moment); scored && !known && alert.start-d.SlackSeconds > lastEnd {
				d.Sensitivities[s].FalseAlarms++
			}
			lastEnd = alert.end
		}
	}
}

func (d *Detection) sumUp() {
	for _, known := range d.Known {
		if known.NotScored == "" {
			d.Scored++
		}
	}
	for s := range d.Sensitivities {
		var delays []int64
		for _, known := range d.Known {
			if delay := known.DelaySeconds[s]; delay.Known() {
				delays = append(delays, int64(delay))
			}
		}
		score := &d.Sensitivities[s]
		score.Found, score.MedianDelaySeconds = len(delays), median(delays)
		score.FalseAlarmsPerSeriesWeek = Number(score.FalseAlarms) / d.SeriesWeeks
	}
}

// median sorts the values. It is unknown if there are none.
func median(values []int64) Number {
	n := len(values)
	if n == 0 {
		return unknown
	}
	slices.Sort(values)
	return Number(values[(n-1)/2]+values[n/2]) / 2
}
