package capacity

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	// tube is ε: latency within 5% of the fit costs nothing.
	tube = 0.05
	// fitTolerance stops SMO well inside the tube, and long before its last digits settle.
	fitTolerance = 0.02
	// worstLatency, in objectives, is as bad as latency is taken to get. The
	// heights of an overload would otherwise bend the fit where it matters.
	worstLatency = 3
	// worstLoad does the same for the load per replica, in multiples of the heaviest that met the
	// objective. Spikes far beyond it would set the scale of the fit, and blur the knee.
	worstLoad = 2
	// An operating point is known if a cell lies within this many cell widths.
	reach = 1.5
)

// latencyModel predicts latency from load and replicas, where it has seen the like.
type latencyModel struct {
	objective float64
	svr       svr
	// known holds each cell's logarithms of replicas and of load per replica.
	known []point
	// The search stays between the least and the most replicas that were seen,
	// and near or below the heaviest load per replica that met the objective.
	least, most, heaviest float64
	// mean and spread standardise the inputs of svr.
	mean, spread point
}

func fitLatency(cells []cell, objective float64) latencyModel {
	m := latencyModel{objective: objective}
	if len(cells) == 0 {
		return m
	}
	heaviestSeen := 0.0
	for _, c := range cells {
		m.known = append(m.known, point{c.replicas, c.share})
		heaviestSeen = max(heaviestSeen, math.Exp(c.share))
		if c.latency < math.Log(objective) {
			m.heaviest = max(m.heaviest, math.Exp(c.share+shareWidth))
		}
	}
	m.heaviest = min(m.heaviest, heaviestSeen)
	var inputs [2][]float64
	for _, at := range m.known {
		for axis, input := range m.inputsAt(at) {
			inputs[axis] = append(inputs[axis], input)
		}
	}
	m.least, m.most = math.Round(math.Exp(slices.Min(inputs[0]))), math.Round(math.Exp(slices.Max(inputs[0])))
	for axis := range inputs {
		m.mean[axis], m.spread[axis] = stat.PopMeanStdDev(inputs[axis], nil)
	}
	// An input that hardly varied must not have its noise magnified.
	m.spread = point{max(m.spread[0], replicasWidth), max(m.spread[1], shareWidth*m.mean[1])}
	examples := make([]example, len(cells))
	for i, c := range cells {
		examples[i] = example{m.standardise(m.known[i]), min(c.latency, math.Log(worstLatency*objective)), c.samples}
	}
	m.svr = fitSVR(examples, tube, fitTolerance)
	return m
}

// inputsAt leaves load per replica on its own scale, where the knee of latency is widest.
func (m *latencyModel) inputsAt(logs point) point {
	load := math.Exp(logs[1])
	if m.heaviest > 0 {
		load = min(load, worstLoad*m.heaviest)
	}
	return point{logs[0], load}
}

func (m *latencyModel) standardise(logs point) point {
	inputs := m.inputsAt(logs)
	return point{(inputs[0] - m.mean[0]) / m.spread[0], (inputs[1] - m.mean[1]) / m.spread[1]}
}

// predict returns NaN outside what the model has seen.
func (m *latencyModel) predict(load, replicas float64) float64 {
	at := point{math.Log(replicas), math.Log(load / replicas)}
	for _, k := range m.known {
		if math.Abs(k[1]-at[1]) <= reach*shareWidth && math.Abs(k[0]-at[0]) <= reach*replicasWidth {
			return math.Exp(m.svr.predict(m.standardise(at)))
		}
	}
	return math.NaN()
}

// fewest returns the fewest replicas known to serve load within the objective, or NaN.
// It passes over counts that were never measured at this load only below trusted, which
// may be NaN. The next measured count can be one that a past spike left idle.
func (m *latencyModel) fewest(load, trusted float64) float64 {
	unmeasured := math.Inf(1)
	for n := max(1, m.least, byRatio(load, m.heaviest)); n <= min(m.most, mostReplicas); n += math.Ceil(n / 100) {
		switch latency := m.predict(load, n); {
		case latency < m.objective:
			return min(n, unmeasured)
		case !math.IsNaN(latency):
			unmeasured = math.Inf(1)
		case n >= trusted:
			unmeasured = min(n, unmeasured)
		}
	}
	return math.NaN()
}

func (m *latencyModel) state(c *codec.Codec) {
	c.Float(&m.objective, &m.least, &m.most, &m.heaviest)
	m.svr.state(c)
	codec.Length(c, &m.known, mostCells)
	for i := range m.known {
		c.Floats(m.known[i][:])
	}
	c.Floats(m.mean[:], m.spread[:])
}
