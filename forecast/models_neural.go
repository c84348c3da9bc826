package forecast

import "github.com/promcast/promcast/forecast/internal/model"

// neuralModels are those that take seconds to train, by name.
var neuralModels = map[string]model.Constructor{}
