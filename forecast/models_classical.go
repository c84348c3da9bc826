package forecast

import (
	"maps"

	"github.com/promcast/promcast/forecast/internal/arima"
	"github.com/promcast/promcast/forecast/internal/ensemble"
	"github.com/promcast/promcast/forecast/internal/ets"
	"github.com/promcast/promcast/forecast/internal/kalman"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/nnar"
	"github.com/promcast/promcast/forecast/internal/savgol"
)

// classicalModels are those that fit in milliseconds, by name.
var classicalModels = withKalmanModels(map[string]model.Constructor{
	"adaptive-ensemble": ensemble.NewAdaptive,
	"arima":             arima.New,
	"ets":               ets.New,
	"mean-ensemble":     ensemble.NewMean,
	"median-ensemble":   ensemble.NewMedian,
	"naive":             ensemble.NewNaive,
	"nnar":              nnar.New,
	"stratos":           ensemble.NewStratos,
})

// prefilters build models that are also a model.Smoother, by name.
var prefilters = withKalmanModels(map[string]model.Constructor{"savgol": savgol.New})

func withKalmanModels(models map[string]model.Constructor) map[string]model.Constructor {
	maps.Copy(models, kalman.Models())
	return models
}
