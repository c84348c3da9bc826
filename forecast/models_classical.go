package forecast

import (
	"github.com/promcast/promcast/forecast/internal/arima"
	"github.com/promcast/promcast/forecast/internal/model"
)

// classicalModels are those that fit in milliseconds, by name.
var classicalModels = map[string]model.Constructor{
	"arima": arima.New,
}

// prefilters build models that are also a model.Smoother, by name.
var prefilters = map[string]model.Constructor{}
