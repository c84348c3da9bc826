package demand

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/promcast/promcast/forecast/internal/bands"
	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/internal/storage/codec"
)

const week = 7 * 1440

func newCheck(lead int, fixed float64) *Check {
	return New(new(calendar.New(time.Minute, time.UTC, nil)), lead, fixed)
}

func normal(median, deviation float64) *bands.Band {
	band := &bands.Band{Median: median}
	for i, level := range bands.Levels {
		band.Offsets[i] = deviation * distuv.UnitNormal.Quantile(level)
	}
	return band
}

// scene gives the load of a step, and the forecast of the peak that follows it.
type scene func(index int64) (load float64, peak *bands.Band)

func (c *Check) run(from, until int64, s scene) *Check {
	for index := from; index < until; index++ {
		if load, peak := s(index); c.Observe(index, load) {
			c.Begin(peak, load)
		}
	}
	return c
}

func shifts(index int64) float64 { return 100 + 200*float64(index/60%2) }

func foreseen(index int64) (float64, *bands.Band) {
	return shifts(index), normal(max(shifts(index+1), shifts(index+7)), 1)
}

// falseAlarms asks for thrice a steady load half of the time.
func falseAlarms(index int64) (float64, *bands.Band) { return 100, normal(shifts(index), 1) }

func TestVerdicts(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		scene       scene
		fixed       float64
		least, most Verdict
	}{
		"a schedule":   {foreseen, 0, Verdict{0.5, 1, 0.9}, Verdict{1, 1, 1}},
		"false alarms": {falseAlarms, 0, Verdict{0.5, 0, -1}, Verdict{1, 0, -0.9}},
		"a fixed quantile is obeyed, and still judged": {falseAlarms, 0.9, Verdict{0.9, 1, -1}, Verdict{0.9, 1, -0.9}},
		"no overload either way":                       {func(int64) (float64, *bands.Band) { return 100, normal(100, 1) }, 0, Verdict{0.5, 1, 0}, Verdict{1, 1, 0}},
		"no load":                                      {func(int64) (float64, *bands.Band) { return 0, normal(0, 0) }, 0, Verdict{0.5, 1, 0}, Verdict{1, 1, 0}},
		"a good median with wild bands": {func(index int64) (float64, *bands.Band) {
			load, peak := foreseen(index)
			return load, normal(peak.Median, 400*float64(random.IntN(2)))
		}, 0, Verdict{0.5, 1, 0.5}, Verdict{0.55, 1, 1}},
		"a rise that only high quantiles foresee": {func(index int64) (float64, *bands.Band) {
			return shifts(index), normal(shifts(index), max(0, shifts(index+7)-shifts(index))/2)
		}, 0, Verdict{0.9, 1, 0.5}, Verdict{1, 1, 1}},
	} {
		v := newCheck(5, c.fixed).run(0, 2*week, c.scene).Verdict()
		if !(c.least.Quantile <= v.Quantile && v.Quantile <= c.most.Quantile && c.least.Weight <= v.Weight && v.Weight <= c.most.Weight &&
			c.least.Gain <= v.Gain && v.Gain <= c.most.Gain) {
			t.Errorf("%s: the verdict is %+v, want from %+v to %+v", name, v, c.least, c.most)
		}
	}
}

func TestTheVerdictFollowsAChange(t *testing.T) {
	c := newCheck(5, 0).run(0, 2*week, foreseen)
	if v := c.run(2*week, 3*week, falseAlarms).Verdict(); v.Weight > 0.5 {
		t.Errorf("after a week of false alarms the verdict is %+v", v)
	}
}

func TestAHugeSpikeOrdersNoHugeMargin(t *testing.T) {
	peak := normal(5000, 10_000)
	if order := newCheck(5, 0).run(0, week, falseAlarms).Bound(20_000, peak, 6000); math.Abs(order-6300) > 1 {
		t.Errorf("it orders %g", order)
	}
	if order := newCheck(5, 0.9).run(0, week, falseAlarms).Bound(20_000, peak, 6000); order != 20_000 {
		t.Errorf("with a fixed quantile it orders %g", order)
	}
}

func TestAStateKeepsItsTrialsUnlessTheLeadTimeChanges(t *testing.T) {
	saver := codec.Saver(nil)
	unbroken := newCheck(5, 0).run(0, week+3, falseAlarms)
	unbroken.State(saver)
	same, other := newCheck(5, 0), newCheck(60, 0)
	same.State(codec.Loader(saver.Buffer()))
	other.State(codec.Loader(saver.Buffer()))
	if *same != *unbroken || !math.IsNaN(other.Verdict().Gain) {
		t.Errorf("it restores %+v, and under another lead time %+v", same, other.Verdict())
	}
}

func BenchmarkObserve(b *testing.B) {
	c, peak := newCheck(5, 0), normal(100, 10)
	for index := int64(0); b.Loop(); index++ {
		if load := shifts(index); c.Observe(index, load) {
			c.Begin(peak, load)
		}
	}
}
