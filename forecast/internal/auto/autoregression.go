package auto

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
	"github.com/promcast/promcast/internal/vector"
)

const (
	order            = 32
	covarianceMemory = 3000
	solveEvery       = 64
	changeClip       = 4 // in typical changes
)

// autoregression forecasts the next changes from the last ones. It finds swings
// that are too brief or uneven for a season.
type autoregression struct {
	changes, clipped [order]float32 // the newest first
	covariances      [order + 1]float32
	coefficients     [order]float32
	typical          float64 // the mean size of a clipped change
	root             float64 // the mean square root of its own errors
	count            float64
}

func (a *autoregression) observe(change float64) {
	a.count++
	a.root += numeric.Rate(a.count/2.5, covarianceMemory) * (math.Sqrt(math.Abs(change-a.predict(1))) + leastRoot - a.root)
	// Changes count in units of the typical one, so that single precision holds their products.
	a.typical += numeric.Rate(a.count, 100) * (min(math.Abs(change), 4*changeClip*a.typical+math.Abs(change)/64) + 1e-30 - a.typical)
	clipped := float32(numeric.Clamp(change/a.typical, -changeClip, changeClip)) + 1e-9
	const keep = 1 - 1.0/covarianceMemory
	vector.Blend(a.covariances[1:], a.clipped[:], keep, clipped)
	a.covariances[0] = keep*a.covariances[0] + clipped*clipped
	copy(a.changes[1:], a.changes[:])
	copy(a.clipped[1:], a.clipped[:])
	a.changes[0], a.clipped[0] = float32(change), clipped
	if n := int(a.count); n%solveEvery == 0 || n < solveEvery && n%16 == 0 {
		a.solve()
	}
}

// solve is the recursion of Levinson and Durbin. Each reflection is shrunk by how little it exceeds chance.
func (a *autoregression) solve() {
	// The coefficients in reverse end at the end of reversed, so that both run as the covariances do.
	var reversed, before [order]float32
	a.coefficients = [order]float32{}
	variance, chance := 1.005*a.covariances[0], float32(1/min(a.count, covarianceMemory))
	for k := range order {
		back := reversed[order-k:]
		reflection := (a.covariances[k+1] - vector.Dot(back, a.covariances[1:])) / variance
		// Covariances that forget need not be those of any series, and then the recursion runs away.
		if !(reflection*reflection < 0.98) || variance < 0.02*a.covariances[0] {
			return
		}
		reflection *= reflection * reflection / (reflection*reflection + chance)
		before = a.coefficients
		vector.AddScaled(a.coefficients[:k], back, -reflection)
		vector.AddScaled(back, before[:], -reflection)
		a.coefficients[k], reversed[order-k-1] = reflection, reflection
		variance *= 1 - reflection*reflection
	}
}

// predict returns the sum of the changes up to a step ahead. It expects none beyond its order.
func (a *autoregression) predict(ahead int) float64 {
	if ahead == 1 {
		return float64(vector.Dot(a.coefficients[:], a.changes[:]))
	}
	var path [2 * order]float32
	copy(path[order:], a.changes[:])
	sum := float32(0)
	for at := order; at > order-min(ahead, order/2); at-- {
		path[at-1] = vector.Dot(a.coefficients[:], path[at:])
		sum += path[at-1]
	}
	return float64(sum)
}

func (a *autoregression) state(c *codec.Codec) {
	c.Floats32(a.changes[:], a.clipped[:], a.covariances[:], a.coefficients[:])
	c.Float(&a.typical, &a.root, &a.count)
}
