// Package kalman holds the Kalman filters of the attention Kalman filter paper:
// linear, extended, unscented and cubature, with PCA and attention before them.
package kalman

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/refit"
	"github.com/promcast/promcast/internal/storage/codec"
)

// The state is small and of fixed size, so that a step allocates nothing.
const size = 4

type (
	vector [size]float64
	matrix [size]vector
)

func (v *vector) dot(w *vector) float64 { return v[0]*w[0] + v[1]*w[1] + v[2]*w[2] + v[3]*w[3] }

// addScaled adds factor·w.
func (v *vector) addScaled(factor float64, w *vector) {
	v[0] += factor * w[0]
	v[1] += factor * w[1]
	v[2] += factor * w[2]
	v[3] += factor * w[3]
}

func (v *vector) flush() {
	for i := range v {
		v[i] = refit.Flush(v[i])
	}
}

func (m *matrix) times(v *vector) vector {
	return vector{m[0].dot(v), m[1].dot(v), m[2].dot(v), m[3].dot(v)}
}

// addOuter adds factor·v·vᵀ, keeping a symmetric matrix exactly so.
func (m *matrix) addOuter(factor float64, v *vector) {
	for i := range m {
		for j := range i + 1 {
			m[i][j] += factor * v[i] * v[j]
			m[j][i] = m[i][j]
		}
	}
}

// root returns the columns of the Cholesky factor. A direction without variance gets zeros.
func (m *matrix) root() (columns matrix) {
	rest := *m
	for j := range rest {
		if rest[j][j] <= 1e-12*m[j][j] || m[j][j] <= 0 {
			continue
		}
		columns[j].addScaled(1/math.Sqrt(rest[j][j]), &rest[j])
		rest.addOuter(-1, &columns[j])
	}
	return columns
}

// system is a state's motion over one step, without its noise.
type system interface {
	move(x vector) vector
	jacobian(x vector) matrix
}

// estimate is the mean and covariance of the state.
type estimate struct {
	mean       vector
	covariance matrix
}

// propagation carries an estimate one step through a system. The four filters
// differ in nothing else, because measurements are linear in the state.
type propagation func(b *estimate, s system)

// linear is the basic filter. It knows only how the system moves when at rest.
func linear(b *estimate, s system) {
	a := s.jacobian(vector{})
	b.mean = a.times(&b.mean)
	b.transform(&a)
}

// extended linearises the system at the estimate.
func extended(b *estimate, s system) {
	a := s.jacobian(b.mean)
	b.mean = s.move(b.mean)
	b.transform(&a)
}

// unscented uses 2n+1 sigma points (Wan and van der Merwe, 2000), with α = 1,
// β = 2 and κ = 1, so that no weight is negative.
func unscented(b *estimate, s system) {
	const lambda, beta = 1.0, 2.0
	b.sample(s, lambda, beta)
}

// cubature uses 2n points of equal weight (Arasaratnam and Haykin, 2009).
func cubature(b *estimate, s system) { b.sample(s, 0, 0) }

// transform turns the covariance P into A·P·Aᵀ.
func (b *estimate) transform(a *matrix) {
	p := &b.covariance
	ap := matrix{p.times(&a[0]), p.times(&a[1]), p.times(&a[2]), p.times(&a[3])}
	for i := range p {
		for j := range i + 1 {
			p[i][j] = ap[i].dot(&a[j])
			p[j][i] = p[i][j]
		}
	}
}

// sample moves points at ±√(n+λ) standard deviations, and the centre with weight λ/(n+λ).
func (b *estimate) sample(s system, lambda, beta float64) {
	radius, weight, centreWeight := math.Sqrt(size+lambda), 1/(2*(size+lambda)), lambda/(size+lambda)
	// Points are held as offsets from the moved centre, which keeps their precision.
	centre := s.move(b.mean)
	root := b.covariance.root()
	var (
		offsets [2 * size]vector
		shift   vector
	)
	for i := range offsets {
		point := b.mean
		point.addScaled(radius*float64(1-2*(i%2)), &root[i/2])
		offsets[i] = s.move(point)
		offsets[i].addScaled(-1, &centre)
		shift.addScaled(weight, &offsets[i])
	}
	*b = estimate{mean: centre}
	b.mean.addScaled(1, &shift)
	b.covariance.addOuter(centreWeight+beta, &shift)
	for i := range offsets {
		offsets[i].addScaled(-1, &shift)
		b.covariance.addOuter(weight, &offsets[i])
	}
}

// disturb adds process noise with those variances.
func (b *estimate) disturb(variances *vector) {
	for i, q := range variances {
		b.covariance[i][i] += q
	}
}

// correct takes in a measurement of h·x whose noise has variance 1, and returns
// the variance that its innovation was expected to have.
func (b *estimate) correct(h *vector, measurement float64) float64 {
	ph := b.covariance.times(h)
	variance := h.dot(&ph) + 1
	b.mean.addScaled((measurement-h.dot(&b.mean))/variance, &ph)
	b.covariance.addOuter(-1/variance, &ph)
	return variance
}

func (b *estimate) flush() {
	b.mean.flush()
	for i := range b.covariance {
		b.covariance[i].flush()
	}
}

func (b *estimate) state(c *codec.Codec) {
	c.Floats(b.mean[:])
	for i := range b.covariance {
		c.Floats(b.covariance[i][:])
	}
}
