package api

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/config/spec"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/web/snippet"
)

const (
	// lastTime is the end of the year 9999, the last that a configuration can spell.
	lastTime = 253402300799
	// headroom keeps the next deviation of the same kind under a suggested minimum.
	headroom = 1.2
	// mostRelative is the largest min_relative_deviation to suggest, since it applies to drops too.
	mostRelative = 0.5
)

// choice is one thing that a range may have been, and the YAML that says so.
type choice struct {
	Kind          string `json:"kind"`
	Title         string `json:"title"`
	Effect        string `json:"effect"`
	Config        string `json:"config"`
	KnownIncident string `json:"known_incident,omitempty"`
}

// feedback is about one range of one series.
type feedback struct {
	forecast.TimeRange
	settings *config.Forecast
	series   *view.Series
	selector string // empty if the series has no labels and no siblings
	points   []view.PastPoint
	now      time.Time
	err      error
}

func (a *api) giveFeedback(r *request) (any, error) {
	span, err := r.timeRange()
	if err != nil {
		return nil, err
	}
	f, index := a.find(r.id)
	if f == nil {
		return nil, a.noSeries(r.id)
	}
	seen, ok := a.inspector.Inspect(f.Config.Name, f.Series[index].Labels, nil)
	if !ok {
		return nil, a.noSeries(r.id)
	}
	b := &feedback{TimeRange: span, settings: f.Config, series: seen.Series, points: pointsWithin(seen.Past, span), now: r.now}
	if selector := sourceSelector(f, index); selector != "{}" {
		b.selector = selector
	}
	choices := append([]choice{b.incident(), b.planned(), b.changed()}, b.falseAlert()...)
	return map[string]any{"choices": choices}, b.err
}

func (r *request) timeRange() (span forecast.TimeRange, err error) {
	start, startErr := strconv.ParseInt(r.Get("start"), 10, 64)
	end, endErr := strconv.ParseInt(r.Get("end"), 10, 64)
	if startErr != nil || endErr != nil || start < 0 || end <= start || end > lastTime {
		return span, invalid("start and end must be Unix seconds, and the range must end after it starts")
	}
	return forecast.TimeRange{Start: time.Unix(start, 0), End: time.Unix(end, 0)}, nil
}

// pointsWithin returns those that were flagged, or else all. A thinned point stands for the time until the next.
func pointsWithin(past []view.PastPoint, span forecast.TimeRange) []view.PastPoint {
	var all, flagged []view.PastPoint
	for i, p := range past {
		if p.Time.Before(span.End) && (!p.Time.Before(span.Start) || i+1 < len(past) && past[i+1].Time.After(span.Start)) {
			if all = append(all, p); p.Anomaly {
				flagged = append(flagged, p)
			}
		}
	}
	if flagged != nil {
		return flagged
	}
	return all
}

func (b *feedback) incident() choice {
	entry := append(snippet.Range(b.TimeRange, b.selector), snippet.Field{"forecast", b.settings.Name})
	known, err := snippet.List(entry)
	b.err = errors.Join(b.err, err)
	return choice{
		Kind: "incident", Title: "A real incident", Config: b.exclude(), KnownIncident: known,
		Effect: "This series does not learn from the range, so a repeat is flagged too. Given a file of known incidents, promcast backtest counts how many each sensitivity finds.",
	}
}

func (b *feedback) planned() choice {
	return choice{
		Kind: "planned", Title: "False alert: a one-off", Config: b.exclude(),
		Effect: "For a load test, maintenance or bad data. This series does not learn from the range. The next one alerts too, so silence it in Alertmanager.",
	}
}

func (b *feedback) exclude() string {
	var entries []snippet.Line
	for _, s := range b.selections() {
		for _, span := range s.Exclude {
			entries = append(entries, snippet.Range(span, s.Selector))
		}
	}
	return b.replacement("exclude", snippet.AppendNew(entries, snippet.Range(b.TimeRange, b.selector)))
}

func (b *feedback) changed() choice {
	at, result := b.Start, &b.series.Result
	switch {
	case b.series.StatusAt(b.now)&forecast.Stale != 0 && b.End.After(result.Origin):
		at = result.Time // a retirement must come after the last sample
	case result.Anomaly && b.End.After(result.AnomalyStart):
		at = result.AnomalyStart
	case len(b.points) > 0 && b.points[0].Anomaly:
		at = b.points[0].Time
	}
	return choice{
		Kind: "changed", Title: "False alert: the new normal, or retired", Config: b.anomaly(b.settings.Learner, snippet.Change(at, b.selector)),
		Effect: "The anomaly ends, and the level of this series becomes its normal one. If the series has stopped for good, its alerts end.",
	}
}

// falseAlert gives the settings that would have kept the range from being flagged.
func (b *feedback) falseAlert() (choices []choice) {
	var distance, relative, level float64
	sides := map[forecast.Direction]float64{}
	for _, p := range b.points {
		if off := math.Abs(p.Observed - p.Expected); off > 0 && !math.IsInf(off, 0) {
			distance, relative, level = max(distance, off), max(relative, off/math.Abs(p.Expected)), max(level, math.Abs(p.Expected))
			side := forecast.Up
			if p.Observed < p.Expected {
				side = forecast.Down
			}
			sides[side] = max(sides[side], off)
		}
	}
	if distance == 0 {
		return nil
	}
	choices = append(choices, b.tooSmall(roundUp(headroom*distance), roundUp(headroom*relative), level))
	if learner := b.settings.Learner; learner.Direction == forecast.Both {
		harmless := "drop"
		if learner.Direction = forecast.Up; sides[forecast.Up] > sides[forecast.Down] {
			harmless, learner.Direction = "rise", forecast.Down
		}
		choices = append(choices, choice{
			Kind: "direction", Title: "False alert: a " + harmless + " is harmless", Config: b.anomaly(learner),
			Effect: fmt.Sprintf("No %s is flagged any more, however large, in any series of this forecast.", harmless),
		})
	}
	return choices
}

// tooSmall prefers a share of the expected value, which suits series of any size.
func (b *feedback) tooSmall(distance, relative, level float64) choice {
	c, learner := choice{Kind: "too_small", Title: "False alert: too small to matter"}, b.settings.Learner
	if relative <= mostRelative {
		learner.MinRelativeDeviation = max(learner.MinRelativeDeviation, relative)
		c.Effect = fmt.Sprintf("No series of this forecast is flagged within %.3g%% of its expected value.", 100*learner.MinRelativeDeviation)
	} else {
		learner.MinDeviation = max(learner.MinDeviation, distance)
		c.Effect = fmt.Sprintf("No series of this forecast is flagged within %g of its expected value.", learner.MinDeviation)
		if learner.MinDeviation >= level && learner.Direction != forecast.Up {
			c.Effect += " Take care: that also hides a drop of this series to zero."
		}
	}
	c.Config = b.anomaly(learner)
	return c
}

// roundUp keeps two significant digits.
func roundUp(v float64) float64 {
	if math.IsInf(v, 0) {
		return v
	}
	unit := math.Pow(10, math.Floor(math.Log10(v))-1)
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.2g", math.Ceil(v/unit)*unit), 64) // it was just printed
	return rounded
}

// anomaly writes the whole section, with further accepted changes.
func (b *feedback) anomaly(c forecast.Config, more ...snippet.Line) string {
	var section snippet.Mapping
	add := func(key string, value any, differs bool) {
		if differs {
			section = append(section, snippet.Field{key, value})
		}
	}
	var changes []snippet.Line
	for _, s := range b.selections() {
		for _, at := range s.AcceptedChanges {
			changes = append(changes, snippet.Change(at, s.Selector))
		}
	}
	changes = snippet.AppendNew(changes, more...)
	add("direction", map[forecast.Direction]string{forecast.Up: "up", forecast.Down: "down"}[c.Direction], c.Direction != forecast.Both)
	add("min_deviation", c.MinDeviation, c.MinDeviation != 0)
	add("min_relative_deviation", c.MinRelativeDeviation, c.MinRelativeDeviation != 0)
	add("sensitivity", c.Sensitivity, c.Sensitivity != 0 && c.Sensitivity != spec.DefaultSensitivity)
	add("accepted_changes", changes, changes != nil)
	return b.replacement("anomaly", section)
}

// selections are the entries that the forecast has, those for all series first.
func (b *feedback) selections() []config.Selection {
	common := config.Selection{Exclude: b.settings.Learner.Exclude, AcceptedChanges: b.settings.Learner.AcceptedChanges}
	return append([]config.Selection{common}, b.settings.Selections...)
}

// replacement is a key of the forecast, indented as in the manual. The value must repeat
// what the key has now, since a list in a forecast replaces the one in defaults.
func (b *feedback) replacement(key string, value any) string {
	text, err := snippet.Mapping{{key, value}}.YAML()
	b.err = errors.Join(b.err, err)
	text = fmt.Sprintf("# In the forecast %s, in place of any %s that it has:\n%s", b.settings.Name, key, strings.TrimSpace(text))
	return "    " + strings.ReplaceAll(text, "\n", "\n    ") + "\n"
}
