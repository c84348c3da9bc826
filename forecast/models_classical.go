package forecast

import "github.com/promcast/promcast/forecast/internal/model"

// classicalModels are those that fit in milliseconds, by name.
var classicalModels = map[string]model.Constructor{}

// prefilters build models that are also a model.Smoother, by name.
var prefilters = map[string]model.Constructor{}
