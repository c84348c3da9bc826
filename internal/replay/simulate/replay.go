package simulate

import (
	"math"
	"time"

	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/scaling/capacity"
)

// scenario is a service under a load.
type scenario struct {
	*trace
	service
	perReplica float64
	// history is what monitoring showed under the reactive HPA, up to and
	// including the step at which a policy takes over.
	history []capacity.Sample
}

// newScenario runs the reactive HPA up to step first.
func newScenario(t *trace, s service, perReplica float64, first int) *scenario {
	sc := &scenario{trace: t, service: s, perReplica: perReplica}
	sc.history = []capacity.Sample{sc.sample(0, reading{math.NaN(), math.NaN(), math.NaN()})}
	c := newCluster(&sc.service, defaultDownWindow, t.load[0]/perReplica)
	for i := 1; i <= first; i++ {
		_, last := c.run(t.Step, t.load[i], t.load[i]/perReplica)
		sc.history = append(sc.history, sc.sample(i, last))
	}
	return sc
}

// first is the step at which a policy takes over.
func (sc *scenario) first() int { return len(sc.history) - 1 }

func (sc *scenario) sample(i int, r reading) capacity.Sample {
	return capacity.Sample{Time: sc.Time(i), Load: sc.load[i], Latency: r.latency, Replicas: r.ready}
}

// planner returns serve's planner as it stands after the history.
func (sc *scenario) planner(policy *capacity.Policy) *capacity.Series {
	scaling := config.Scaling{Policy: config.SVR, PerReplica: sc.perReplica, LatencyObjective: sc.objective}
	series := capacity.NewWithPolicy(scaling, policy).NewSeries()
	for _, sample := range sc.history {
		series.Observe(sample)
	}
	return series
}

// controller is what stands behind the HPA's metric.
type controller interface {
	observe(capacity.Sample)
	// signal is the metric over its target after step i, with a backlog's drain added to the load; NaN if it fails.
	signal(i int, drain float64) float64
	// lag is how long after the step the HPA gets that signal.
	lag() time.Duration
}

// byThreshold serves a load, and leaves it to the HPA to divide by its target.
type byThreshold struct {
	metric     []float64
	perReplica float64
	delay      time.Duration
}

func (byThreshold) observe(capacity.Sample) {}
func (b byThreshold) lag() time.Duration    { return b.delay }
func (b byThreshold) signal(i int, drain float64) float64 {
	return (b.metric[i] + drain) / b.perReplica
}

// byPlanner serves replicas, for a multiple of demand.
type byPlanner struct {
	*trace
	series *capacity.Series
	factor float64
	delay  time.Duration
}

func (b byPlanner) lag() time.Duration        { return b.delay }
func (b byPlanner) observe(s capacity.Sample) { b.series.Observe(s) }
func (b byPlanner) signal(i int, drain float64) float64 {
	return b.series.Replicas(b.factor*(b.demand[i]+drain), b.burst[i])
}

// replay runs the scored steps, and gives the reading of each to see.
func (sc *scenario) replay(control controller, downWindow time.Duration, see func(reading)) usage {
	var total usage
	signal := control.signal(sc.first(), 0)
	c := newCluster(&sc.service, downWindow, signal)
	c.lag = control.lag()
	for i := sc.first() + 1; i < sc.Steps; i++ {
		used, last := c.run(sc.Step, sc.load[i], signal)
		total.add(used)
		see(last)
		control.observe(sc.sample(i, last))
		signal = control.signal(i, c.drain())
	}
	return total
}
