package history

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/storage/archive"
)

type sourceFunc func(ingest.Query) ([]ingest.Series, error)

func (f sourceFunc) Read(_ context.Context, q ingest.Query) ([]ingest.Series, error) { return f(q) }

func TestArchiveIsCompletedFromTheSource(t *testing.T) {
	dir, series := t.TempDir(), labels.FromStrings("id", "a")
	store, err := archive.OpenStore(dir)
	if err != nil {
		t.Fatal(err)
	}
	entry := archive.Entry{Labels: series}
	for minute, value := range []float64{10: 1, 11: ingest.AbsentValue(), 14: 2} {
		if value != 0 {
			entry.Steps.Add(int64(60*minute), value)
		}
	}
	if err := store.Of("sum by (a, b) (x)").Append([]archive.Entry{entry}); err != nil {
		t.Fatal(err)
	}
	// The source has forgotten all before minute 13, and lacks the series at minute 16.
	recent := sourceFunc(func(q ingest.Query) ([]ingest.Series, error) {
		values := make([]float64, q.Grid.Steps)
		for i := range values {
			if values[i] = 9; q.Grid.Time(i).Unix() < 13*60 || q.Grid.Time(i).Unix() == 16*60 {
				values[i] = ingest.AbsentValue()
			}
		}
		return []ingest.Series{{Labels: series, Values: values}}, nil
	})
	down := sourceFunc(func(ingest.Query) ([]ingest.Series, error) { return nil, errors.New("refused") })
	for name, c := range map[string]struct {
		expr   string
		source ingest.Source
		last   time.Time
		want   string
	}{
		"alone":       {"sum(x) by (b,a)", nil, time.Time{}, "1 absent NaN NaN 2 "},
		"with source": {"sum(x) by (b,a)", recent, time.Unix(16*60, 0), "1 absent NaN 9 2 9 absent "},
		"source down": {"sum(x) by (b,a)", down, time.Unix(15*60, 0), "1 absent NaN NaN 2 NaN promcast: forecast default: using the archive alone, which ends at 1970-01-01T00:14:00Z: refused\n"},
		"no archive":  {"y", nil, time.Time{}, dir + " has no archive of y; its expressions are:\n  sum by (a, b) (x)"},
	} {
		f, err := config.ForFile(config.Override{Flag: "expr", Values: []string{c.expr}}, config.Override{Flag: "history", Values: []string{"10m"}})
		if err != nil {
			t.Fatal(err)
		}
		var got, notes strings.Builder
		h, err := Archived{StoragePath: dir, Source: c.source, Notes: &notes}.Read(t.Context(), f, c.last)
		if err != nil {
			got.WriteString(err.Error())
		}
		for _, s := range h.Series {
			for _, v := range s.Values {
				if ingest.Absent(v) {
					got.WriteString("absent ")
				} else {
					fmt.Fprint(&got, v, " ")
				}
			}
		}
		if got := got.String() + notes.String(); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
