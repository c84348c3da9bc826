// Package capacity turns the load to provision for into replicas. The same
// code answers in serve and in simulate.
package capacity

import (
	"math"
	"time"

	"github.com/promcast/promcast/internal/codec"
	"github.com/promcast/promcast/internal/config"
)

// Planner holds what the series of one forecast share. It is safe for concurrent use.
type Planner struct {
	scaling config.Scaling
}

// New returns the Planner for a forecast, or nil if it exports no replicas.
func New(scaling config.Scaling) (*Planner, error) {
	if scaling.Policy == "" {
		return nil, nil
	}
	return &Planner{scaling: scaling}, nil
}

// Sample is what one step measured. What is not known is NaN.
type Sample struct {
	Time                    time.Time
	Load, Latency, Replicas float64
}

// Series plans for one workload. It is not safe for concurrent use.
type Series struct {
	planner *Planner
}

// NewSeries returns a Series that has seen nothing.
func (p *Planner) NewSeries() *Series { return &Series{planner: p} }

// Observe takes every step once, in order.
func (s *Series) Observe(Sample) {}

// Replicas returns the whole number of replicas that demand needs, or NaN if
// that is not known.
func (s *Series) Replicas(demand float64, _ bool) float64 {
	return byRatio(demand, s.planner.scaling.PerReplica)
}

// State saves or loads all that was learnt.
func (s *Series) State(*codec.Codec) {}

func byRatio(demand, perReplica float64) float64 {
	if !finite(demand) || perReplica <= 0 {
		return math.NaN()
	}
	// 0.3/0.1 must not cost a fourth replica, whichever way it rounds.
	const slack = 1 - 1e-12
	return math.Ceil(max(0, demand) / perReplica * slack)
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }
