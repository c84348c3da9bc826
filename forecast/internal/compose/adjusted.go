package compose

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/ledger"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/numeric"
	"github.com/promcast/promcast/internal/storage/codec"
)

// The model option that turns seasonal adjustment off, and the value that does.
const (
	AdjustmentOption = "seasonal_adjustment"
	NoAdjustment     = "none"
)

// comparisonMemory is short, so that a season which has ended soon loses its weight.
const comparisonMemory = 40

// SeasonallyAdjusted runs a method twice: on the series, and on what the daily and weekly
// pattern leaves, as R's stlf does. At each horizon, their issued errors weigh the two.
func SeasonallyAdjusted(build model.Constructor) model.Constructor {
	return func(env model.Env) model.Model {
		plain := build(env)
		if env.Options.Choice(AdjustmentOption, "auto", NoAdjustment) == NoAdjustment {
			return plain
		}
		a := &adjusted{remainder: build(env), season: newSeason(env.Calendar), horizons: ledger.NewHorizons(env.Calendar, env.Reach)}
		a.compareWith(plain)
		if _, ok := plain.(model.Mixture); ok {
			return adjustedMixture{a}
		}
		return a
	}
}

// CarryOver returns the model to use in place of current, given the same method as
// it was saved without seasonal adjustment. The season stays, but must earn its weight anew.
func CarryOver(current, saved model.Model) model.Model {
	if a, ok := current.(interface{ compareWith(model.Model) }); ok {
		a.compareWith(saved)
		return current
	}
	return saved
}

type adjusted struct {
	plain, remainder model.Model
	season           season
	index            int64
	horizons         ledger.Horizons
	comparisons      []comparison
}

// comparison holds the errors of both forecasts at one horizon. They are means of
// square roots, since a spike that both miss would otherwise make them look alike.
type comparison struct {
	open                   ledger.Ledger
	count, plain, seasonal float64
}

func (a *adjusted) compareWith(plain model.Model) {
	a.plain, a.comparisons = plain, make([]comparison, len(a.horizons))
	for i, ahead := range a.horizons {
		a.comparisons[i].open = ledger.New(ahead, 1)
	}
}

func (a *adjusted) Observe(index int64, value float64) {
	a.index = index
	a.plain.Observe(index, value)
	a.remainder.Observe(index, a.season.remove(index, value))
	for i, ahead := range a.horizons {
		c := &a.comparisons[i]
		if plain, offset := c.open.Due(index); numeric.Known(value - plain) {
			c.add(value-plain, value-plain-offset[0].Float())
		}
		if numeric.Known(value) && c.open.Issuing() {
			plain := a.plain.Predict(ahead)
			c.open.Issue(plain)[0] = numeric.ToHalf(a.seasonal(ahead) - plain)
		}
	}
}

func (c *comparison) add(plainMiss, seasonalMiss float64) {
	if !(math.Abs(seasonalMiss) < math.MaxFloat64) {
		return
	}
	c.count++
	rate := numeric.Rate(c.count, comparisonMemory)
	c.plain += rate * (math.Sqrt(math.Abs(plainMiss)) + tiny - c.plain)
	c.seasonal += rate * (math.Sqrt(math.Abs(seasonalMiss)) + tiny - c.seasonal)
}

func (a *adjusted) seasonal(ahead int) float64 {
	return a.season.restore(a.index+int64(ahead), a.remainder.Predict(ahead))
}

// share is the weight of the seasonal forecast.
func (a *adjusted) share(ahead int) float64 {
	below, towards := a.horizons.Around(ahead)
	share := a.shareAt(below)
	if towards > 0 {
		share += towards * (a.shareAt(below+1) - share)
	}
	return share
}

// shareAt goes by the farthest horizon, up to the given one, that has been scored enough.
func (a *adjusted) shareAt(horizon int) float64 {
	for ; horizon >= 0; horizon-- {
		if c := &a.comparisons[horizon]; c.count >= leastScored {
			weight := sharpen(c.plain / c.seasonal)
			return weight / (1 + weight)
		}
	}
	return 0
}

func (a *adjusted) Predict(ahead int) float64 {
	plain, share := a.plain.Predict(ahead), a.share(ahead)
	if share == 0 {
		return plain
	}
	return numeric.Or(plain+share*(a.seasonal(ahead)-plain), plain)
}

func (a *adjusted) Fit() model.Fit {
	if fit := a.plain.Fit(); fit != nil {
		return fit
	}
	return a.remainder.Fit()
}

func (a *adjusted) State(c *codec.Codec) {
	a.plain.State(c)
	a.remainder.State(c)
	a.season.state(c)
	c.Index(&a.index)
	for i := range a.comparisons {
		each := &a.comparisons[i]
		each.open.State(c)
		c.Float(&each.count, &each.plain, &each.seasonal)
	}
}

// adjustedMixture gives each member's weight over both runs of an ensemble.
type adjustedMixture struct{ *adjusted }

func (a adjustedMixture) Weights(dst []model.Weight, ahead int) []model.Weight {
	first, share := len(dst), a.share(ahead)
	dst = a.plain.(model.Mixture).Weights(dst, ahead)
	end := len(dst)
	dst = a.remainder.(model.Mixture).Weights(dst, ahead)
	for i, w := range dst[end:] {
		dst[first+i].Share += share * (w.Share - dst[first+i].Share)
	}
	return dst[:end]
}
