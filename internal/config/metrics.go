package config

import (
	"slices"

	"github.com/promcast/promcast/internal/metrics/family"
)

// usualFamilies stands for family.Default in the metrics setting.
const usualFamilies = "default"

func familySet(names ...string) map[string]bool {
	if slices.Contains(names, usualFamilies) {
		names = slices.Concat(names, family.Default())
	}
	set := map[string]bool{}
	for _, name := range names {
		set[name] = true
	}
	delete(set, usualFamilies)
	return set
}

func setMetrics(f *Forecast, v value) error {
	choices := append([]string{usualFamilies}, family.All()...)
	names, err := list(v, maxListItems, func(item value) (string, error) { return item.choice(choices...) })
	f.Metrics = familySet(names...)
	return err
}
