package forecast

import (
	"github.com/promcast/promcast/forecast/internal/eaat"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/neural"
)

// neuralModels are those that take seconds to train, by name.
var neuralModels = map[string]model.Constructor{
	"autoformer": neural.Standalone(neural.Autoformer),
	"eaat":       eaat.New,
	"grid-lstm":  neural.Standalone(neural.GridLSTM),
	"informer":   neural.Standalone(neural.Informer),
	"mean-mlp":   neural.NewMeanMLP,
	"tpa-bilstm": neural.Standalone(neural.TPABiLSTM),
}
