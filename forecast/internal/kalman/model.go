package kalman

import (
	"context"
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/refit"
	"github.com/promcast/promcast/internal/storage/codec"
)

type filter struct {
	propagate propagation
	nonlinear bool
}

var (
	kf  = filter{linear, false}
	ekf = filter{extended, true}
	ukf = filter{unscented, true}
	ckf = filter{cubature, true}
)

// variant is a filter and what stands before it.
type variant struct {
	filter
	pca, attention bool
	// joint runs the filter on the raw samples too, and follows the better of the two.
	joint bool
}

var variants = map[string]variant{
	"kf":            {filter: kf},
	"ekf":           {filter: ekf},
	"ukf":           {filter: ukf},
	"ckf":           {filter: ckf},
	"ekf-pca":       {filter: ekf, pca: true},
	"ukf-pca":       {filter: ukf, pca: true},
	"joint-ekf-pca": {filter: ekf, pca: true, joint: true},
	"joint-ukf-pca": {filter: ukf, pca: true, joint: true},
	"akf":           {filter: ekf, attention: true},
	"akf-pca":       {filter: ekf, attention: true, pca: true},
}

// Models returns every filter by name. Each is also a model.Smoother.
func Models() map[string]model.Constructor {
	models := make(map[string]model.Constructor, len(variants))
	for name, v := range variants {
		models[name] = v.build
	}
	return models
}

// pcaThresholds are shares of a window's variance. The first is just above the 1/7 that white noise gives each component.
var pcaThresholds = []float64{0.15, 0.05, 0}

type options struct {
	window       int
	threshold    float64
	leastSquares bool
	updates      int
}

func (v variant) build(env model.Env) model.Model {
	m := method{variant: v, thresholds: pcaThresholds[:1]}
	if v.pca || v.attention {
		// The first fit has 20 samples, and needs a few windows.
		m.window = env.Options.Int("kalman_window", 8, 2, 16)
	}
	if v.pca {
		const unset = -1
		// A joint filter needs no lower threshold, since it has the raw samples too.
		if given := env.Options.Float("kalman_pca_threshold", unset, 0, 1); given != unset {
			m.thresholds = []float64{given}
		} else if !v.joint {
			m.thresholds = pcaThresholds
		}
		m.leastSquares = env.Options.Choice("kalman_pca_method", "linearization", "least_squares") == "least_squares"
	}
	if v.attention {
		m.updates = env.Options.Int("kalman_attention_updates", 50, 1, 10_000)
	}
	return smoother{refit.New(m, env.Options.Int("kalman_history", 1024, refit.LeastWindow, refit.MostWindow))}
}

type smoother struct{ *refit.Model[*fitted] }

// Smoothed passes samples through until there is a fit.
func (s smoother) Smoothed() float64 {
	f, ok := s.Fitted()
	if !ok {
		return s.Last()
	}
	t := &f.branches[f.best].tracker
	return f.scale.Raw(t.value(&t.estimate.mean))
}

type method struct {
	variant
	options
	thresholds []float64 // those that a fit chooses from, highest first
}

func (m method) Blank() *fitted {
	f := &fitted{}
	if m.joint {
		f.branches = append(f.branches, branch{newPreprocessor(m.window, false, false), tracker{filter: m.filter}})
	}
	f.branches = append(f.branches, branch{
		newPreprocessor(m.window, m.pca, m.attention), tracker{filter: m.filter, leastSquares: m.leastSquares},
	})
	return f
}

// Estimate takes the highest PCA threshold at which the filter predicts nearly as well as
// at any. Where the small components are not noise, dropping them only makes it late.
func (m method) Estimate(ctx context.Context, values []float64) (*fitted, error) {
	const nearly = 1.05 // in squared error
	fits, squares := make([]*fitted, len(m.thresholds)), make([]float64, len(m.thresholds))
	for i, threshold := range m.thresholds {
		var err error
		m.threshold = threshold
		if fits[i], squares[i], err = m.fit(ctx, values); err != nil {
			return nil, err
		}
	}
	good := slices.IndexFunc(squares, func(sum float64) bool { return sum <= nearly*slices.Min(squares) })
	return fits[max(good, 0)], nil
}

// fit also returns the sum of the squared errors of its last branch.
func (m method) fit(ctx context.Context, values []float64) (f *fitted, squares float64, err error) {
	f = m.Blank()
	f.scale = refit.ScaleOf(values)
	standard := f.scale.Standardise(values)
	measurements := make([][]float64, len(f.branches))
	for i := range f.branches {
		c := &f.branches[i]
		if err := c.preprocessor.train(ctx, refit.Known(standard), m.options); err != nil {
			return nil, 0, err
		}
		for _, v := range standard {
			measurements[i] = append(measurements[i], c.preprocessor.measure(v))
		}
		squares = c.tracker.tune(measurements[i], standard)
	}
	for step, v := range standard {
		f.track(v, func(branch int) float64 { return measurements[branch][step] })
	}
	return f, squares, ctx.Err()
}

type branch struct {
	preprocessor preprocessor
	tracker      tracker
}

type fitted struct {
	scale    refit.Scale
	branches []branch
	best     int

	ahead vector
	path  refit.Path
}

func (f *fitted) Observe(value float64) {
	standard := f.scale.Standard(value)
	f.track(standard, func(branch int) float64 { return f.branches[branch].preprocessor.measure(standard) })
	f.path.Forget()
}

// track steps each branch, and follows the one whose prior was nearest to the
// sample: the paper's ε correction.
func (f *fitted) track(standard float64, measurement func(branch int) float64) {
	least := math.Inf(1)
	for i := range f.branches {
		t := &f.branches[i].tracker
		expected := t.step(measurement(i))
		t.estimate.flush()
		if epsilon := math.Abs(standard - expected); epsilon < least {
			f.best, least = i, epsilon
		}
	}
}

func (f *fitted) Predict(ahead int) float64 { return f.path.At(f, ahead) }
func (f *fitted) Rewind()                   { f.ahead = f.branches[f.best].tracker.estimate.mean }

func (f *fitted) Next() float64 {
	t := &f.branches[f.best].tracker
	f.ahead = t.workload.move(f.ahead)
	f.ahead.flush()
	return f.scale.Raw(t.value(&f.ahead))
}

func (f *fitted) State(c *codec.Codec) {
	f.scale.State(c)
	c.Bounded(&f.best, len(f.branches)-1)
	for i := range f.branches {
		f.branches[i].preprocessor.state(c)
		f.branches[i].tracker.state(c)
	}
}
