package card

import (
	"math"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/ledger"
)

// scored runs a model that forecasts one hourly step ahead, in a band of ±2.
func scored(value, model func(index int64) float64) *Card {
	c := New(new(calendar.New(time.Hour, time.UTC, nil)), ledger.Horizons{1})
	for index := range int64(1000) {
		c.Observe(index, value(index), true)
		own := model(index + 1)
		c.Issue(0, own, own-2, own, own+2)
	}
	return c
}

func ramp(index int64) float64 { return float64(index) }
func day(index int64) float64  { return float64(index % 24 * (index % 2) * 10) }

func TestGrades(t *testing.T) {
	// The last value is always 1 short. The model is right, but 3 over at every tenth step.
	coverage, skill := scored(ramp, func(index int64) float64 { return ramp(index) + 3*float64(index%10/9) }).Scores(1)
	if math.Abs(coverage-0.9) > 0.01 || math.Abs(skill-0.7) > 0.02 {
		t.Errorf("coverage %v and skill %v, want 0.9 and 0.7", coverage, skill)
	}
}

func TestFallsBackOnlyToAClearWinner(t *testing.T) {
	for name, c := range map[string]struct {
		value, model func(int64) float64
		want         float64
	}{
		"the last value wins": {ramp, func(index int64) float64 { return ramp(index) + 5 }, 999},
		"yesterday wins":      {day, func(index int64) float64 { return day(index) + 5 }, day(1000)},
		"the model wins":      {ramp, ramp, math.NaN()},
		"one bad hour":        {ramp, func(index int64) float64 { return ramp(index) + 1e4*share(index == 990) }, math.NaN()},
	} {
		if got := scored(c.value, c.model).Better(1); got != c.want && (!math.IsNaN(got) || !math.IsNaN(c.want)) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestAtShortStepsYesterdayIsServedForEveryMinuteOnceItWins(t *testing.T) {
	value := func(index int64) float64 { return float64(index % 1440 * 7919 % 101) }
	c := New(new(calendar.New(time.Minute, time.UTC, nil)), ledger.Horizons{5})
	for index := range int64(6 * 1440) {
		if c.Observe(index, value(index), true); c.Wants(0, false) {
			own := value(index+5) + 3
			c.Issue(0, own, own-2, own, own+2)
		}
		if got := c.Better(5); index > 5*1440 && got != value(index+5) {
			t.Fatalf("at step %d the baseline is %v, want %v", index, got, value(index+5))
		}
	}
}
