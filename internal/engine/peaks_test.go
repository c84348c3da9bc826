package engine

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/storage/archive"
)

func (r *rig) peaksOf(name string) []view.Peak { return r.forecast("f").Peaks.PeaksOf(r.series(name)) }

func (r *rig) wantMedianPeak(p view.Peak, want float64) {
	r.Helper()
	if p.Unknown != nil || math.Abs(p.Values[1]/want-1) > 0.06 {
		r.Fatalf("the peak is %+v, want a median of about %g", p, want)
	}
}

func (r *rig) outlookOf(name string, window time.Duration) view.Outlook {
	return must(r.Outlooks(&pacer{}, view.OutlookQuery{
		Forecast: "f", Series: []*view.Series{r.series(name)}, From: time.Now(), Window: window, Quantiles: []float64{0.05, 0.5}, Daily: true,
	}))[0]
}

func TestPeaksAreServedAndFollowAChange(t *testing.T) {
	doubles := func(t time.Time) float64 { return traffic(1)(t) * float64(1+bit(t.After(epoch.Add(time.Hour)))) }
	withAndWithoutStorage(t, signals{"a": doubles, "young": traffic(2).since(-3 * day)}, func(r *rig) {
		r.start(one("step: 1h, history: 12d, peaks: [7d, 30d]"))
		r.wantMedianPeak(r.peaksOf("a")[0], 148)
		if long, young := r.peaksOf("a")[1], r.peaksOf("young")[0]; long.Reason() != "short_history" || young.Reason() != "short_history" {
			r.Fatalf("too little history gives %+v and %+v", long, young)
		}
		r.run(5 * day)
		r.wantMedianPeak(r.peaksOf("a")[0], 296)
		r.wantMedianPeak(r.peaksOf("young")[0], 148)
	})
}

func TestPeaksUseMoreOfTheArchiveThanTheHistory(t *testing.T) {
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		r.dir = t.TempDir()
		r.start(one("step: 1h, history: 60d"))
		r.reload(one("step: 1h, history: 3d, peaks: [60d]"))
		r.restartAfter(time.Minute)
		r.source.failWith(errors.New("down"))
		r.run(time.Minute)
		r.wantMedianPeak(r.peaksOf("a")[0], 152)
	})
}

func TestPeaksOutlastAReloadAndAnOutageOfTheSource(t *testing.T) {
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		r.start(one("step: 1h, history: 12d, peaks: [7d]"))
		r.source.failWith(errors.New("down"))
		r.reload(one("step: 1h, history: 12d, peaks: [7d], unit: bytes"))
		r.run(7 * time.Hour)
		r.wantMedianPeak(r.peaksOf("a")[0], 148)
		r.reload(one("step: 1h, history: 12d, peaks: [5d]"))
		if p := r.peaksOf("a")[0]; p.Reason() != "unreadable" || !strings.Contains(p.Unknown.Error(), "down") {
			r.Fatalf("with no history to read, the peak is %+v", p)
		}
		r.source.failWith(nil)
		r.run(peakRetry + time.Minute)
		r.wantMedianPeak(r.peaksOf("a")[0], 148)
	})
}

func TestOutlookNeedsNoSetting(t *testing.T) {
	withAndWithoutStorage(t, signals{"a": traffic(1)}, func(r *rig) {
		r.start(one("step: 1h, history: 21d, scaling: {per_replica: 20}"))
		o := r.outlookOf("a", 30*day)
		r.wantMedianPeak(o.Peak, 150)
		if o.Replicas[1] != math.Ceil(o.Values[1]/20) || len(o.Past) < 20 || len(o.Future) < 30 || r.forecast("f").Peaks != nil {
			r.Fatalf("the outlook is %+v", o)
		}
		if _, err := r.Outlooks(&pacer{limit: 1}, view.OutlookQuery{Forecast: "f", Series: []*view.Series{r.series("a")}}); !errors.Is(err, errOutOfTime) {
			r.Fatalf("out of time, it gives %v", err)
		}
	})
}

func TestPathReachesTheLongestKnownWindow(t *testing.T) {
	bubble(t, signals{"a": traffic(1)}, func(r *rig) {
		r.start(one("step: 15m, history: 12d, peaks: [3d, 10d, 90d]"))
		var last int64
		check(r, r.Path(&pacer{}, always("a"), []float64{0.5}, func(_ int, at int64, values []float64) error {
			if last != 0 && at != last+900 || math.Abs(values[0]-traffic(1)(unix(at))) > 25 {
				r.Fatalf("after %d comes %v at %d", last, values, at)
			}
			last = at
			return nil
		}))
		if beyond := unix(last).Sub(time.Now().Add(10 * day)); beyond < 0 || beyond > time.Hour {
			r.Fatalf("the path ends %v after the window", beyond)
		}
	})
}

func TestPeaksTakeTheHighestOfThinnedHours(t *testing.T) {
	absent := ingest.AbsentValue()
	h := archive.History{
		Hours: []archive.Hour{{Start: 3600, Low: 1, Mean: 4, High: 9, Absent: 0.5}, {Start: 7200, Low: absent, Mean: absent, High: absent, Absent: 1}},
		Steps: []archive.Sample{{Time: 10800, Value: 8}, {Time: 10860, Value: absent}, {Time: 10920, Value: math.NaN()}},
	}
	got := must(newPlan(parse(t, one("absent: zero")).Forecasts[0])).hoursOf(&h)
	if want := []forecast.Hour{{Start: unix(3600), Mean: 2, High: 9}, {Start: unix(7200)}, {Start: unix(10800), Mean: 4, High: 8}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
