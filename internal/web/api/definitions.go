package api

import "github.com/promcast/promcast/internal/teams"

// definition is a team's file or resource, without its text.
type definition struct {
	Kind      string   `json:"kind"`
	ID        string   `json:"id"`
	Error     string   `json:"error,omitempty"`
	Forecasts []string `json:"forecasts"`
}

func (a *api) listDefinitions(*request) (any, error) {
	var statuses []teams.Status
	if a.definitions != nil {
		statuses = a.definitions()
	}
	return map[string]any{"definitions": convert(statuses, func(s teams.Status) definition {
		return definition{string(s.Kind), s.ID, s.Error, append([]string{}, s.Forecasts...)}
	})}, nil
}
