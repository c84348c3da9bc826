package backtest

import (
	"math"
	"time"
)

// The forecasters that a HorizonScore compares.
const (
	theModel = iota
	lastValue
	yesterday
	forecasters
)

// sums add up the grades of one forecaster.
type sums struct{ count, loss, err, covered float64 }

func (s *sums) add(other sums) {
	s.count += other.count
	s.loss += other.loss
	s.err += other.err
	s.covered += other.covered
}

// tally adds up the grades of all forecasters at one horizon.
type tally struct {
	sums  [forecasters]sums
	below []float64 // for each quantile, the values below the model's forecast of it
}

// scorer grades one horizon of one series. Forecasters are only ever compared
// on the same origins, so tallies[k] has those where forecasters 0 to k all spoke.
type scorer struct {
	values    []float64
	ahead     int
	quantiles []float64
	baselines [2]*baseline
	tallies   [forecasters]tally
}

func newScorer(values []float64, step, horizon time.Duration, quantiles []float64) *scorer {
	s := &scorer{values: values, ahead: int(horizon / step), quantiles: quantiles, baselines: newBaselines(values, step, horizon, quantiles)}
	for k := range s.tallies {
		s.tallies[k].below = make([]float64, len(quantiles))
	}
	return s
}

// score grades the model's forecast from origin, and returns the value that came true.
func (s *scorer) score(origin int, median float64, bands []float64) (actual float64) {
	if origin+s.ahead >= len(s.values) || !finite(s.values[origin+s.ahead]) {
		return math.NaN()
	}
	actual = s.values[origin+s.ahead]
	var grades [forecasters]sums
	for k, itsBands := theModel, bands; k < forecasters; k++ {
		if k != theModel {
			median, itsBands = s.baselines[k-1].predict(origin)
		}
		if !finite(median) {
			break
		}
		grades[k] = grade(actual, median, s.quantiles, itsBands)
		s.tallies[k].record(grades[:k+1], actual, s.quantiles, bands)
	}
	return actual
}

func grade(actual, median float64, quantiles, bands []float64) sums {
	g := sums{count: 1, err: math.Abs(actual - median), covered: math.NaN()}
	levels := 1.0
	g.loss = g.err / 2
	for i, q := range quantiles {
		if q != 0.5 {
			g.loss += max(q*(actual-bands[i]), (q-1)*(actual-bands[i]))
			levels++
		}
	}
	g.loss /= levels
	if len(bands) > 1 {
		if g.covered = 0; bands[0] <= actual && actual <= bands[len(bands)-1] {
			g.covered = 1
		}
	}
	return g
}

func (t *tally) record(grades []sums, actual float64, quantiles, bands []float64) {
	for k, g := range grades {
		t.sums[k].add(g)
	}
	for i, edge := range bands {
		if actual < edge {
			t.below[i]++
		} else if actual == edge {
			t.below[i] += quantiles[i] // a tie, as on a flat series, is neither too high nor too low
		}
	}
}

func (s *scorer) best() tally { return s.tallies[fairDepth(&s.tallies)] }

// fairDepth picks the tally with the most forecasters, among those that have a fair share of the origins.
func fairDepth(tallies *[forecasters]tally) int {
	depth := yesterday
	for tallies[depth].sums[theModel].count < tallies[theModel].sums[theModel].count/4 {
		depth--
	}
	return depth
}

func (t tally) horizonScore(horizon time.Duration) HorizonScore {
	var scores [forecasters]Score
	reference := t.sums[lastValue].loss / t.sums[lastValue].count
	for k, s := range t.sums {
		loss := s.loss / s.count
		scores[k] = Score{Loss: Number(loss), RelativeLoss: Number(loss / reference), Error: Number(s.err / s.count), Coverage: Number(s.covered / s.count)}
	}
	count := t.sums[theModel].count
	score := HorizonScore{seconds(horizon), int(count), scores[theModel], scores[lastValue], scores[yesterday], make([]Number, len(t.below))}
	for i, below := range t.below {
		score.Calibration[i] = Number(below / count)
	}
	return score
}

// pool joins the tallies of many series at one horizon.
type pool struct {
	// byDepth[k] pools the series for which forecasters 0 to k have a score.
	byDepth           [forecasters]tally
	logRatios, ratios [forecasters][forecasters]float64
}

func (p *pool) add(t tally) {
	for depth := theModel; depth < forecasters && t.sums[depth].count > 0; depth++ {
		into := &p.byDepth[depth]
		if into.below == nil {
			into.below = make([]float64, len(t.below))
		}
		for i, below := range t.below {
			into.below[i] += below
		}
		for k := range depth + 1 {
			into.sums[k].add(t.sums[k])
			if ratio := math.Log(t.sums[k].loss / t.sums[lastValue].loss); finite(ratio) && depth > theModel {
				p.logRatios[depth][k] += ratio
				p.ratios[depth][k]++
			}
		}
	}
}

func (p *pool) horizonScore(horizon time.Duration) HorizonScore {
	depth := fairDepth(&p.byDepth)
	score := p.byDepth[depth].horizonScore(horizon)
	for k, s := range []*Score{&score.Model, &score.LastValue, &score.Yesterday} {
		if n := p.ratios[depth][k]; n > 0 {
			s.RelativeLoss = Number(math.Exp(p.logRatios[depth][k] / n))
		}
	}
	return score
}
