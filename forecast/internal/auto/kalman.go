package auto

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// kalman filters a level and a damped trend. Variances are in units of the
// measurement noise. The process noise is learnt by making the innovations
// white (Mehra 1970): two of the same sign in a row mean that the filter lags.
type kalman struct {
	level, trend     float64
	pLL, pLT, pTT    float64
	logNoise         float64
	previous, spread float64
	count            float64
}

const (
	damping    = 0.93
	trendNoise = 0.1 // relative to the level's
	noiseRate  = 0.02
)

// observe takes a value some steps after the last. Over a gap only the level grows less sure.
func (k *kalman) observe(value, passed float64) {
	if k.count == 0 {
		*k = kalman{level: value, pLL: 1, logNoise: -2, count: 1}
		return
	}
	noise := numeric.Exp2(k.logNoise)
	k.trend *= damping
	k.level += k.trend
	k.pLL += 2*damping*k.pLT + damping*damping*k.pTT + passed*noise
	k.pLT = damping * (k.pLT + damping*k.pTT)
	k.pTT = damping*damping*k.pTT + trendNoise*noise
	// The floor keeps a flat series clear of denormal numbers, which are slow.
	innovation := value - k.level + 1e-60
	k.count++
	k.spread += numeric.Rate(k.count, 50) * (math.Abs(innovation) - k.spread)
	if k.spread > 0 {
		z := numeric.Clamp(innovation/k.spread, -2, 2)
		k.logNoise = numeric.Clamp(k.logNoise+(noiseRate+2/(k.count+5))*z*k.previous, -14, 6)
		k.previous = z
	}
	gainL, gainT := k.pLL/(k.pLL+1), k.pLT/(k.pLL+1)
	k.level += gainL * innovation
	k.trend += gainT * innovation
	k.pTT -= gainT * k.pLT
	k.pLL, k.pLT = gainL, gainT
}

var dampingOctaves = math.Log2(damping)

func (k *kalman) predict(ahead int) float64 {
	faded := numeric.Exp2(numeric.Larger(float64(ahead)*dampingOctaves, -60))
	return k.level + k.trend*damping*(1-faded)/(1-damping)
}

func (k *kalman) state(c *codec.Codec) {
	c.Float(&k.level, &k.trend, &k.pLL, &k.pLT, &k.pTT, &k.logNoise, &k.previous, &k.spread, &k.count)
}
