package forecast_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

const oneDay = 24 * time.Hour

// peakOrigin is a Wednesday, at noon.
var peakOrigin = time.Date(2027, 3, 10, 12, 0, 0, 0, time.UTC)

// madeUpHours has a daily cycle up to 150, and noise of 4%. The load is that, as shape changes it.
func madeUpHours(seed uint64, from time.Time, days int, shape func(t time.Time, usual float64) float64) (hours []forecast.Hour) {
	random := rand.New(rand.NewPCG(seed, uint64(from.Unix())))
	for i := range days * 24 {
		t := from.Add(time.Duration(i) * time.Hour)
		load := shape(t, (100-50*math.Cos(2*math.Pi*float64(t.Hour()-2)/24))*(1+0.04*random.NormFloat64()))
		hours = append(hours, forecast.Hour{Start: t, Mean: load, High: load})
	}
	return hours
}

func fitPeaks(t *testing.T, config forecast.Config, hours []forecast.Hour) *forecast.PeakModel {
	t.Helper()
	config.Step = time.Hour
	f, err := forecast.New(config)
	if err != nil {
		t.Fatal(err)
	}
	return f.FitPeaks(hours)
}

func highest(hours []forecast.Hour) float64 {
	high := math.Inf(-1)
	for _, h := range hours {
		high = max(high, h.High)
	}
	return high
}

func daysFromOrigin(t time.Time) float64         { return t.Sub(peakOrigin).Hours() / 24 }
func asUsual(_ time.Time, usual float64) float64 { return usual }

func times(factor float64, when func(time.Time) bool) func(time.Time, float64) float64 {
	return func(t time.Time, usual float64) float64 {
		if when(t) {
			return factor * usual
		}
		return usual
	}
}

func between(from, to float64) func(time.Time) bool {
	return func(t time.Time) bool { return from <= daysFromOrigin(t) && daysFromOrigin(t) < to }
}

// sales has an event for each pair of days from the origin.
func sales(factor float64, days ...float64) (c forecast.Config) {
	at := func(day float64) time.Time { return peakOrigin.Add(time.Duration(day * float64(oneDay))) }
	for pair := range slices.Chunk(days, 2) {
		c.Events = append(c.Events, forecast.Event{Name: "sale", Start: at(pair[0]), End: at(pair[1]), Factor: factor})
	}
	return c
}

func TestFirstEventWithoutAFactorWidensThePeak(t *testing.T) {
	model := fitPeaks(t, sales(0, 3, 3.25), madeUpHours(1, peakOrigin.AddDate(0, 0, -30), 30, asUsual))
	if got, err := model.Peak(peakOrigin, 7*oneDay, []float64{0.05, 0.95}); err != nil || got[0] < 140 || got[0] > 165 || got[1] < 350 {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestPeakIsCloseToWhatComes(t *testing.T) {
	monthEnd := func(t time.Time) bool { return t.AddDate(0, 0, 1).Day() == 1 }
	for name, c := range map[string]struct {
		history, window int
		shape           func(time.Time, float64) float64
		config          forecast.Config
	}{
		"steady":                {history: 45, window: 30, shape: asUsual},
		"growth":                {history: 90, window: 60, shape: func(t time.Time, v float64) float64 { return v * (1 + daysFromOrigin(t)/150) }},
		"decline":               {history: 60, window: 30, shape: func(t time.Time, v float64) float64 { return v * (1 - daysFromOrigin(t)/100) }},
		"disk":                  {history: 21, window: 30, shape: func(t time.Time, v float64) float64 { return 500 + 10*daysFromOrigin(t) + v/100 }},
		"a climb in steps":      {history: 70, window: 60, shape: func(t time.Time, _ float64) float64 { return 500 + 30*math.Floor(daysFromOrigin(t)/5) }},
		"month end ahead":       {history: 100, window: 30, shape: times(2, monthEnd)},
		"two month ends seen":   {history: 45, window: 30, shape: times(2, monthEnd)},
		"month end out of view": {history: 100, window: 14, shape: times(2, monthEnd)},
		"pay day":               {history: 100, window: 7, shape: times(1.6, func(t time.Time) bool { return t.Day() == 15 })},
		"Fridays":               {history: 28, window: 7, shape: times(2, func(t time.Time) bool { return t.Weekday() == time.Friday })},
		"no Friday in view":     {history: 28, window: 1, shape: times(2, func(t time.Time) bool { return t.Weekday() == time.Friday })},
		"idle weekends":         {history: 28, window: 7, shape: times(0, func(t time.Time) bool { return t.Weekday()%6 == 0 })},
		"step up":               {history: 60, window: 30, shape: times(2, between(-10, 99))},
		"step down":             {history: 60, window: 30, shape: times(0.4, between(-10, 99))},
		"one incident":          {history: 21, window: 30, shape: times(3, between(-5, -4.8))},
		"one absurd sample":     {history: 21, window: 30, shape: times(1e15, between(-3, -2.99))},
		"an outage yesterday":   {history: 21, window: 7, shape: times(0, between(-1.5, -0.5))},
		"negative":              {history: 21, window: 7, shape: func(_ time.Time, v float64) float64 { return v - 400 }},
		"gaps":                  {history: 30, window: 7, shape: times(math.NaN(), between(-9.2, -2.7))},
		"a past sale":           {history: 40, window: 30, shape: times(3, between(-6, -1)), config: sales(3, -6, -1)},
		"an announced sale":     {history: 30, window: 30, shape: times(3, between(20, 20.25)), config: sales(3, 20, 20.25)},
		"a sale at night":       {history: 30, window: 30, shape: times(2, between(20.5, 20.625)), config: sales(2, 20.5, 20.625)},
		"a long season":         {history: 30, window: 14, shape: times(2, between(-20, 5)), config: sales(2, -20, 5)},
		"a sale out of view":    {history: 30, window: 14, shape: asUsual, config: sales(3, 20, 20.25)},
		"a sale like the last": {history: 30, window: 30, config: sales(0, -14, -13.75, 14, 14.25),
			shape: times(2.5, func(t time.Time) bool { return between(-14, -13.75)(t) || between(14, 14.25)(t) })},
		"an excluded load test": {history: 40, window: 30, shape: times(3, between(-6, -1)),
			config: forecast.Config{Exclude: []forecast.TimeRange{{Start: peakOrigin.Add(-6 * oneDay), End: peakOrigin.Add(-oneDay)}}}},
	} {
		t.Run(name, func(t *testing.T) {
			model := fitPeaks(t, c.config, madeUpHours(1, peakOrigin.AddDate(0, 0, -c.history), c.history, c.shape))
			got, err := model.Peak(peakOrigin, time.Duration(c.window)*oneDay, []float64{0.05, 0.5, 0.95})
			var came []float64
			for seed := range uint64(21) {
				came = append(came, highest(madeUpHours(seed, peakOrigin, c.window, c.shape)))
			}
			slices.Sort(came)
			if want := came[10]; err != nil || math.Abs(got[1]/want-1) > 0.07 || got[0] > want || got[2] < want {
				t.Errorf("the quantiles are %.0f, %v; the median peak is %.0f", got, err, want)
			}
		})
	}
}

func TestAbsurdSampleLeavesTheUpperQuantileAlone(t *testing.T) {
	for _, factor := range []float64{20, 1e9, 1e300} {
		model := fitPeaks(t, forecast.Config{}, madeUpHours(1, peakOrigin.AddDate(0, 0, -30), 30, times(factor, between(-3, -2.99))))
		if got, err := model.Peak(peakOrigin, 30*oneDay, []float64{0.95}); err != nil || got[0] > 220 {
			t.Errorf("a sample of %g times the usual gives %v, %v", factor, got, err)
		}
	}
}

func TestMedianPeakStaysAtAHardCeiling(t *testing.T) {
	model := fitPeaks(t, forecast.Config{}, madeUpHours(1, peakOrigin.AddDate(0, 0, -30), 30, func(_ time.Time, v float64) float64 { return min(v, 155) }))
	if got, err := model.Peak(peakOrigin, 30*oneDay, []float64{0.5}); err != nil || got[0] != 155 {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestPeakOfZeroIsZero(t *testing.T) {
	model := fitPeaks(t, forecast.Config{}, madeUpHours(1, peakOrigin.AddDate(0, 0, -10), 10, times(0, between(-99, 0))))
	if got, err := model.Peak(peakOrigin, 7*oneDay, []float64{0.5, 0.95}); err != nil || got[0] != 0 || got[1] != 0 {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestUnknownPeakSaysWhy(t *testing.T) {
	for _, c := range []struct {
		history, age, window int
		want                 error
	}{
		{0, 0, 1, forecast.ErrShortHistory}, {6, 0, 1, forecast.ErrShortHistory}, {15, 0, 30, forecast.ErrShortHistory},
		{15, 0, 21, nil}, {30, 10, 7, forecast.ErrStaleHistory}, {30, 5, 7, nil},
	} {
		model := fitPeaks(t, forecast.Config{}, madeUpHours(1, peakOrigin.AddDate(0, 0, -c.history-c.age), c.history, asUsual))
		if got, err := model.Peak(peakOrigin, time.Duration(c.window)*oneDay, []float64{0.5}); !errors.Is(err, c.want) || (got == nil) != (err != nil) {
			t.Errorf("%+v gives %v, %v", c, got, err)
		}
	}
}

func TestPeakIsAboveTheHighestMedian(t *testing.T) {
	model := fitPeaks(t, forecast.Config{}, madeUpHours(1, peakOrigin.AddDate(0, 0, -60), 60, asUsual))
	peak, _ := model.Peak(peakOrigin, 30*oneDay, []float64{0.5})
	at, err := model.Path(peakOrigin, 30*oneDay, []float64{0.05, 0.5, 0.95})
	if err != nil {
		t.Fatal(err)
	}
	values, held, highestMedian := make([]float64, 3), 0, 0.0
	future := madeUpHours(2, peakOrigin, 30, asUsual)
	for _, h := range future {
		at(h.Start.Add(30*time.Minute), values)
		if highestMedian = max(highestMedian, values[1]); values[0] <= h.Mean && h.Mean <= values[2] {
			held++
		}
		if math.Abs(values[1]/h.Mean-1) > 0.2 {
			t.Fatalf("the path at %v is %.0f, and %.0f came", h.Start, values, h.Mean)
		}
	}
	if held < len(future)*88/100 || peak[0] < 1.05*highestMedian {
		t.Errorf("the band holds %d of %d; the peak is %.0f, and the highest median %.0f", held, len(future), peak, highestMedian)
	}
}

// Whatever the history, a peak is finite, rises with its quantile, and does not fall with its window.
func TestPeaksAreOrdered(t *testing.T) {
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 7))
		odd, share := []float64{0, -1, 1e-300, 1e140, 30, math.Inf(1), math.NaN()}, math.Pow(random.Float64(), 2)
		hours := madeUpHours(seed, peakOrigin.AddDate(0, 0, -20), 20, func(_ time.Time, v float64) float64 {
			if random.Float64() < share {
				return v * odd[seed%7]
			}
			return v * float64(seed%3)
		})
		model := fitPeaks(t, forecast.Config{Location: time.FixedZone("", int(seed)*1800-43200)}, hours)
		short, err := model.Peak(peakOrigin, 2*oneDay, []float64{0.05, 0.5, 0.95})
		long, _ := model.Peak(peakOrigin, 9*oneDay, []float64{0.05, 0.5, 0.95})
		if err == nil && (!slices.IsSorted(short) || !slices.IsSorted(long) || !(short[1] <= long[1]) || !(long[2] < math.Inf(1))) {
			t.Errorf("seed %d gives %v and %v", seed, short, long)
		}
	}
}
