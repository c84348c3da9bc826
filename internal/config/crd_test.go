package config

import (
	"os"
	"slices"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/promcast/promcast/forecast"
)

type openAPISchema struct {
	Properties map[string]openAPISchema
	Enum       []string
}

// A Forecast resource must take every setting that a team may give.
func TestResourceSchemaHasEverySetting(t *testing.T) {
	text, err := os.ReadFile("../../examples/helm/promcast/crds/forecasts.yaml")
	if err != nil {
		t.Fatal(err)
	}
	var crd struct {
		Spec struct {
			Versions []struct {
				Schema map[string]openAPISchema
			}
		}
	}
	if err := yaml.Unmarshal(text, &crd); err != nil {
		t.Fatal(err)
	}
	spec := crd.Spec.Versions[0].Schema["openAPIV3Schema"].Properties["spec"].Properties
	keys := []string{"name", "scaling.policy_file"}
	for key, schema := range spec {
		if len(schema.Properties) == 0 {
			keys = append(keys, key)
		}
		for inner := range schema.Properties {
			keys = append(keys, key+"."+inner)
		}
	}
	for _, s := range settings {
		if !slices.Contains(keys, s.key) {
			t.Errorf("the schema lacks %s", s.key)
		}
	}
	equal(t, "models", slices.Sorted(slices.Values(spec["model"].Enum)), slices.Sorted(slices.Values(forecast.Models())))
}
