package exposition

import (
	"fmt"
	"slices"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/engine/view"
)

// Labels returns the labels that each series of a forecast has in /metrics,
// for a scraper that takes names in UTF-8.
func Labels(f *view.Forecast) []labels.Labels {
	w := labelWriter{forecast: f.Config.Name, own: f.Config.Labels, scheme: model.NoEscaping, keepName: hasSeveralNames(f.Series)}
	all := make([]labels.Labels, len(f.Series))
	var served []string
	for i, series := range f.Series {
		text, intact := w.write(series.Labels)
		own := append(slices.Clip(w.kept), labels.Label{Name: forecastLabel, Value: validUTF8(w.forecast)})
		if !intact && served == nil {
			served = LabelTexts(f, w.scheme)
		}
		if !intact && served[i] != text {
			own = append(own, labels.Label{Name: hashLabel, Value: fmt.Sprintf("%016x", labels.StableHash(series.Labels))})
		}
		all[i] = labels.New(own...)
	}
	return all
}
