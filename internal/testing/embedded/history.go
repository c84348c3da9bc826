package embedded

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/prometheus/prometheus/model/histogram"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/promql/parser"
	"github.com/prometheus/prometheus/storage"
)

// Series is a made-up series. Its functions are called in the order of time.
type Series struct {
	// Name is as in PromQL, such as up{job="api"}.
	Name string
	// Value gives the samples, unless Histogram is set.
	Value     func(time.Time) float64
	Histogram func(time.Time) *histogram.Histogram
	// Missing, if set, says when there is no sample.
	Missing func(time.Time) bool
}

// History is series sampled at From and then at each Interval, up to and including To.
type History struct {
	From, To time.Time
	Interval time.Duration
	Series   []Series
}

func (h History) appendTo(db storage.Appendable) error {
	if h.Interval <= 0 {
		return errors.New("a history needs an interval")
	}
	for _, series := range h.Series {
		name, err := parser.NewParser(parser.Options{}).ParseMetric(series.Name)
		if err != nil {
			return fmt.Errorf("%s: %w", series.Name, err)
		}
		appender := db.Appender(context.Background())
		if err := h.appendSeries(appender, name, series); err != nil {
			return errors.Join(fmt.Errorf("%s: %w", series.Name, err), appender.Rollback())
		}
		if err := appender.Commit(); err != nil {
			return err
		}
	}
	return nil
}

func (h History) appendSeries(appender storage.Appender, name labels.Labels, series Series) (err error) {
	var ref storage.SeriesRef
	for t := h.From; err == nil && !t.After(h.To); t = t.Add(h.Interval) {
		switch {
		case series.Missing != nil && series.Missing(t):
		case series.Histogram != nil:
			ref, err = appender.AppendHistogram(ref, name, t.UnixMilli(), series.Histogram(t), nil)
		default:
			ref, err = appender.Append(ref, name, t.UnixMilli(), series.Value(t))
		}
	}
	return err
}
