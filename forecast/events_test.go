package forecast_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
)

const (
	eventStep = 5 * time.Minute
	saleAt    = 9*day + 18*time.Hour
	saleEnd   = saleAt + 4*time.Hour
)

func timed(name string, from, until time.Duration, factor float64) forecast.Event {
	return forecast.Event{Name: name, Start: monday.Add(from), End: monday.Add(until), Factor: factor}
}

func withEvents(t testing.TB, events ...forecast.Event) *run {
	return start(t, forecast.Config{Step: eventStep, Events: events})
}

// times multiplies a shape from one time up to another.
func (s shape) times(factor float64, from, until time.Duration) shape {
	return func(since time.Duration) float64 {
		if from <= since && since < until {
			return factor * s(since)
		}
		return s(since)
	}
}

// quietUntil fails if a step before end is flagged, or lies outside its band during an event.
func (r *run) quietUntil(end time.Duration, values shape) *run {
	r.Helper()
	for r.next < end {
		result := r.add(values(r.next))
		outside := result.Observed < result.Lower || result.Observed > result.Upper
		if result.Anomaly || outside && len(r.Events(result.Time, result.Time)) > 0 {
			r.Fatalf("at %v: %+v", r.now(), result)
		}
	}
	return r
}

func (r *run) flaggedWithin(delay time.Duration, values shape) {
	r.Helper()
	for end := r.next + delay; r.next < end; {
		if r.add(values(r.next)).Anomaly {
			return
		}
	}
	r.Fatalf("nothing is flagged by %v: %+v", r.now(), r.Result())
}

func TestAnnouncedSaleIsForeseenAndLeavesNoTrace(t *testing.T) {
	for _, model := range []string{"auto", "ukf", "naive"} {
		t.Run(model, func(t *testing.T) {
			values := noisy(0.02, shape(wave).times(3, saleAt, saleEnd))
			r := start(t, forecast.Config{Step: eventStep, Model: model, Events: []forecast.Event{timed("sale", saleAt, saleEnd, 3)}})
			r.until(saleAt-time.Hour/2, values)
			below(t, "demand half an hour before", r.Result().Demand, 150)
			within(t, "the forecast of the start", r.median(time.Hour/2+eventStep), 260, 350)
			r.quietUntil(saleAt, values)
			within(t, "demand one lead time before", r.Result().Demand, 285, 400)
			r.quietUntil(saleAt+time.Hour, values)
			within(t, "the expected value", r.Result().Expected/wave(r.now()), 2.8, 3.2)
			r.quietUntil(saleEnd, values)
			within(t, "the forecast past the end", r.median(eventStep)/wave(r.next), 0.85, 1.15)
			r.quietUntil(saleAt+day-eventStep, values)
			within(t, "the forecast of the next evening", r.median(time.Hour)/wave(r.now()+time.Hour), 0.85, 1.2)
			r.quietUntil(saleEnd+day, values)
		})
	}
}

func TestFactorMayBeGuessedWrongAndLoadMayRamp(t *testing.T) {
	for _, real := range []float64{2.2, 4} {
		sale := shape(wave).times(real, saleAt, saleEnd)
		values := noisy(0.02, func(since time.Duration) float64 { return (sale(since) + sale(since-eventStep)) / 2 })
		r := withEvents(t, timed("sale", saleAt, saleEnd, 3)).until(saleAt-time.Hour, values).quietUntil(saleAt+eventStep, values)
		within(t, "demand on the ramp", r.Result().Demand/wave(r.now()), 2.8, 4.5)
		r.quietUntil(saleEnd-time.Hour, values)
		within(t, "the forecast within the sale", r.median(time.Hour/2)/wave(r.now()+time.Hour/2), 0.9*real, 1.1*real)
		within(t, "the forecast after it", r.median(2*time.Hour)/wave(r.now()+2*time.Hour), 0.9, 1.1)
		within(t, "demand", r.Result().Demand/wave(r.now()), 0.95*max(real, 3), 1.2*max(real, 3))
		r.quietUntil(saleEnd+3*time.Hour, values)
	}
}

func TestOutageDuringAnEventIsFlagged(t *testing.T) {
	const down = saleAt + 2*time.Hour
	for _, c := range []struct{ announced, real, left float64 }{{3, 3, 0.1}, {3, 3, 0.33}, {0, 3, 0.1}, {0.3, 0.3, 0}, {3, 3, 3}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			values := noisy(0.02, shape(wave).times(c.real, saleAt, saleEnd).times(c.left, down, saleEnd))
			r := withEvents(t, timed("sale", saleAt, saleEnd, c.announced)).until(saleAt-time.Hour, values).quietUntil(down, values)
			r.flaggedWithin(10*time.Minute, values)
		})
	}
}

func TestMaintenanceScalesDownAndBackUpAheadOfItsEnd(t *testing.T) {
	for name, c := range map[string]struct{ real, mostDemand float64 }{"as announced": {0.2, 0.3}, "called off": {1, 1.3}, "a full stop": {0, 0.3}} {
		t.Run(name, func(t *testing.T) {
			values := noisy(0.02, shape(wave).times(c.real, saleAt, saleEnd))
			r := withEvents(t, timed("maintenance", saleAt, saleEnd, 0.2)).until(saleAt-time.Hour, values)
			feed := r.quietUntil
			if c.real == 0 {
				feed = func(end time.Duration, values shape) *run { return r.until(end, values) }
			}
			feed(saleAt+2*time.Hour, values)
			within(t, "demand", r.Result().Demand/wave(r.now()), 0.95*max(c.real, 0.2), c.mostDemand)
			feed(saleEnd, values)
			within(t, "demand one lead time before the end", r.Result().Demand/wave(saleEnd), 0.95, 1.3)
			feed(saleEnd+2*time.Hour, values)
		})
	}
}

func TestEventsOnASeriesTooNoisyToShowTheirSize(t *testing.T) {
	for _, c := range []struct{ announced, real float64 }{{3, 3}, {0.01, 0}, {0.01, 1}} {
		rough := func() shape {
			normal := noisy(1, func(time.Duration) float64 { return 1 })
			return func(time.Duration) float64 { return 10 * math.Exp(0.7*normal(0)) }
		}
		values, ordinary := rough().times(c.real, saleAt, saleEnd), rough()
		r, plain := withEvents(t, timed("sale", saleAt, saleEnd, c.announced)), withEvents(t)
		ratio := func(at time.Duration) float64 {
			return r.until(at, values).Result().DemandBasis.Peak / plain.until(at, ordinary).Result().DemandBasis.Peak
		}
		ratio(saleAt - time.Hour)
		if c.real > 1 {
			within(t, "the peak in the sale", ratio(saleAt+2*time.Hour), 2.5, 3.5)
		} else {
			within(t, fmt.Sprint("the peak ahead of the end of ", c), ratio(saleEnd), 0.5, 2)
		}
		within(t, fmt.Sprint("the peak after ", c), ratio(saleEnd+time.Hour), 0.6, 1.3)
	}
}

func TestAnnouncedFullStopIsNormal(t *testing.T) {
	values := noisy(0.02, shape(wave).times(0, saleAt, saleEnd))
	for _, factor := range []float64{0.01, 1e-6} {
		r := withEvents(t, timed("maintenance", saleAt, saleEnd, factor)).until(saleAt-time.Hour, values).quietUntil(saleEnd, values)
		within(t, "demand one lead time before the end", r.Result().Demand/wave(saleEnd), 0.95, 1.3)
		r.quietUntil(saleEnd+time.Hour, values)
	}
}

func TestEffectIsLearntFromEarlierEvents(t *testing.T) {
	// Each sale is busiest in its first half.
	var events []forecast.Event
	clean := shape(wave)
	starts := []time.Duration{3*day + 18*time.Hour, 5*day + 9*time.Hour, 8*day + 13*time.Hour}
	for _, at := range starts {
		events, clean = append(events, timed("sale", at, at+4*time.Hour, 0)), clean.times(4, at, at+2*time.Hour).times(2, at+2*time.Hour, at+4*time.Hour)
	}
	values := noisy(0.02, clean)
	r := withEvents(t, events...).until(starts[0]-time.Hour, values)
	lower, median, upper := r.band(2 * time.Hour)
	if lower > median/2 || upper < 3*median {
		t.Errorf("the first time, the band is %.0f to %.0f around %.0f", lower, upper, median)
	}
	for _, at := range starts[1:] {
		r.quietUntil(at, values)
		within(t, "demand ahead", r.Result().Demand/wave(at), 3.7, 5)
		lower, median, upper = r.band(time.Hour)
		within(t, "the first half", median/wave(at+time.Hour), 3.6, 4.4)
		below(t, "the band's width", (upper-lower)/median, 0.8)
		within(t, "the second half", r.median(3*time.Hour)/wave(at+3*time.Hour), 1.8, 2.2)
	}
	r.quietUntil(starts[2]+time.Hour, values).flaggedWithin(10*time.Minute, noisy(0.02, wave))
}

// deploys happen about twice a day, and their signal is on for half an hour.
func deployAge(since time.Duration) time.Duration {
	if since < day {
		return day
	}
	return since % (11*time.Hour + 35*time.Minute)
}

func watchDeploys(r *run) *run {
	r.WatchSignals(func(signal string, t time.Time) bool {
		return signal == "restarts" && deployAge(t.Sub(monday)) < time.Hour/2
	})
	return r
}

var deploy = forecast.Event{Name: "deploy", Signal: "restarts"}

func TestDeployExcusesOnlyWhatDeploysUsuallyDo(t *testing.T) {
	const last = 20 * (11*time.Hour + 35*time.Minute)
	dips := shape(func(since time.Duration) float64 {
		if deployAge(since) < 10*time.Minute {
			return 0.6 * wave(since)
		}
		return wave(since)
	})
	errorsAtDeploys := shape(func(since time.Duration) float64 {
		return math.Round(wave(since)-dips(since)) / max(wave(since), 1) * 10
	})
	for name, c := range map[string]struct{ usual, bad shape }{
		"a deeper dip":       {dips, dips.times(0.3, last, last+day)},
		"a dip that stays":   {dips, shape(wave).times(0.6, last, last+day)},
		"a rise":             {dips, shape(wave).times(2, last, last+day)},
		"errors, from none":  {errorsAtDeploys, errorsAtDeploys.times(5, last, last+day)},
		"after one bad time": {dips.times(0.1, last-11*time.Hour-35*time.Minute, last-11*time.Hour), dips.times(0.3, last, last+day)},
	} {
		t.Run(name, func(t *testing.T) {
			values := noisy(0.02, c.usual)
			r := watchDeploys(withEvents(t, deploy)).until(4*day, values).quietUntil(last-12*time.Hour, values).until(last, values)
			r.flaggedWithin(25*time.Minute, noisy(0.02, c.bad))
		})
	}
	values := noisy(0.02, dips)
	r := watchDeploys(withEvents(t, deploy)).until(last+eventStep, values)
	within(t, "demand during the dip", r.Result().Demand/wave(last), 0.95, 1.3)
	if got := r.Events(monday.Add(last-12*time.Hour), monday.Add(last)); len(got) != 2 || got[0].End.Sub(got[0].Start) != time.Hour/2 {
		t.Errorf("the last deploys are %v", got)
	}
}

func TestEventOfWeeksNeitherFlagsNorSpoils(t *testing.T) {
	const end = saleAt + 20*day
	values := noisy(0.02, shape(wave).times(2, saleAt, end))
	r := withEvents(t, timed("campaign", saleAt, end, 2)).until(saleAt-time.Hour, values).quietUntil(end-day, values)
	within(t, "the forecast", r.median(6*time.Hour)/wave(r.now()+6*time.Hour), 1.8, 2.2)
	within(t, "the expected value", r.Result().Expected/wave(r.now()), 1.8, 2.2)
	r.quietUntil(end+time.Hour, values)
	within(t, "the forecast after it", r.median(6*time.Hour)/wave(r.now()+6*time.Hour), 0.9, 1.1)
	r.quietUntil(end+2*day, values)
}

func TestSeriesThatBeginsInAnEventLearnsItsSeasons(t *testing.T) {
	values := noisy(0.02, shape(wave).times(2, 0, 4*day))
	r := withEvents(t, timed("campaign", -day, 4*day, 2)).until(4*day-time.Hour, values)
	within(t, "the forecast after it", r.median(12*time.Hour)/wave(r.now()+12*time.Hour), 0.9, 1.1)
	r.quietUntil(5*day, values)
}

func TestOverlappingEvents(t *testing.T) {
	r := withEvents(t, timed("sale", 10*time.Hour, 14*time.Hour, 2), timed("sale", 11*time.Hour, 12*time.Hour, 3),
		timed("advert", 11*time.Hour+30*time.Minute, 13*time.Hour, 1.5), timed("launch", 15*time.Hour, 16*time.Hour, 0))
	r.until(9*time.Hour+eventStep, func(time.Duration) float64 { return 10 })
	for hours, want := range map[float64]float64{9.5: 1, 10: 2, 11: 3, 11.5: 4.5, 12: 3, 13: 2, 14: 1, 15: 1} {
		at := time.Duration(hours * float64(time.Hour))
		within(t, fmt.Sprint("the forecast at ", at), r.median(at-r.now()), 9.99*want, 10.01*want)
		if factor, during := r.forecaster.EventFactor(monday.Add(at)); factor != want || during != (want > 1 || hours == 15) {
			t.Errorf("at %v the factor is %v, %v", at, factor, during)
		}
	}
}

func TestLimitSeesTheLoadOfAnEvent(t *testing.T) {
	r := start(t, forecast.Config{Step: eventStep, Limit: &forecast.Limit{Value: 250}, Events: []forecast.Event{timed("sale", day, 2*day, 3)}})
	r.until(day+12*time.Hour, noisy(0.02, shape(wave).times(3, day, 2*day)))
	if left := r.Result().Limit.Likely; left != 0 {
		t.Errorf("%v seconds are left at %v", left, r.Result().Observed)
	}
}

func TestRestoredRunWithEventsEqualsAnUnbrokenOne(t *testing.T) {
	events := []forecast.Event{deploy, timed("sale", 20*time.Hour, 26*time.Hour, 0), timed("sale", 44*time.Hour, 50*time.Hour, 0)}
	values := noisy(0.05, shape(wave).times(3, 20*time.Hour, 26*time.Hour).times(2, 44*time.Hour, 50*time.Hour))
	unbroken, broken := watchDeploys(withEvents(t, events...)), watchDeploys(withEvents(t, events...))
	for i := 0; unbroken.next < 52*time.Hour; i++ {
		value := values(unbroken.next)
		if i%17 == 0 {
			value = math.NaN()
		}
		unbroken.add(value)
		if broken.add(value); i%3 == 0 {
			broken = watchDeploys(broken.restored())
		}
		if got, want := fmt.Sprint(broken.Result(), broken.median(time.Hour)), fmt.Sprint(unbroken.Result(), unbroken.median(time.Hour)); got != want {
			t.Fatalf("at %v:\n got %s\nwant %s", unbroken.now(), got, want)
		}
	}
}

func TestOddEventsOnOddSeriesGiveNumbers(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	pick := func(choices ...float64) float64 { return choices[random.IntN(len(choices))] }
	for range 40 {
		events := []forecast.Event{deploy}
		for range 6 {
			from := time.Duration(random.Float64() * float64(2*day))
			length := time.Duration(pick(1e-3, 60, 3600, 40000) * float64(time.Second))
			events = append(events, timed(fmt.Sprint(pick(1, 2, 3)), from, from+length, pick(0, 0, 1e-6, 0.5, 1, 3, 1e6)))
		}
		r := watchDeploys(start(t, forecast.Config{Step: 15 * time.Minute, Events: events}))
		for level, size := pick(0, 1, -1), pick(1e-9, 1, 1e20); r.next < 2*day; {
			value := size * (level + pick(0, 0, 0, 0.01, 0.01, 0.02, 5, math.NaN()))
			got := r.add(value)
			lower, median, upper := r.band(3 * time.Hour)
			sum := got.Demand + got.Expected + got.Lower + got.Upper + lower + upper
			if got.Samples > 60 && (math.IsNaN(sum-sum) || got.Lower > got.Upper || lower > median || median > upper) || fmt.Sprint(got.Observed) != fmt.Sprint(value) {
				t.Fatalf("%v gives %+v and the band %v %v %v, with %v", value, got, lower, median, upper, r.Events(got.Time, got.Time))
			}
		}
	}
}

func TestOnlyEventsThatTouchThePastNeedAReplay(t *testing.T) {
	past, future := timed("sale", time.Hour, 2*time.Hour, 3), timed("sale", 2*day, 3*day, 3)
	for name, c := range map[string]struct {
		before, after []forecast.Event
		replay        bool
	}{
		"a future one comes":     {nil, []forecast.Event{future}, false},
		"a future one goes":      {[]forecast.Event{future}, nil, false},
		"the order changes":      {[]forecast.Event{past, future}, []forecast.Event{future, past}, false},
		"a running one is later": {[]forecast.Event{timed("sale", time.Hour, day, 3)}, []forecast.Event{timed("sale", time.Hour, 2*day, 3)}, false},
		"a past one comes":       {nil, []forecast.Event{past}, true},
		"a past one goes":        {[]forecast.Event{past, future}, []forecast.Event{future}, true},
		"a past factor changes":  {[]forecast.Event{past}, []forecast.Event{timed("sale", time.Hour, 2*time.Hour, 2)}, true},
		"a signal comes":         {nil, []forecast.Event{deploy}, true},
	} {
		_, err := withEvents(t, c.after...).forecaster.Restore(withEvents(t, c.before...).until(5*time.Hour, wave).saved())
		if errors.Is(err, forecast.ErrIncompatible) != c.replay || err != nil && !c.replay {
			t.Errorf("%s: got %v, want a replay: %t", name, err, c.replay)
		}
	}
}

func TestBadEventsAreRefused(t *testing.T) {
	for want, events := range map[string][]forecast.Event{
		"needs a name":              {timed("", 0, day, 2)},
		"must end after it starts":  {timed("sale", day, day, 2)},
		"years from 1970":           {{Name: "sale"}},
		"has the factor -1":         {timed("sale", 0, day, -1)},
		"has the factor NaN":        {timed("sale", 0, day, math.NaN())},
		"both times and a signal":   {{Name: "sale", Start: monday, Signal: "x"}},
		"no other event may have":   {deploy, timed("deploy", 0, day, 2)},
		"but at most 1000 are allo": make([]forecast.Event, 1001),
	} {
		if _, err := forecast.New(forecast.Config{Step: eventStep, Events: events}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
