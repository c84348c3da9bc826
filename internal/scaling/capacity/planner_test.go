package capacity

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/storage/codec"
)

var (
	unknown = math.NaN()
	start   = time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)
)

func newSeries(t *testing.T, policy string, perReplica float64) *Series {
	t.Helper()
	planner, err := New(config.Scaling{Policy: policy, PerReplica: perReplica, LatencyObjective: 0.4, PolicyFile: goldenPolicy})
	if err != nil {
		t.Fatal(err)
	}
	return planner.NewSeries()
}

// queue is a made-up service of 4 to 20 replicas, whose latency passes 0.4 at three quarters of their capacity.
func queue(capacity float64, from time.Time, steps int) []Sample {
	random := rand.New(rand.NewPCG(1, 1))
	samples := make([]Sample, steps)
	for i := range samples {
		replicas, busy := float64(4+random.IntN(17)), 0.3+0.6*random.Float64()
		latency := 0.1 / (1 - busy) * (1 + 0.05*random.NormFloat64())
		samples[i] = Sample{from.Add(time.Duration(i) * time.Minute), busy * capacity * replicas, latency, replicas}
	}
	return samples
}

func teach(s *Series, samples []Sample) *Series {
	for _, sample := range samples {
		s.Observe(sample)
	}
	return s
}

func same(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }

func wantReplicas(t *testing.T, s *Series, demand, want float64) {
	t.Helper()
	if got := s.Replicas(demand, false); !same(got, want) {
		t.Errorf("%v replicas for a demand of %v, want %v", got, demand, want)
	}
}

// running reports that many replicas, and nothing to learn from.
func running(s *Series, replicas float64) *Series {
	s.Observe(Sample{time.Unix(s.learnt.now, 0), unknown, unknown, replicas})
	return s
}

func TestNoPolicyNoPlanner(t *testing.T) {
	if planner, err := New(config.Scaling{}); planner != nil || err != nil {
		t.Errorf("got %v, %v", planner, err)
	}
}

func TestRatio(t *testing.T) {
	s := newSeries(t, config.Ratio, 0.1)
	for _, c := range [][2]float64{{0, 0}, {-5, 0}, {1e-9, 1}, {0.1 + 0.1 + 0.1, 3}, {1.1, 11}, {0.31, 4}, {unknown, unknown}, {math.Inf(1), unknown}, {1e308, unknown}} {
		wantReplicas(t, s, c[0], c[1])
	}
}

func TestSVRFindsTheFewestReplicas(t *testing.T) {
	for _, unit := range []float64{1e-9, 1, 1e12} {
		s := running(teach(newSeries(t, config.SVR, 10*unit), queue(100*unit, start, 2000)), 20)
		for _, c := range [][2]float64{{410, 6}, {710, 10}, {1090, 15}, {0, 0}, {unknown, unknown}} {
			wantReplicas(t, s, c[0]*unit, c[1])
		}
	}
}

func TestSVRStepsPastTheToleranceOfTheHPA(t *testing.T) {
	s := teach(newSeries(t, config.SVR, 10), queue(100, start, 2000))
	for current, want := range map[float64]float64{5: 15, 13: 15, 14: 16, 15: 15, 16: 15, 0: 15, unknown: 15} {
		wantReplicas(t, running(s, current), 1090, want)
		if needed := s.Needed(1090); needed != 15 {
			t.Errorf("with %v replicas running, %v are needed", current, needed)
		}
	}
	// Beyond what was measured, per_replica answers, and that has its own headroom.
	wantReplicas(t, running(s, 495), 5000, 500)
}

// cliff is a made-up service of 10 to 40 replicas, whose latency is 0.2 up to a load of 100 each, and overloaded past that.
func cliff(busiest, overloaded float64) []Sample {
	random := rand.New(rand.NewPCG(1, 1))
	samples := make([]Sample, 3000)
	for i := range samples {
		replicas, share, latency := float64(10+random.IntN(31)), busiest*(0.3+0.7*random.Float64()), 0.2
		if share > 100 {
			latency = overloaded
		}
		samples[i] = Sample{start.Add(time.Duration(i) * time.Minute), share * replicas, latency, replicas}
	}
	return samples
}

func TestHowBadAnOverloadGetsDoesNotMoveTheSVR(t *testing.T) {
	mild, dire := teach(newSeries(t, config.SVR, 10), cliff(140, 2)), teach(newSeries(t, config.SVR, 10), cliff(140, 30))
	for _, load := range []float64{1500, 2200, 3000} {
		if want, got := mild.Needed(load), dire.Needed(load); got > want+1 || load/got < 85 || load/got > 100 {
			t.Errorf("a load of %v needs %v replicas after timeouts, and %v after mild overloads", load, got, want)
		}
	}
}

func TestSpikesFarBeyondCapacityDoNotBlurTheKnee(t *testing.T) {
	samples := queue(100, start, 2000)
	for i := range 100 {
		spike := &samples[20*i]
		spike.Load, spike.Latency = spike.Replicas*100*math.Pow(1.05, float64(i)), 10
	}
	s := teach(newSeries(t, config.SVR, 10), samples)
	s.Needed(1000) // fits the model
	for _, busy := range []float64{0.35, 0.5, 0.7, 0.8} {
		if got, want := s.learnt.model.predict(1000*busy, 10), 0.1/(1-busy); !(math.Abs(got/want-1) < 0.15) {
			t.Errorf("at a utilisation of %v it predicts a latency of %.3f, want %.3f", busy, got, want)
		}
	}
}

// The service ran on 4 to 20 replicas, and once on 400 that a spike had left idle.
func TestSVRDoesNotJumpToAFarCountBecauseItWasMeasured(t *testing.T) {
	samples := queue(100, start, 2000)
	for i := range 20 {
		samples[1000+i].Load, samples[1000+i].Latency, samples[1000+i].Replicas = 4000, 0.1, 400
	}
	if got := teach(newSeries(t, config.SVR, 50), samples).Needed(4000); got != 80 {
		t.Errorf("it asks for %v replicas, where per_replica gives 80", got)
	}
	if got := teach(newSeries(t, config.SVR, 0), samples).Needed(4000); got < 300 {
		t.Errorf("without per_replica it asks for %v replicas, which were never measured", got)
	}
}

func TestSVRPlansNoHeavierLoadThanItHasSeen(t *testing.T) {
	s := teach(newSeries(t, config.SVR, 10), cliff(60, unknown))
	if share := 1800 / s.Needed(1800); share < 55 || share > 60 {
		t.Errorf("it plans %v for each replica, and has seen up to 60", share)
	}
}

func TestAbsurdSamplesLeaveNoMark(t *testing.T) {
	samples := queue(100, start, 2000)
	samples[0].Load, samples[900].Load, samples[901].Load, samples[950].Replicas = 1e15, 1e29, 1e29, 9e5
	samples[1700].Latency, samples[1701].Latency = 1e15, 1e-15
	for _, policy := range []string{config.SVR, config.PPO} {
		got, want := teach(newSeries(t, policy, 10), samples), teach(newSeries(t, policy, 10), queue(100, start, 2000))
		for _, demand := range []float64{410, 710, 1090} {
			wantReplicas(t, got, demand, want.Replicas(demand, false))
		}
	}
}

func TestSVRFallsBack(t *testing.T) {
	history := queue(100, start, 2000)
	withRatio := teach(newSeries(t, config.SVR, 10), history)
	wantReplicas(t, withRatio, 5000, 500)
	wantReplicas(t, withRatio, 20, 2)
	wantReplicas(t, teach(newSeries(t, config.SVR, 10), history[:leastSamples-1]), 710, 71)

	without := teach(newSeries(t, config.SVR, 0), history)
	for _, c := range [][2]float64{{7, 7}, {0, 1}, {unknown, unknown}} {
		without.Observe(Sample{start, 100, unknown, c[0]})
		wantReplicas(t, without, 5000, c[1])
	}
}

func TestSVRFollowsANewVersion(t *testing.T) {
	s := teach(newSeries(t, config.SVR, 10), queue(200, start, 2000))
	wantReplicas(t, s, 820, 6)
	wantReplicas(t, teach(s, queue(100, start.Add(cellLifetime+48*time.Hour), 2000)), 710, 10)
}

func reload(t *testing.T, from, into *Series) *Series {
	t.Helper()
	saver := codec.Saver(nil)
	from.State(saver)
	loader := codec.Loader(saver.Buffer())
	if into.State(loader); loader.Err() != nil || len(loader.Buffer()) > 0 {
		t.Fatalf("error %v, with %d bytes left", loader.Err(), len(loader.Buffer()))
	}
	return into
}

func TestRestoredEqualsUnbroken(t *testing.T) {
	unbroken, restored := newSeries(t, config.PPO, 70), newSeries(t, config.PPO, 70)
	for i, sample := range queue(100, start, 600) {
		unbroken.Observe(sample)
		restored.Observe(sample)
		if i%7 == 0 {
			restored = reload(t, restored, restored.planner.NewSeries())
		}
		wantReplicas(t, restored, sample.Load, unbroken.Replicas(sample.Load, false))
	}
}

func TestStateLoadsUnderOtherSettings(t *testing.T) {
	taught := teach(newSeries(t, config.SVR, 10), queue(100, start, 2000))
	wantReplicas(t, taught, 710, 10)
	wantReplicas(t, reload(t, taught, newSeries(t, config.Ratio, 10)), 710, 71)
	wantReplicas(t, reload(t, newSeries(t, config.Ratio, 10), newSeries(t, config.SVR, 10)), 710, 71)
	stricter := NewWithPolicy(config.Scaling{Policy: config.SVR, LatencyObjective: 0.2}, nil).NewSeries()
	wantReplicas(t, reload(t, taught, stricter), 470, 10)
}

func TestAnySamplesGiveAWholeNumberOrNone(t *testing.T) {
	planner := newSeries(t, config.PPO, 10).planner
	number := rapid.OneOf(rapid.Float64(), rapid.Float64Range(1, 50), rapid.Float64Range(1, 5), rapid.SampledFrom([]float64{0, unknown, math.Inf(1)}))
	rapid.Check(t, func(t *rapid.T) {
		s := planner.NewSeries()
		for range 150 {
			s.Observe(Sample{start, number.Draw(t, "load"), number.Draw(t, "latency"), number.Draw(t, "replicas")})
			demand := number.Draw(t, "demand")
			if n := s.Replicas(demand, false); !math.IsNaN(n) && (n < 0 || n != math.Floor(n) || !finite(n)) {
				t.Fatalf("%v replicas for %v", n, demand)
			}
		}
	})
}

func TestHistoryIsBounded(t *testing.T) {
	var e history
	for i := range 2 * mostCells {
		e.add(Sample{start.Add(time.Duration(i) * time.Minute), math.Pow(1.1, float64(i)), 1, 1})
	}
	if oldest := start.Add(mostCells * time.Minute).Unix(); len(e.cells) != mostCells || e.cells[0].seen != oldest {
		t.Errorf("%d cells, the first from %d; want the newest %d", len(e.cells), e.cells[0].seen, mostCells)
	}
}
