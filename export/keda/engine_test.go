package keda_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"net"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/test/bufconn"

	"github.com/promcast/promcast/export/keda"
	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/engine"
	"github.com/promcast/promcast/internal/testing/kedatest"
)

// These tests run the real engine and models on a fake clock, which starts at this midnight.
var midnight = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

// office is a made-up workload with about 400 requests a second from 09:00 to
// 17:00, and a surprise of 2 from 22:00 to 22:10 on the day of the test.
type office struct {
	// idle is the sample of a step without traffic.
	idle float64
	down atomic.Bool
}

func (o *office) Read(_ context.Context, query ingest.Query) ([]ingest.Series, error) {
	if o.down.Load() {
		return nil, errors.New("connection refused")
	}
	values, present := make([]float64, query.Grid.Steps), false
	for i := range values {
		values[i] = o.load(query.Grid.Time(i).UTC())
		present = present || !ingest.Absent(values[i])
	}
	if !present {
		return nil, nil
	}
	return []ingest.Series{{Labels: labels.FromStrings("service", "cart"), Values: values}}, nil
}

func (o *office) load(t time.Time) float64 {
	switch since := t.Sub(midnight); {
	case t.Hour() >= 9 && t.Hour() < 17:
		return 400 + 20*rand.New(rand.NewPCG(uint64(t.Unix()), 1)).NormFloat64()
	case since >= 22*time.Hour && since < 22*time.Hour+10*time.Minute:
		return 2
	}
	return o.idle
}

// runEngine returns a function that waits for a time of the day, and then evaluates the trigger.
func runEngine(t *testing.T, source ingest.Source, settings string, metadata ...string) func(clock string) (kedatest.Answer, error) {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	cfg, err := config.Parse([]byte(`
source: {url: "http://localhost:9090"}
forecasts: [{name: shop, expr: load, `+settings+`, scaling: {per_replica: 100}}]`), "")
	must(err)
	board := engine.New(engine.Options{})
	must(board.Apply(cfg, source))
	server, err := keda.NewServer(board, keda.Options{})
	must(err)
	listener := bufconn.Listen(1 << 16)
	done := make(chan error)
	go func() { done <- server.Serve(t.Context(), listener) }()
	t.Cleanup(func() { must(errors.Join(<-done, board.Close())) })
	client := kedatest.Connect(t, "passthrough:///memory",
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return listener.DialContext(ctx) }))

	return func(clock string) (kedatest.Answer, error) {
		at, err := time.Parse(time.DateTime, midnight.Format(time.DateOnly)+" "+clock+":00")
		must(err)
		time.Sleep(time.Until(at))
		synctest.Wait()
		return kedatest.Evaluate(t.Context(), client, object(append(metadata, "selector", cart)...))
	}
}

func TestWakesAheadOfTrafficAndGoesBackToZero(t *testing.T) {
	for name, test := range map[string]struct {
		idle   float64
		absent string
	}{
		"its own metric with absent zero": {ingest.AbsentValue(), "zero"},
		"an ingress metric":               {0, "gap"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				ask := runEngine(t, &office{idle: test.idle}, "absent: "+test.absent)
				for _, want := range []struct {
					clock  string
					active bool
					least  float64
				}{
					{"00:10", false, 0}, {"03:00", false, 0}, {"06:00", false, 0}, {"08:00", false, 0},
					{"08:58", true, 300}, {"12:00", true, 380}, {"16:59", true, 340},
					{"18:00", false, 0}, {"21:55", false, 0}, {"22:03", true, 2}, {"23:00", false, 0},
				} {
					if got, err := ask(want.clock); err != nil || got.Active != want.active || got.Value < want.least {
						t.Errorf("got %+v, %v; want %+v", got, err, want)
					}
				}
			})
		})
	}
}

func TestASleepingWorkloadWithoutAbsentZeroIsAnError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ask := runEngine(t, &office{idle: ingest.AbsentValue()}, "absent: gap")
		if got, err := ask("17:05"); err != nil || !got.Active {
			t.Errorf("within the hold: %+v, %v", got, err)
		}
		_, err := ask("17:20")
		expectError(t, err, codes.Unavailable, "is stale")
		_, err = ask("19:00")
		expectError(t, err, codes.NotFound, "matches none")
	})
}

func TestHoldsThroughAShortOutageAndFailsInALongOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		source := &office{}
		ask := runEngine(t, source, "absent: zero")
		if _, err := ask("12:00"); err != nil {
			t.Fatal(err)
		}
		source.down.Store(true)
		if got, err := ask("12:07"); err != nil || got.Value < 380 {
			t.Errorf("within the hold: %+v, %v", got, err)
		}
		_, err := ask("12:12")
		expectError(t, err, codes.Unavailable, "connection refused")
		source.down.Store(false)
		if got, err := ask("12:20"); err != nil || got.Value < 380 {
			t.Errorf("after the outage: %+v, %v", got, err)
		}
	})
}

// zones has a load of 200 in each of two zones. After midnight the second has this value instead.
type zones float64

func (z zones) Read(_ context.Context, query ingest.Query) ([]ingest.Series, error) {
	var all []ingest.Series
	for _, zone := range []string{"a", "b"} {
		values := make([]float64, query.Grid.Steps)
		for i := range values {
			if values[i] = 200; zone == "b" && query.Grid.Time(i).After(midnight) {
				values[i] = float64(z)
			}
		}
		if !ingest.Absent(values[0]) {
			all = append(all, ingest.Series{Labels: labels.FromStrings("service", "cart", "zone", zone), Values: values})
		}
	}
	return all, nil
}

// Both zones are past their limit, so the engine keeps listing the second for its alert.
func TestAPartLeavesTheSumOnlyIfItIsAbsent(t *testing.T) {
	for _, value := range []float64{ingest.AbsentValue(), math.NaN()} {
		synctest.Test(t, func(t *testing.T) {
			ask := runEngine(t, zones(value), "history: 1d, limit: {above: 100}")
			_, err := ask("00:50")
			expectError(t, err, codes.Unavailable, "is stale")
			if got, err := ask("01:10"); !ingest.Absent(value) {
				expectError(t, err, codes.Unavailable, "is stale")
			} else if err != nil || got.Value < 200 || got.Value > 300 {
				t.Errorf("after retire_after: %+v, %v", got, err)
			}
		})
	}
}
