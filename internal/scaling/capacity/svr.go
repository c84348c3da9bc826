package capacity

import (
	"math"

	"github.com/promcast/promcast/internal/storage/codec"
)

// point is the two inputs of a regression.
type point [2]float64

// example is one training point; cost is its penalty C outside the tube.
type example struct {
	at           point
	target, cost float64
}

// svr is an ε-insensitive support-vector regression with an RBF kernel.
type svr struct {
	vectors []supportVector
	bias    float64
}

type supportVector struct {
	at     point
	weight float64
}

const (
	// gamma is scikit-learn's "scale" for two standardised inputs.
	gamma = 0.5
	// smoIterations bounds the time of a fit.
	smoIterations = 10000
)

func kernel(a, b point) float64 {
	x, y := a[0]-b[0], a[1]-b[1]
	return math.Exp(-gamma * (x*x + y*y))
}

func (m *svr) predict(at point) float64 {
	sum := m.bias
	for _, v := range m.vectors {
		sum += v.weight * kernel(v.at, at)
	}
	return sum
}

func (m *svr) state(c *codec.Codec) {
	codec.Length(c, &m.vectors, mostCells)
	for i := range m.vectors {
		v := &m.vectors[i]
		c.Float(&v.at[0], &v.at[1], &v.weight)
	}
	c.Float(&m.bias)
}

// smo minimises the dual ½βᵀKβ − yᵀβ + ε‖β‖₁ with Σβ = 0 and |β| ≤ C, a pair
// of weights at a time, chosen as by Fan, Chen and Lin (2005).
type smo struct {
	examples []example
	epsilon  float64
	gram     []float64
	beta     []float64
	// up and down are the slopes of the dual as a weight rises or falls; infinite at its bound.
	up, down []float64
}

// fitSVR needs at least one example. It stops when no pair of slopes differs by more than tolerance.
func fitSVR(examples []example, epsilon, tolerance float64) svr {
	s := newSMO(examples, epsilon)
	var model svr
	for range smoIterations {
		i, j, steepest := s.choosePair()
		model.bias = -(s.up[i] + steepest) / 2
		if steepest-s.up[i] < tolerance {
			break
		}
		s.shift(i, j)
	}
	for i, weight := range s.beta {
		if weight != 0 {
			model.vectors = append(model.vectors, supportVector{examples[i].at, weight})
		}
	}
	return model
}

func newSMO(examples []example, epsilon float64) *smo {
	n := len(examples)
	s := &smo{examples, epsilon, make([]float64, n*n), make([]float64, n), make([]float64, n), make([]float64, n)}
	for i, e := range examples {
		for j := range i + 1 {
			k := kernel(e.at, examples[j].at)
			s.gram[i*n+j], s.gram[j*n+i] = k, k
		}
		s.setSlopes(i, -e.target)
	}
	return s
}

func (s *smo) row(i int) []float64 { return s.gram[i*len(s.beta):][:len(s.beta)] }

func (s *smo) setSlopes(i int, residual float64) {
	beta, cost := s.beta[i], s.examples[i].cost
	switch {
	case beta >= cost:
		s.up[i], s.down[i] = math.Inf(1), residual+s.epsilon
	case beta > 0:
		s.up[i], s.down[i] = residual+s.epsilon, residual+s.epsilon
	case beta == 0:
		s.up[i], s.down[i] = residual+s.epsilon, residual-s.epsilon
	case beta > -cost:
		s.up[i], s.down[i] = residual-s.epsilon, residual-s.epsilon
	default:
		s.up[i], s.down[i] = residual-s.epsilon, math.Inf(-1)
	}
}

// choosePair returns the weight to raise, the one to lower, and the steepest of all slopes down.
func (s *smo) choosePair() (i, j int, steepest float64) {
	least := math.Inf(1)
	for k, slope := range s.up {
		if slope < least {
			i, least = k, slope
		}
	}
	steepest, row, bestGain := math.Inf(-1), s.row(i), 0.0
	for k, slope := range s.down {
		if slope > steepest {
			steepest = slope
		}
		if gap, bend := slope-least, curvature(row[k]); gap > 0 && gap*gap > bestGain*bend {
			j, bestGain = k, gap*gap/bend
		}
	}
	return i, j, steepest
}

// curvature stays positive for two examples at the same point.
func curvature(kernel float64) float64 { return 2 - 2*kernel + 1e-12 }

// shift moves weight from j to i, as far as pays and no farther than a bound or the kink at zero.
func (s *smo) shift(i, j int) {
	ceiling, residualI := s.examples[i].cost, s.up[i]-s.epsilon
	if s.beta[i] < 0 {
		ceiling, residualI = 0, s.up[i]+s.epsilon
	}
	floor, residualJ := -s.examples[j].cost, s.down[j]+s.epsilon
	if s.beta[j] > 0 {
		floor, residualJ = 0, s.down[j]-s.epsilon
	}
	rowI, rowJ := s.row(i), s.row(j)
	roomI, roomJ := ceiling-s.beta[i], s.beta[j]-floor
	amount := min((s.down[j]-s.up[i])/curvature(rowI[j]), roomI, roomJ)
	// Written from the bounds, so that a weight that reaches one equals it exactly.
	s.beta[i], s.beta[j] = ceiling-(roomI-amount), floor+(roomJ-amount)
	for k := range s.beta {
		change := amount * (rowI[k] - rowJ[k])
		s.up[k] += change
		s.down[k] += change
	}
	s.setSlopes(i, residualI+amount*(1-rowI[j]))
	s.setSlopes(j, residualJ-amount*(1-rowI[j]))
}
