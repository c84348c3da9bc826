package nn

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/promcast/promcast/internal/storage/codec"
)

// parabola sets a small network to learn x².
func parabola(seed uint64) (*Params, Plan) {
	params := NewParams(seed)
	hidden, head := params.Linear(1, 16), params.Head(16, 1)
	xs, ys := make([]float32, 33), make([]float32, 33)
	for i := range xs {
		xs[i] = float32(i)/16 - 1
		ys[i] = xs[i] * xs[i]
	}
	loss := func(t *Tape) *Tensor {
		return t.SquaredError(head.Apply(t, t.Dropout(t.ReLU(hidden.Apply(t, t.Input(len(xs), 1, xs))), 0.001)), ys)
	}
	validate := func(t *Tape) float64 { return float64(loss(t).Data[0]) }
	return params, Plan{Loss: loss, Validate: validate, Updates: 600, Every: 50, Patience: 4, Rate: 0.03}
}

func TestTrainLearnsAndRepeats(t *testing.T) {
	var runs [2][]float32
	for i := range runs {
		params, plan := parabola(1)
		if err := Train(t.Context(), params, plan); err != nil {
			t.Fatal(err)
		}
		if loss := plan.Validate(&Tape{}); loss > 1e-3 {
			t.Errorf("loss is %g", loss)
		}
		runs[i] = params.AppendWeights(nil)
	}
	if !slices.Equal(runs[0], runs[1]) {
		t.Error("one seed gave two results")
	}
}

func TestTrainKeepsTheBestWeights(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for name, c := range map[string]struct {
		ctx     context.Context
		scale   float32
		want    error
		updates int
	}{
		"no gain":   {t.Context(), -1, nil, 200},
		"diverged":  {t.Context(), float32(math.Inf(1)), ErrDiverged, 1},
		"cancelled": {cancelled, 1, context.Canceled, 0},
	} {
		params, plan := parabola(1)
		before, loss, updates := params.AppendWeights(nil), plan.Loss, 0
		plan.Loss = func(t *Tape) *Tensor { updates++; return t.Scale(loss(t), c.scale) }
		if err := Train(c.ctx, params, plan); !errors.Is(err, c.want) || updates != c.updates {
			t.Errorf("%s: %v after %d updates, want %v after %d", name, err, updates, c.want, c.updates)
		}
		if !slices.Equal(params.AppendWeights(nil), before) {
			t.Errorf("%s: the weights changed", name)
		}
	}
}

func TestAdamClipsTheGradient(t *testing.T) {
	params := NewParams(1)
	x := params.Uniform(1, 2, 0)
	adam := NewAdam(params, 0.1, 5)
	copy(x.Grad, []float32{300, -400})
	if err := adam.Step(); err != nil {
		t.Fatal(err)
	}
	near(t, "first moment", adam.first, []float32{0.3, -0.4})
	near(t, "weights", x.Data, []float32{-0.1, 0.1})
	near(t, "gradient", x.Grad, []float32{0, 0})
}

func TestWeightsSurviveTheCodec(t *testing.T) {
	saved, _ := parabola(1)
	loaded, _ := parabola(2)
	load := func() error {
		saver := codec.Saver(nil)
		saved.State(saver)
		loader := codec.Loader(saver.Buffer())
		loaded.State(loader)
		return loader.Err()
	}
	if err := load(); err != nil || !slices.Equal(loaded.AppendWeights(nil), saved.AppendWeights(nil)) {
		t.Errorf("weights differ; error %v", err)
	}
	saved.tensors[0].Data[3] = float32(math.NaN())
	if load() == nil {
		t.Error("a NaN weight was accepted")
	}
}

func near(t *testing.T, name string, got, want []float32) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s has %d values, want %d", name, len(got), len(want))
	}
	for i := range want {
		if !(math.Abs(float64(got[i]-want[i])) <= 1e-4*(1+math.Abs(float64(want[i])))) {
			t.Fatalf("%s[%d] is %g, want %g", name, i, got[i], want[i])
		}
	}
}
