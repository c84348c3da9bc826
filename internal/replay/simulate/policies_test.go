package simulate

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
)

// slowWave needs from 20 to 60 replicas, and its demand is the load of 10 minutes later.
func slowWave() *scenario {
	t := &trace{Grid: ingest.Grid{Start: testGrid.Start, Step: time.Minute, Steps: 4 * stepsPerDay}}
	wave := func(i int) float64 { return 32 - 16*math.Cos(2*math.Pi*float64(i)/stepsPerDay) }
	random := rand.New(rand.NewPCG(1, 2))
	for i := range t.Steps {
		t.load = append(t.load, wave(i)*(1+0.01*random.NormFloat64()))
		t.demand, t.burst = append(t.demand, 1.02*max(wave(i), wave(i+10))), append(t.burst, false)
	}
	s := service{capacity: 1, idleLatency: 0.1, objective: 0.3, startUp: 5 * time.Minute, least: 1, most: 100, delay: config.DefaultDelay}
	return newScenario(t, s, 0.85, 2*stepsPerDay)
}

func TestSVRIsSlowNoLongerThanTheHPAOnASlowRise(t *testing.T) {
	c, slow := &comparison{scenario: slowWave()}, map[string]float64{}
	for _, who := range c.candidates(nil, false) {
		slow[who.name] = c.run(who, c.perReplica, defaultDownWindow).ViolationMinutes
	}
	if slow[config.SVR] > slow[reactive]/2 {
		t.Errorf("minutes above the latency objective: %v", slow)
	}
}

func TestAnActionInTrainingOutlastsTheScaleDownWindow(t *testing.T) {
	e := newEnvironment(slowWave(), rand.New(rand.NewPCG(1, 2)))
	before := e.cluster.now
	if e.Act(0); e.cluster.now-before <= defaultDownWindow {
		t.Errorf("it lasted %v", e.cluster.now-before)
	}
}
