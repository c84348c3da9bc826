package backtest

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/alerting/rules"
)

func TestAlarmWaitsAndKeepsFiring(t *testing.T) {
	for _, c := range []struct {
		step, wait, keep time.Duration
		holds            string
		want             [][2]int64 // in minutes
	}{
		{time.Minute, 0, 0, ".x.xx.", [][2]int64{{1, 2}, {3, 5}}},
		{time.Minute, 2 * time.Minute, 0, "xx.xxx.", [][2]int64{{5, 6}}},
		{time.Minute, time.Minute, 2 * time.Minute, "xx..x...xx", [][2]int64{{1, 7}, {9, 0}}},
		// Prometheus evaluates between coarse steps.
		{time.Hour, 10 * time.Minute, 15 * time.Minute, ".x..", [][2]int64{{70, 135}}},
	} {
		a := alarm{Rule: rules.Rule{For: c.wait, KeepFiringFor: c.keep}, step: seconds(c.step)}
		for i, mark := range c.holds {
			a.update(int64(i)*a.step, mark == 'x', &forecast.Result{})
		}
		var got [][2]int64
		for _, alert := range a.fired {
			got = append(got, [2]int64{alert.Start / 60, alert.End / 60})
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%+v fired %v", c, got)
		}
	}
}

func TestLimitAlertsAreJudged(t *testing.T) {
	for _, sign := range []float64{1, -1} {
		w := newLimitWatcher(&forecast.Limit{Value: sign, Below: sign < 0}, time.Hour, func(r rules.Rule) alarm { return alarm{Rule: r, step: 3600} })
		// In each hour, the forecast says that the limit is far (.) or near (n), or it has been reached (x).
		for i, mark := range ".nn...nnnx.x....x...n" {
			result := forecast.Result{Limit: forecast.TimeLeft{Likely: map[rune]float64{'.': math.Inf(1), 'n': 60}[mark]}}
			if mark == 'x' {
				result.Observed = sign
			}
			w.watchLimit(int64(i)*3600, &result)
		}
		got := compareLimitRules(w.forecastAlarms[0].fired)[0]
		want := LimitRule{Rule: rules.LimitInHours.Alert, Warned: 1, Late: 2, FalseAlarms: 1, Open: 1, MedianWarningSeconds: 3*3600 - 600}
		if got != want || !reflect.DeepEqual(w.crossings, []int64{9 * 3600, 11 * 3600, 16 * 3600}) {
			t.Errorf("got %+v and crossings %v, want %+v", got, w.crossings, want)
		}
	}
}

func TestAGapKeepsALimitAlertAndStartsNone(t *testing.T) {
	for left, want := range map[float64]int{3 * 3600: 1, 6 * 3600: 0} {
		w := newLimitWatcher(&forecast.Limit{Value: 1}, time.Hour, func(r rules.Rule) alarm { return alarm{Rule: r, step: 3600} })
		result := forecast.Result{Origin: time.Unix(0, 0)}
		for now := int64(0); now < 12*3600; now += 3600 {
			result.Time, result.Limit.Likely = time.Unix(now, 0), max(left-float64(now), 3600)
			w.watchLimit(now, &result)
			result.Status = forecast.Stale
		}
		if fired := w.forecastAlarms[0].fired; len(fired) != want || want > 0 && fired[0].End != 0 {
			t.Errorf("with %v s left at the last sample, fired %+v", left, fired)
		}
	}
}

func TestSlidingLineIsLeastSquares(t *testing.T) {
	const window, ahead = 12, 48
	random, line := rand.New(rand.NewPCG(1, 1)), newSlidingLine(window)
	var xs, ys []float64
	for i := range 500 {
		y := 1e12 + 1e3*float64(i) + 1e3*random.NormFloat64()
		if i%5 == 3 {
			y = math.NaN()
		} else {
			xs, ys = append(xs, float64(i)), append(ys, y)
		}
		line.add(y)
		for xs[0] <= float64(i-window) {
			xs, ys = xs[1:], ys[1:]
		}
		intercept, slope := stat.LinearRegression(xs, ys, nil, false)
		if got, want := line.predict(ahead), intercept+slope*float64(i+ahead); i > 0 && !(math.Abs(got-want) < 1) {
			t.Fatalf("step %d: got %v, want %v", i, got, want)
		}
	}
}

func TestANewSeriesIsNotMiscalibrated(t *testing.T) {
	for status, want := range map[forecast.Status]int{forecast.LearningWeekly: 1, forecast.LearningDaily | forecast.LearningWeekly: 0} {
		// It has just been graded, so the step keeps the poor mark.
		w := watcher{states: make([]state, 1), coverage: 0.5, miscalibrated: alarm{step: 60}, limitWatcher: newLimitWatcher(nil, time.Minute, nil)}
		w.step(0, nil, &forecast.Result{Time: time.Unix(0, 0), Status: status})
		if got := len(w.miscalibrated.fired); got != want {
			t.Errorf("with the status %v, %d alerts fired", status, got)
		}
	}
}
