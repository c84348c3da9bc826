package keda_test

import (
	"context"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/promcast/promcast/ingest"
)

// noisyShop has a load of 400 ± 40. From 01:00 to 01:10 its steps are incomplete, with the value partial.
type noisyShop struct {
	office
	partial float64
}

func (s *noisyShop) Read(ctx context.Context, query ingest.Query) ([]ingest.Series, error) {
	busy := query
	busy.Grid.Start = query.Grid.Start.Add(12 * time.Hour)
	all, err := s.office.Read(ctx, busy)
	for _, series := range all {
		for i, v := range series.Values {
			series.Values[i] = 2*v - 400
			if since := query.Grid.Time(i).Sub(midnight); s.partial > 0 && since >= time.Hour && since < 70*time.Minute {
				series.Values[i] = math.NaN()
				all[0].Incomplete = append(all[0].Incomplete, ingest.IncompleteStep{Index: i, Partial: s.partial})
			}
		}
	}
	return all, err
}

const withFilter = "history: 2h, model: akf-pca"

func TestTheFilteredSignalIsSteadierThanTheLoad(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ask, squares := runEngine(t, &noisyShop{}, withFilter, "signal", "filtered"), 0.0
		for minute := range 50 {
			got, err := ask(midnight.Add(time.Duration(minute+5) * time.Minute).Format("15:04"))
			if err != nil || !got.Active || got.Target != 100 {
				t.Fatalf("got %+v, %v", got, err)
			}
			squares += (got.Value - 400) * (got.Value - 400)
		}
		if left := math.Sqrt(squares / 50); left > 20 || left == 0 {
			t.Errorf("%.1f is left of a noise of 40", left)
		}
	})
}

func TestTheFilteredSignalHoldsThroughAShortOutageAndFailsInALongOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		source := &noisyShop{}
		ask := runEngine(t, source, withFilter, "signal", "filtered")
		before, _ := ask("00:30")
		source.down.Store(true)
		if got, err := ask("00:37"); err != nil || got != before {
			t.Errorf("within the hold: %+v, %v; before it: %+v", got, err, before)
		}
		_, err := ask("00:42")
		expectError(t, err, codes.Unavailable, "connection refused")
	})
}

func TestIncompleteStepsOnlyRaiseTheFilteredSignal(t *testing.T) {
	for _, partial := range []float64{50, 900} {
		synctest.Test(t, func(t *testing.T) {
			ask := runEngine(t, &noisyShop{partial: partial}, withFilter, "signal", "filtered")
			before, _ := ask("01:00")
			least := max(before.Value, partial)
			if got, err := ask("01:08"); err != nil || got.Value < least || got.Value > 1.1*least {
				t.Errorf("with a partial value of %v: %+v, %v; before it: %+v", partial, got, err, before)
			}
		})
	}
}
