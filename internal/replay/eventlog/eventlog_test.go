package eventlog

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/storage/archive"
)

var start = time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)

func minutes(steps int) ingest.Grid {
	return ingest.Grid{Start: start, Step: time.Minute, Steps: steps}
}

func newSet() Set {
	return New(&config.Forecast{Learner: forecast.Config{Step: time.Minute, Events: []forecast.Event{{Name: "deploy", Signal: "x"}}}})
}

// drawn is a source with a character for each minute of a series: a digit, or else absent.
type drawn map[string]string

func (d drawn) Read(_ context.Context, query ingest.Query) (all []ingest.Series, _ error) {
	for name, drawing := range d {
		series := ingest.Series{Labels: labels.FromStrings(strings.Fields(name)...)}
		for i := range query.Grid.Steps {
			value, err := strconv.ParseFloat(string(drawing[query.Grid.Time(i).Sub(start)/time.Minute]), 64)
			if err != nil {
				value = ingest.AbsentValue()
			}
			series.Values = append(series.Values, value)
		}
		all = append(all, series)
	}
	return all, nil
}

func draw(set Set, steps int, pairs ...string) string {
	drawing, on := []byte(strings.Repeat(".", steps)), set.On(labels.FromStrings(pairs...), minutes(steps))
	for i := range drawing {
		if on != nil && on("x", minutes(steps).Time(i)) {
			drawing[i] = '1'
		}
	}
	return string(drawing)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestASeriesHasEverySignalThatAgreesWithIt(t *testing.T) {
	set := newSet()
	check(t, set[0].Read(t.Context(), drawn{
		"__name__ restarts service cart pod a": "12.0....", "service cart pod b": ".33.1...", "service shop": "......1.", "": ".......1",
	}, minutes(8), nil))
	for want, series := range map[string][]string{
		"111.1..1": {"__name__", "load", "service", "cart"},
		"11.....1": {"service", "cart", "pod", "a"},
		"......11": {"service", "shop", "zone", "b"},
		"111.1.11": {},
	} {
		if got := draw(set, 8, series...); got != want {
			t.Errorf("%v has %s, want %s", series, got, want)
		}
	}
}

func TestArchiveKeepsRecentEventsAndLongOldOnes(t *testing.T) {
	const day = 1440
	short, long := strings.Repeat("1", 10), strings.Repeat("1", 240)
	pad := func(drawing string) string { return drawing + strings.Repeat(".", 2*day-len(drawing)) }
	set, recent := newSet(), pad(strings.Repeat(".", day)+short)
	check(t, set[0].Read(t.Context(), drawn{"": pad(long) + pad(short) + recent}, minutes(6*day), nil))
	store, err := archive.OpenStore(t.TempDir())
	check(t, err)
	stored := set[0].Archive(store)
	if set[0].Flush(func([]archive.Entry) error { return errors.New("the disk is full") }) == nil {
		t.Error("a failed write is not reported")
	}
	check(t, set[0].Flush(stored.Append))
	check(t, set[0].Flush(func([]archive.Entry) error { return errors.New("it was written twice") }))
	for range 8 { // so many segments that a compaction is due
		var again archive.Entry
		again.Steps.Add(start.Unix(), 1)
		check(t, stored.Append([]archive.Entry{again}))
	}
	damage, err := stored.Compact(t.Context(), archive.Retention{Full: 24 * time.Hour, Thinned: 240 * time.Hour})
	check(t, errors.Join(damage, err))

	loaded := newSet()
	check(t, loaded[0].Load(stored))
	if got := draw(loaded, 6*day); got != pad(long)+pad("")+recent {
		t.Errorf("the archive has %d steps, want %d", strings.Count(got, "1"), len(long+short))
	}
}

func TestTooManySeriesAreForgottenOrRefused(t *testing.T) {
	churning, all := drawn{}, drawn{}
	for i := range mostSeries + 2 {
		pod := "pod " + strconv.Itoa(i)
		churning[pod], all[pod] = []string{"1..", ".1.", "..1"}[i%3], "111"
	}
	set := newSet()
	if check(t, set[0].Read(t.Context(), churning, minutes(3), nil)); draw(set, 3) != "..1" {
		t.Errorf("it keeps %s, want the newest", draw(set, 3))
	}
	if err := newSet()[0].Read(t.Context(), all, minutes(3), nil); err == nil || !strings.Contains(err.Error(), "aggregate it") {
		t.Errorf("got %v", err)
	}
}
