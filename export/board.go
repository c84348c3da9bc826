package export

import (
	"fmt"
	"slices"

	"github.com/promcast/promcast/internal/engine/view"
)

// Board is the set of forecasts that Handler and package keda serve. Get one
// from NewBoard and pass it on: its methods are internal, and may change.
type Board = view.Board

type board []*Forecast

// NewBoard returns a Board that always shows what the forecasts last published.
func NewBoard(forecasts ...*Forecast) (Board, error) {
	names := map[string]bool{}
	for _, f := range forecasts {
		if names[f.config.Name] {
			return nil, fmt.Errorf("two forecasts are named %q", f.config.Name)
		}
		names[f.config.Name] = true
	}
	return board(slices.Clone(forecasts)), nil
}

func (b board) Forecasts() []*view.Forecast {
	forecasts := make([]*view.Forecast, len(b))
	for i, f := range b {
		forecasts[i] = f.published.Load()
	}
	return forecasts
}
