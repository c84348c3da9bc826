package forecast

import (
	"maps"

	"github.com/promcast/promcast/forecast/internal/arima"
	"github.com/promcast/promcast/forecast/internal/compose"
	"github.com/promcast/promcast/forecast/internal/ensemble"
	"github.com/promcast/promcast/forecast/internal/ets"
	"github.com/promcast/promcast/forecast/internal/kalman"
	"github.com/promcast/promcast/forecast/internal/model"
	"github.com/promcast/promcast/forecast/internal/nnar"
	"github.com/promcast/promcast/forecast/internal/savgol"
)

// classicalModels are those that fit in milliseconds, by name.
var classicalModels = withKalmanModels(map[string]model.Constructor{
	"adaptive-ensemble": compose.SeasonallyAdjusted(ensemble.NewAdaptive),
	"arima":             compose.SeasonallyAdjusted(arima.New),
	"ets":               compose.SeasonallyAdjusted(ets.New),
	"mean-ensemble":     compose.SeasonallyAdjusted(ensemble.NewMean),
	"median-ensemble":   compose.SeasonallyAdjusted(ensemble.NewMedian),
	"naive":             ensemble.NewNaive,
	"nnar":              compose.SeasonallyAdjusted(nnar.New),
	"stratos":           ensemble.NewStratos,
})

// prefilters build models that are also a model.Smoother, by name.
var prefilters = withKalmanModels(map[string]model.Constructor{"savgol": savgol.New})

func withKalmanModels(models map[string]model.Constructor) map[string]model.Constructor {
	maps.Copy(models, kalman.Models())
	return models
}
