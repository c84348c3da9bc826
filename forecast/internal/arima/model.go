package arima

import (
	"context"
	"math"

	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/refit"
	"github.com/promcast/promcast/internal/storage/codec"
)

// New builds the model "arima".
func New(env model.Env) model.Model {
	return refit.New(method{}, env.Options.Int("arima_history", 1024, refit.LeastWindow, refit.MostWindow))
}

type method struct{}

func (method) Blank() *fitted { return &fitted{} }

func (method) Estimate(ctx context.Context, values []float64) (*fitted, error) {
	params, err := Fit(ctx, values)
	if err != nil {
		return nil, err
	}
	f := &fitted{params: params}
	for _, v := range values {
		f.Observe(v)
	}
	return f, nil
}

type fitted struct {
	params      Params
	past, ahead memory
	path        refit.Path
}

func (f *fitted) Observe(value float64) {
	f.past.advance(&f.params, value)
	f.path.Forget()
}

func (f *fitted) Predict(ahead int) float64 { return f.path.At(f, ahead) }
func (f *fitted) Rewind()                   { f.ahead = f.past }
func (f *fitted) Next() float64             { return f.ahead.advance(&f.params, math.NaN()) }

func (f *fitted) State(c *codec.Codec) {
	f.params.State(c)
	f.past.state(c)
}
