package backtest

import (
	"math"
	"slices"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/alerting/rules"
)

// linearRule is predict_linear(series[window], threshold) beyond the limit.
type linearRule struct {
	rules.Rule
	window time.Duration
}

// The usual rules: a quick one that looks four hours ahead, and a slow one that looks a day ahead.
var linearRules = []linearRule{
	{rules.Rule{Alert: "predict_linear([1h], 4h) for 5m", Threshold: 4 * 3600, For: 5 * time.Minute}, time.Hour},
	{rules.Rule{Alert: "predict_linear([6h], 24h) for 1h", Threshold: 24 * 3600, For: time.Hour}, 6 * time.Hour},
}

// limitWatcher runs the rules about a limit, and judges their alerts.
type limitWatcher struct {
	limit          *forecast.Limit
	forecastAlarms []*alarm
	linearAlarms   []*linearAlarm

	past      bool
	lastPast  int64
	crossings []int64
}

type linearAlarm struct {
	alarm
	line *slidingLine
}

func newLimitWatcher(limit *forecast.Limit, step time.Duration, arm func(rules.Rule) alarm) *limitWatcher {
	w := &limitWatcher{limit: limit}
	if limit == nil {
		return w
	}
	w.forecastAlarms = []*alarm{new(arm(rules.LimitInHours)), new(arm(rules.LimitInDays))}
	for _, r := range linearRules {
		// At a coarse step the window is widened, as its user would have to.
		w.linearAlarms = append(w.linearAlarms, &linearAlarm{arm(r.Rule), newSlidingLine(max(3, int(r.window/step)))})
	}
	return w
}

func (w *limitWatcher) beyond(v float64) bool {
	if w.limit.Below {
		return v <= w.limit.Value
	}
	return v >= w.limit.Value
}

func (w *limitWatcher) watchLimit(now int64, result *forecast.Result) {
	if w.limit == nil {
		return
	}
	w.noteCrossing(now, result.Observed)
	for _, a := range w.forecastAlarms {
		// Without fresh data, the shipped rules keep an alert but start none.
		near := a.NearLimit(result, time.Duration(a.step)*time.Second)
		w.judge(a, now, near && (result.Status.Ready() || a.holds), result)
	}
	for _, l := range w.linearAlarms {
		l.line.add(result.Observed)
		w.judge(&l.alarm, now, w.beyond(l.line.predict(l.Threshold/float64(l.step))), result)
	}
}

// noteCrossing counts a series that wavers about its limit as one crossing.
func (w *limitWatcher) noteCrossing(now int64, observed float64) {
	if !finite(observed) {
		return
	}
	was := w.past
	if w.past = w.beyond(observed); !w.past {
		return
	}
	if !was && (w.crossings == nil || now-w.lastPast > seconds(time.Hour)) {
		w.crossings = append(w.crossings, now)
	}
	w.lastPast = now
}

func (w *limitWatcher) judge(a *alarm, now int64, holds bool, result *forecast.Result) {
	wasFiring := a.firing
	started := a.update(now, holds, result)
	if !wasFiring && !started {
		return
	}
	alert := &a.fired[len(a.fired)-1]
	switch {
	case started && (w.past || w.crossings != nil && w.lastPast >= a.since):
		alert.Verdict = Late
	case started:
		alert.Verdict = Open
	case alert.Verdict == Open && w.past:
		alert.Verdict, alert.WarningSeconds = Warned, now-alert.Start
	case alert.Verdict == Open && !a.firing:
		alert.Verdict = FalseAlarm
	}
}

func compareLimitRules(alerts []Alert) []LimitRule {
	var compared []LimitRule
	for _, name := range []string{rules.LimitInHours.Alert, linearRules[0].Alert, rules.LimitInDays.Alert, linearRules[1].Alert} {
		counts := map[Verdict]int{}
		var warnings []int64
		for _, alert := range alerts {
			if alert.Rule != name {
				continue
			}
			if counts[alert.Verdict]++; alert.Verdict == Warned {
				warnings = append(warnings, alert.WarningSeconds)
			}
		}
		compared = append(compared, LimitRule{name, counts[Warned], counts[Late], counts[FalseAlarm], counts[Open], median(warnings)})
	}
	return compared
}

// slidingLine is the least-squares line through the latest steps, as in PromQL's predict_linear.
type slidingLine struct {
	ring  []float64
	steps int
	// The sums are of x and y less these, which are renewed each lap to keep rounding small.
	baseX               int
	baseY               float64
	n, sx, sy, sxx, sxy float64
}

func newSlidingLine(window int) *slidingLine {
	return &slidingLine{ring: slices.Repeat([]float64{math.NaN()}, window)}
}

func (l *slidingLine) add(y float64) {
	slot := l.steps % len(l.ring)
	l.count(l.steps-len(l.ring), l.ring[slot], -1)
	l.ring[slot] = y
	l.count(l.steps, y, 1)
	l.steps++
	if slot < len(l.ring)-1 {
		return
	}
	l.baseX, l.n, l.sx, l.sy, l.sxx, l.sxy = l.steps, 0, 0, 0, 0, 0
	if finite(y) {
		l.baseY = y
	}
	for i, y := range l.ring {
		l.count(l.steps-len(l.ring)+i, y, 1)
	}
}

func (l *slidingLine) count(step int, y, weight float64) {
	if !finite(y) {
		return
	}
	x := float64(step - l.baseX)
	y -= l.baseY
	l.n += weight
	l.sx += weight * x
	l.sy += weight * y
	l.sxx += weight * x * x
	l.sxy += weight * x * y
}

// predict extends the line by ahead steps. It is NaN with fewer than two samples.
func (l *slidingLine) predict(ahead float64) float64 {
	if l.n < 2 {
		return math.NaN()
	}
	slope := (l.sxy - l.sx*l.sy/l.n) / (l.sxx - l.sx*l.sx/l.n)
	return l.baseY + l.sy/l.n + slope*(float64(l.steps-1-l.baseX)+ahead-l.sx/l.n)
}
