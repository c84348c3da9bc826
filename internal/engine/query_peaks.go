package engine

import (
	"slices"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/engine/view"
)

// Outlooks implements view.Planner. It keeps nothing: a series without peaks gets a model for this call alone.
func (e *Engine) Outlooks(p view.Pacer, asked view.OutlookQuery) ([]view.Outlook, error) {
	outlooks := slices.Repeat([]view.Outlook{{Peak: view.Peak{Unknown: view.ErrPeakPending}}}, len(asked.Series))
	r := view.Range{Forecast: asked.Forecast}
	for _, s := range asked.Series {
		r.Series = append(r.Series, s.Labels)
	}
	q := e.newQuery(p, r)
	if q == nil {
		return outlooks, nil
	}
	unfitted := &query{env: q.env, Pacer: p, last: q.last}
	for i, m := range q.tracked {
		if entry, place := q.peaks.entry(m.labels), q.places[i]; entry != nil && entry.model != nil {
			outlooks[place] = m.outlook(entry.model, asked, asked.Series[place])
		} else {
			unfitted.tracked, unfitted.places = append(unfitted.tracked, m), append(unfitted.places, place)
		}
		if err := q.Check(); err != nil {
			return nil, err
		}
	}
	if len(unfitted.tracked) == 0 {
		return outlooks, nil
	}
	return outlooks, unfitted.fitPeaks(func(i int, model *forecast.PeakModel, err error) {
		place := unfitted.places[i]
		if outlooks[place].Unknown = err; err == nil {
			outlooks[place] = unfitted.tracked[i].outlook(model, asked, asked.Series[place])
		}
	})
}

func (m *trackedSeries) outlook(model *forecast.PeakModel, asked view.OutlookQuery, s *view.Series) view.Outlook {
	o := view.Outlook{Peak: peakOf(model, asked.From, asked.Window, asked.Quantiles)}
	if asked.Daily {
		o.Past = model.History()
	}
	if o.Unknown != nil {
		return o
	}
	if o.Values = atLeastLive(o.Values, s); asked.Daily {
		o.Future, _ = model.DailyPeaks(asked.From, asked.Window, asked.Quantiles) // it fails as Peak does
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	for i := 0; i < len(o.Values) && m.replicas != nil; i++ {
		o.Replicas = append(o.Replicas, m.replicas.Needed(o.Values[i]))
	}
	return o
}

// followPeaks goes on where the path of a series' own model ends, as far as its longest known peak window.
func (q *pathQuery) followPeaks(m *trackedSeries, near path) error {
	entry := q.peaks.entry(m.labels)
	if entry == nil || entry.model == nil || near.origin.IsZero() || !near.end.Before(q.to) {
		return nil
	}
	now := q.engine.options.Now()
	for _, window := range slices.Backward(q.config.Peaks) {
		at, err := entry.model.Path(now, window, q.quantiles)
		if err != nil {
			continue
		}
		// A point a minute, or at every step if those are longer. The end is always one.
		stride, end := int64(max(time.Minute/q.step, 1)*q.step/time.Second), min(q.to.Unix(), q.floor(now.Add(window+q.step)).Unix())
		values, t := q.values[:len(q.quantiles)], max(near.end.Unix(), q.from.Unix()-stride)
		for visited := 1; t < end; visited++ {
			t = min(t-t%stride+stride, end)
			at(unix(t), values)
			if err = q.visit(near.place, t, values); err == nil && visited%stepsInCheck == 0 {
				err = q.Check()
			}
			if err != nil {
				return err
			}
		}
		break
	}
	return nil
}
