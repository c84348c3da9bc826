package incident

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/metrics/family"
	"github.com/promcast/promcast/internal/storage/checkpoint"
	"github.com/promcast/promcast/internal/testing/viewtest"
)

func flaggedSeries(start, now int, observed float64, labelPairs ...string) *view.Series {
	s := viewtest.Series(99, labelPairs...)
	s.Time, s.StaleAt, s.Observed, s.Anomaly, s.AnomalyStart = minute(now), minute(now+5), observed, true, minute(start)
	return s
}

func describe(l *Log) string {
	var all []string
	for _, incident := range l.Incidents() {
		for _, a := range incident {
			all = append(all, fmt.Sprintf("%v-%v %v %v", a.Start.Sub(minute(0)).Minutes(), a.Last.Sub(minute(0)).Minutes(), a.State, a.Observed))
		}
	}
	return strings.Join(all, ", ")
}

func TestTheCourseOfAnAnomaly(t *testing.T) {
	// Each mark is a minute: calm (.), flagged (a digit is the value), flagged and stale (s), flagged anew (n), absent ( ),
	// absent while loading (l), warming up (w), or a step of long ago that the engine repeats, calm (r) or flagged (R).
	for marks, want := range map[string]string{
		".527":    "1-3 open 2",
		".52..":   "1-2 ended 2",
		"5ss":     "0-2 no_data 5",
		"5s4.":    "0-2 ended 4",
		"5 ":      "0-0 gone 5",
		"5 5":     "0-2 open 5",
		"5lw":     "0-0 open 5",
		"5llw.":   "0-0 ended 5",
		"55n":     "0-1 ended 5, 2-2 open 0",
		"55r":     "0-1 open 5",
		"55.R":    "0-1 ended 5",
		"5.....n": "6-6 open 0, 0-0 ended 5",
	} {
		var log Log
		for now, mark := range marks {
			s := flaggedSeries(strings.IndexAny(marks, "0123456789"), now, float64(mark-'0'))
			f := viewtest.Forecast("f", s)
			switch mark {
			case '.':
				s.Anomaly = false
			case 's':
				s.Status, s.Observed = forecast.Stale, math.NaN()
			case 'n':
				s.AnomalyStart, s.Observed = s.Time, 0
			case ' ', 'l':
				f.Series, f.Loading = nil, mark == 'l'
			case 'w':
				s.Anomaly, s.Status = false, forecast.WarmingUp
			case 'r', 'R':
				s.Anomaly, s.Time = mark == 'R', minute(0)
			}
			log.Update([]*view.Forecast{f}, minute(now))
		}
		if got := describe(&log); got != want {
			t.Errorf("%q gives %q, not %q", marks, got, want)
		}
	}
}

func TestAForecastWithoutTheFlagHasNoIncidents(t *testing.T) {
	var log Log
	f := viewtest.Forecast("disk", flaggedSeries(0, 0, 1))
	f.Config.Metrics = map[string]bool{family.LimitETA: true}
	if log.Update([]*view.Forecast{f}, minute(0)); len(log.Incidents()) > 0 {
		t.Error(describe(&log))
	}
}

func TestTheLogIsBounded(t *testing.T) {
	for want, size := range map[int]struct{ series, labelBytes int }{mostEnded: {mostEnded + 50, 1}, 7: {9, 1 << 20}} {
		var log Log
		open, f := viewtest.Forecast("open", flaggedSeries(0, 0, 1)), viewtest.Forecast("f")
		for i := range size.series {
			f.Series = append(f.Series, flaggedSeries(1, 1, 1, "a", fmt.Sprintf("%05d", i), "b", strings.Repeat("x", size.labelBytes)))
		}
		log.Update([]*view.Forecast{open, f}, minute(1))
		log.Update([]*view.Forecast{open}, minute(2))
		if kept := log.Incidents()[0]; len(kept) != 1+want || kept[0].Forecast != "open" {
			t.Errorf("%+v leaves %d anomalies", size, len(kept))
		}
		if log.Update([]*view.Forecast{open}, minute(2).Add(retention)); len(log.anomalies) != 1 || len(log.latest) != 1 {
			t.Errorf("%d anomalies outlast the retention", len(log.anomalies))
		}
	}
}

func storeWith(t *testing.T, content []byte) *checkpoint.Store {
	store, err := checkpoint.Open(t.TempDir())
	if err == nil && content != nil {
		err = os.WriteFile(store.Path(fileName), content, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { store.Close() })
	return store
}

var quiet = slog.New(slog.DiscardHandler)

func TestIncidentsSurviveACrashAndAStop(t *testing.T) {
	store := storeWith(t, nil)
	synctest.Test(t, func(t *testing.T) {
		board := viewtest.NewBoard()
		ctx, stop := context.WithCancel(t.Context())
		go NewWatcher(store, quiet).Run(ctx, board)
		board.Publish(viewtest.Forecast("f", flaggedSeries(0, 1, 7)))
		time.Sleep(2 * saveTransitionsAfter)
		synctest.Wait()
		if got := describe(&NewWatcher(store, quiet).Log); got != "0-1 open 7" {
			t.Errorf("a crash leaves %q", got)
		}
		board.Publish(viewtest.Forecast("f", flaggedSeries(0, 2, 3)))
		stop()
		synctest.Wait()
		if got := describe(&NewWatcher(store, quiet).Log); got != "0-2 open 3" {
			t.Errorf("a stop leaves %q", got)
		}
	})
}

// golden was written once, and stays as it is.
func golden(t *testing.T) []byte {
	content, err := os.ReadFile("testdata/version-1.checkpoint")
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func TestVersion1Opens(t *testing.T) {
	w := NewWatcher(storeWith(t, golden(t)), quiet)
	if got := describe(&w.Log); got != "60-61 no_data NaN, 0-9 ended 12.5, 2-4 gone 700" {
		t.Fatal(got)
	}
	if a := w.Incidents()[1][0]; a.Forecast != "requests" || a.Unit != "requests/s" || a.Step != time.Minute || a.Expected != 100 || a.Labels.String() != `{service="cart", zone="ü"}` {
		t.Errorf("%+v", a)
	}
}

func TestAnUnusableFileIsSetAside(t *testing.T) {
	whole := golden(t)
	var newer strings.Builder
	if err := checkpoint.Encode(&newer, func(put func([]byte) error) error { return put([]byte{fileVersion + 1}) }); err != nil {
		t.Fatal(err)
	}
	for want, content := range map[string][]byte{"0-9 ended 12.5, 2-4 gone 700": whole[:len(whole)-20], "": []byte(newer.String())} {
		store := storeWith(t, content)
		if got := describe(&NewWatcher(store, quiet).Log); got != want {
			t.Errorf("read %q, not %q", got, want)
		}
		if aside, err := os.ReadFile(store.Path(fileName) + ".set-aside-1"); string(aside) != string(content) {
			t.Errorf("the file was not kept: %v", err)
		}
	}
}

// BenchmarkUpdate is the work of each second, with a full log and one series in a hundred flagged.
func BenchmarkUpdate(b *testing.B) {
	var log Log
	fleet := viewtest.Fleet("fleet", 10_000)
	for i, s := range fleet.Series {
		log.add(&Anomaly{Forecast: "past", Labels: s.Labels, State: Ended, Last: s.Time})
		s.Anomaly, s.AnomalyStart = i%100 == 0, s.Time
	}
	for b.Loop() {
		log.Update([]*view.Forecast{fleet}, time.Now())
	}
}
