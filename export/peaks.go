package export

import (
	"strconv"

	"github.com/promcast/promcast/internal/config/spec"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/metrics/exposition"
)

// perWindow calls write for each peak window, with a row that leaves the label window free.
func perWindow(write func(w *gaugeWriter, r *row, peak view.Peak, window string)) sampler {
	return func(w *gaugeWriter, r *row) {
		if r.section.Peaks == nil {
			return
		}
		own := *r
		own.labels = exposition.Without(r.labels, exposition.WindowLabel)
		for i, peak := range r.section.Peaks.PeaksOf(r.Series) {
			write(w, &own, peak, exposition.Pair(exposition.WindowLabel, spec.Days(r.section.Config.Peaks[i])))
		}
	}
}

func peakValues(w *gaugeWriter, r *row, peak view.Peak, window string) {
	quantiles := r.section.Config.PeakQuantiles()
	for i, value := range peak.Values {
		w.sample(r, value, window, exposition.Pair(exposition.QuantileLabel, strconv.FormatFloat(quantiles[i], 'f', -1, 64)))
	}
}

func peakStatus(w *gaugeWriter, r *row, peak view.Peak, window string) {
	if peak.Unknown != nil {
		w.sample(r, 1, window, exposition.Pair(exposition.ReasonLabel, peak.Reason()))
	}
}
