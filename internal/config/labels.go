package config

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
)

const (
	labelsKey                     = "labels"
	maxLabels, maxLabelValueBytes = 32, 256
)

// takenLabel matches the names that promcast's metrics have, and those that the scrape and the alert rules rely on.
var takenLabel = regexp.MustCompile(`^(__.*|promcast_.*|exported_.*|source_metric|source_hash|forecast|horizon|q|quantile|le|reason|model|window|event|` +
	`unit|page_url|job|instance|pod|alertname|alertstate|severity)$`)

func (e entry) setLabels(f *Forecast) error {
	var all []labels.Label
	for _, key := range slices.Sorted(maps.Keys(e.settings)) {
		name, isLabel := strings.CutPrefix(key, labelsKey+".")
		if !isLabel {
			continue
		}
		v := e.settings[key]
		text, err := v.text()
		switch {
		case err != nil:
			return err
		case !model.LegacyValidation.IsValidLabelName(name):
			return v.errorf("%.60q is not a label name: use letters, digits and _, and start with no digit", name)
		case takenLabel.MatchString(name):
			return v.errorf("promcast, the scrape or the alert rules use the label %q; choose another name", name)
		case len(text) > maxLabelValueBytes || !model.LabelValue(text).IsValid():
			return v.errorf("the value of a label must be up to %d bytes of UTF-8", maxLabelValueBytes)
		case len(all) == maxLabels:
			return v.errorf("a forecast may have up to %d labels", maxLabels)
		case text != "":
			all = append(all, labels.Label{Name: name, Value: text})
		}
	}
	if all != nil {
		f.Labels = labels.New(all...)
	}
	return nil
}
