package ingest_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
)

type sourceFunc func(ingest.Query) ([]ingest.Series, error)

func (f sourceFunc) Read(_ context.Context, query ingest.Query) ([]ingest.Series, error) {
	return f(query)
}

// sliceLengths also checks that the slices cover each step once, in order.
func sliceLengths(t *testing.T, source ingest.Source, query ingest.Query) (lengths []int) {
	t.Helper()
	done := 0
	must(t, ingest.ReadSlices(t.Context(), source, query, func(grid ingest.Grid, _ []ingest.Series) error {
		if !grid.Start.Equal(query.Grid.Time(done)) {
			t.Fatalf("a slice starts at %s after %d steps", grid.Start, done)
		}
		done, lengths = done+grid.Steps, append(lengths, grid.Steps)
		return nil
	}))
	if done != query.Grid.Steps {
		t.Fatalf("read %d steps of %d", done, query.Grid.Steps)
	}
	return lengths
}

func TestSlicesEqualOneRead(t *testing.T) {
	t.Parallel()
	db := promtest.Embed(t, embedded.Options{}, awkward())
	tight := open(t, ingest.NewRemoteRead, ingest.Options{URL: db.URL, MaxSamples: 1500})
	for _, expr := range expressions {
		query := minutes(expr, 250)
		want := read(t, remoteRead(t, db.URL), query)
		got := slices.Clone(want)
		for i := range got {
			got[i].Values = nil
		}
		must(t, ingest.ReadSlices(t.Context(), tight, query, func(grid ingest.Grid, part []ingest.Series) error {
			for i := range got {
				values := slices.Repeat([]float64{ingest.AbsentValue()}, grid.Steps)
				if at := slices.IndexFunc(part, func(s ingest.Series) bool { return s.Name() == got[i].Name() }); at >= 0 {
					values = part[at].Values
				}
				got[i].Values = append(got[i].Values, values...)
			}
			return nil
		}))
		expect(t, got, show(want))
	}
}

func TestSlicesShrinkAsSeriesGrow(t *testing.T) {
	for count, want := range map[int]int{0: 2880, 10: 2880, 10_000: 400} {
		source := sourceFunc(func(ingest.Query) ([]ingest.Series, error) { return make([]ingest.Series, count), nil })
		if got := slices.Max(sliceLengths(t, source, minutes("x", 21_600))); got != want {
			t.Errorf("%d series come in slices of %d steps, want %d", count, got, want)
		}
	}
}

func TestSlicesShrinkWithTheRawSamplesBehindASum(t *testing.T) {
	dense := history(61*time.Hour, constant("x", 1))
	dense.Interval = time.Second
	query := ingest.Query{Expr: "sum(x + x offset 1s + x offset 2s)", Grid: ingest.Grid{Start: epoch, Step: time.Hour, Steps: 600}}
	lengths := sliceLengths(t, remoteRead(t, promtest.Embed(t, embedded.Options{}, dense).URL), query)
	// A step stands on 10,800 samples, of the 4 million in a slice.
	if lengths[1] < 365 || lengths[1] > 375 {
		t.Errorf("slices of %v steps", lengths)
	}
}

func TestSlicesAreHalvedWithFewWastedReads(t *testing.T) {
	for _, failure := range []error{ingest.ErrTooLarge, context.DeadlineExceeded} {
		wasted := 0
		lengths := sliceLengths(t, sourceFunc(func(query ingest.Query) ([]ingest.Series, error) {
			if query.Grid.Steps > 100 {
				wasted++
				return nil, failure
			}
			return nil, nil
		}), minutes("x", 21_600))
		if wasted == 0 || wasted > len(lengths)/8 {
			t.Errorf("%d reads were wasted on %d slices", wasted, len(lengths))
		}
	}
}

func TestSlicesGiveUp(t *testing.T) {
	other := errors.New("down")
	for failure, wantReads := range map[error]int{ingest.ErrTooLarge: 6, context.DeadlineExceeded: 1, other: 1} {
		reads := 0
		err := ingest.ReadSlices(t.Context(), sourceFunc(func(ingest.Query) ([]ingest.Series, error) {
			reads++
			return nil, failure
		}), minutes("x", 1000), nil)
		if !errors.Is(err, failure) || reads != wantReads {
			t.Errorf("got %v after %d reads, want %v after %d", err, reads, failure, wantReads)
		}
	}
	empty := sourceFunc(func(ingest.Query) ([]ingest.Series, error) { return nil, nil })
	if err := ingest.ReadSlices(t.Context(), empty, minutes("x", 1000), func(ingest.Grid, []ingest.Series) error { return other }); !errors.Is(err, other) {
		t.Error(err)
	}
}
