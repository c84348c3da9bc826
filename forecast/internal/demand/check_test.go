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
			c.Begin(peak)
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
	for name, c := range map[string]struct {
		scene       scene
		fixed       float64
		least, most Verdict
	}{
		"a schedule":   {foreseen, 0, Verdict{1, 0.9}, Verdict{1, 1}},
		"false alarms": {falseAlarms, 0, Verdict{0, -1}, Verdict{0, -0.9}},
		"a fixed quantile is obeyed, and still scored": {falseAlarms, 0.9, Verdict{1, -1}, Verdict{1, -0.9}},
		"no overload either way":                       {func(int64) (float64, *bands.Band) { return 100, normal(100, 1) }, 0, Verdict{1, 0}, Verdict{1, 0}},
		"a short job on an idle service": {func(index int64) (float64, *bands.Band) {
			job := func(index int64) float64 { return 400 * float64(1-min(index%1440/20, 1)) }
			return job(index), normal(max(job(index+1), job(index+7)), 0)
		}, 0, Verdict{1, 0}, Verdict{1, 1}},
		"no load": {func(int64) (float64, *bands.Band) { return 0, normal(0, 0) }, 0, Verdict{1, 0}, Verdict{1, 0}},
	} {
		v := newCheck(5, c.fixed).run(0, 2*week, c.scene).Verdict()
		if !(c.least.Weight <= v.Weight && v.Weight <= c.most.Weight && c.least.Gain <= v.Gain && v.Gain <= c.most.Gain) {
			t.Errorf("%s: the verdict is %+v, want from %+v to %+v", name, v, c.least, c.most)
		}
	}
}

func TestTrialsChooseThePrice(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	wildBands := newCheck(5, 0).run(0, 2*week, func(index int64) (float64, *bands.Band) {
		load, peak := foreseen(index)
		return load, normal(peak.Median, 400*float64(random.IntN(2)))
	})
	risesInTheTail := newCheck(5, 0).run(0, 2*week, func(index int64) (float64, *bands.Band) {
		return shifts(index), normal(shifts(index), max(0, shifts(index+7)-shifts(index))*0.7)
	})
	if first := newCheck(5, 0).price; wildBands.price < 1.3*first || risesInTheTail.price > first/1.5 {
		t.Errorf("from %g, the price goes to %g with wild bands, and to %g where rises lie in the tail", first, wildBands.price, risesInTheTail.price)
	}
}

// A forecast that asks for half of the busy load all through the idle hours costs far more than the last replica.
func TestOrdersWhileIdleAreCharged(t *testing.T) {
	c := newCheck(5, 0).run(0, 2*week, func(index int64) (float64, *bands.Band) {
		load := 100 * float64(index/240%4/3)
		return load, normal(max(load, 45), 0)
	})
	if v := c.Verdict(); v.Weight > 0 {
		t.Errorf("the verdict is %+v", v)
	}
}

func TestTheVerdictFollowsAChange(t *testing.T) {
	c := newCheck(5, 0).run(0, 2*week, foreseen)
	if v := c.run(2*week, 3*week, falseAlarms).Verdict(); v.Weight > 0.5 {
		t.Errorf("after a week of false alarms the verdict is %+v", v)
	}
}

func TestAHugeSpikeOrdersNoHugeMargin(t *testing.T) {
	free, fixed := newCheck(5, 0).run(0, week, falseAlarms), newCheck(5, 0.9).run(0, week, falseAlarms)
	if _, quantile := free.Order(normal(100, 2)); quantile < 0.9 {
		t.Errorf("in a narrow band it takes the quantile %g", quantile)
	}
	wide := normal(5000, 10_000)
	if order, _ := free.Order(wide); order > 6000 || math.Abs(free.Bound(20_000, 6000)-6100) > 1 {
		t.Errorf("it orders %g, and for a burst %g", order, free.Bound(20_000, 6000))
	}
	if order, quantile := fixed.Order(wide); math.Abs(order-17_816) > 1 || quantile != 0.9 || fixed.Bound(20_000, 6000) != 20_000 {
		t.Errorf("with a fixed quantile it orders %g, at %g", order, quantile)
	}
}

func TestAnOrderAllowsForTheToleranceAndSaysWhichQuantileItIs(t *testing.T) {
	c := newCheck(5, 0).run(0, week, foreseen)
	for _, deviation := range []float64{1, 4, 10, 40} {
		peak := normal(100, deviation)
		order, quantile := c.Order(peak)
		if want := peak.Quantile(bands.NewLevel(quantile)); math.Abs(order-want) > 1e-6 {
			t.Errorf("with a deviation of %g it orders %g, but its quantile %g is %g", deviation, order, quantile, want)
		}
		if deviation <= 4 && order < 100+2.4*deviation {
			t.Errorf("with a deviation of %g, well within the tolerance, it orders only %g", deviation, order)
		}
	}
	if order, _ := c.Order(normal(100, 0)); order != 100 {
		t.Errorf("for a constant load of 100 it orders %g", order)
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
			c.Begin(peak)
		}
	}
}
