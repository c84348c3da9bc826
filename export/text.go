package export

import (
	"bufio"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/common/model"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/metrics/exposition"
	"github.com/promcast/promcast/internal/metrics/family"
)

// section is one forecast, with the label text that its families share.
type section struct {
	*view.Forecast
	rows      []row
	horizons  []string // follow Config.Horizons
	quantiles []string // follow Config.Quantiles
}

// row is one series as a scrape sees it.
type row struct {
	*view.Series
	section *section
	labels  string
	status  forecast.Status
}

func newSection(f *view.Forecast, scheme model.EscapingScheme, now time.Time) *section {
	s := &section{Forecast: f, rows: make([]row, len(f.Series))}
	for i, text := range exposition.LabelTexts(f, scheme) {
		s.rows[i] = row{Series: f.Series[i], section: s, labels: text, status: f.Series[i].StatusAt(now)}
	}
	for _, ahead := range f.Config.Horizons {
		s.horizons = append(s.horizons, exposition.Pair(exposition.HorizonLabel, model.Duration(ahead).String()))
	}
	for _, q := range f.Config.Quantiles {
		s.quantiles = append(s.quantiles, exposition.Pair(exposition.QuantileLabel, strconv.FormatFloat(q, 'f', -1, 64)))
	}
	return s
}

func (s *section) exports(name string) bool {
	if s.Config.Metrics == nil {
		return slices.Contains(family.Default(), name)
	}
	return s.Config.Metrics[name]
}

// writeForecasts goes family by family, since the text format wants each in one piece.
func writeForecasts(out *bufio.Writer, forecasts []*view.Forecast, scheme model.EscapingScheme, now time.Time) error {
	sections := make([]*section, len(forecasts))
	for i, f := range forecasts {
		sections[i] = newSection(f, scheme, now)
	}
	for _, g := range gauges {
		w := &gaugeWriter{out: out, gauge: g, reasons: map[forecast.Status][]string{}, members: map[string]string{}}
		for _, s := range sections {
			if !s.exports(g.name) {
				continue
			}
			for i := 0; i < len(s.rows) && w.err == nil; i++ {
				g.samples(w, &s.rows[i])
			}
		}
		if w.err != nil {
			return w.err
		}
	}
	return nil
}

// gaugeWriter writes the samples of one family, and its header before the first.
type gaugeWriter struct {
	gauge
	out   *bufio.Writer
	line  []byte
	begun bool
	err   error
	// Label text that many series share.
	reasons map[forecast.Status][]string
	members map[string]string
}

// sample writes one line, unless the value is unknown. Each extra label comes from exposition.Pair.
func (w *gaugeWriter) sample(r *row, value float64, extra ...string) {
	if math.IsNaN(value) || w.err != nil {
		return
	}
	line := w.line[:0]
	if !w.begun {
		w.begun = true
		line = append(line, "# HELP "+w.name+" "+w.help+"\n# TYPE "+w.name+" gauge\n"...)
	}
	line = append(append(append(line, w.name...), '{'), r.labels...)
	for _, label := range extra {
		line = append(line, label...)
	}
	line = strconv.AppendFloat(append(line, "} "...), value, 'g', -1, 64)
	line = append(line, '\n')
	_, w.err = w.out.Write(line)
	w.line = line
}
