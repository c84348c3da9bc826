package history

import (
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
)

func TestRead(t *testing.T) {
	last := time.Date(2024, 3, 4, 0, 0, 0, 0, time.UTC)
	first, unix := last.Add(-72*time.Hour), func(t time.Time) float64 { return float64(t.Unix()) }
	before := func(age time.Duration) func(time.Time) bool {
		return func(t time.Time) bool { return last.Sub(t) > age }
	}
	db := promtest.Embed(t, embedded.Options{}, embedded.History{From: first, To: last, Interval: time.Minute, Series: []embedded.Series{
		{Name: `x{n="b"}`, Value: unix}, {Name: `x{n="a"}`, Value: unix, Missing: before(48 * time.Hour)}, {Name: `x{n="c"}`, Value: unix, Missing: before(time.Hour)},
	}})
	// Few samples a read, so that the history comes in many slices.
	c, err := config.Parse([]byte("source: {url: '"+db.URL+"', max_samples: 2000}\nforecasts: [{name: x, expr: x, max_series: 2}, {name: y, expr: y}]"), "")
	if err != nil {
		t.Fatal(err)
	}
	source, err := c.Source.Open()
	if err != nil {
		t.Fatal(err)
	}
	h, err := Read(t.Context(), source, c.Forecasts[0], last)
	if err != nil || !h.Grid.Start.Equal(first) || h.Grid.Steps != 72*60+1 || len(h.Series) != 2 || h.Dropped != 1 {
		t.Fatalf("read %d series and dropped %d on %+v: %v", len(h.Series), h.Dropped, h.Grid, err)
	}
	for i := range h.Grid.Steps {
		want, a, b := unix(h.Grid.Time(i)), h.Series[0].Values[i], h.Series[1].Values[i]
		if b != want || ingest.Absent(a) != (i < 24*60) || !ingest.Absent(a) && a != want {
			t.Fatalf("step %d has %v and %v, want %v", i, a, b, want)
		}
	}
	if _, err := Read(t.Context(), source, c.Forecasts[1], last); err == nil || !strings.Contains(err.Error(), "no samples in the 15d before") {
		t.Errorf("an empty history gave %v", err)
	}
}
