package api

import (
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/engine/view"
)

// detail is the past, the future and the reasoning of a series.
type detail struct {
	summary
	Samples        int          `json:"samples"`
	SeasonsSeconds []float64    `json:"seasons_seconds"`
	Waits          []wait       `json:"waits"`
	Weights        []weight     `json:"weights"`
	Horizons       []horizon    `json:"horizons"`
	History        []past       `json:"history"`
	Quantiles      []number     `json:"quantiles"`
	Path           []future     `json:"path"`
	Events         []event      `json:"events"`
	DemandBasis    *demandBasis `json:"demand_basis,omitempty"`
	Snippets       snippets     `json:"snippets"`
}

type demandBasis struct {
	Peak     number `json:"peak"`
	Quantile number `json:"quantile"`
	Weight   number `json:"weight"`
	Gain     number `json:"gain"`
}

type event struct {
	Name   string  `json:"name"`
	Start  int64   `json:"start"`
	End    int64   `json:"end"`
	Factor float64 `json:"factor,omitempty"`
}

type wait struct {
	Reason      string  `json:"reason"`
	SecondsLeft float64 `json:"seconds_left"`
}

type weight struct {
	Member string `json:"member"`
	Share  number `json:"share"`
}

type horizon struct {
	Seconds  float64 `json:"horizon_seconds"`
	Value    number  `json:"value"`
	Coverage number  `json:"coverage"`
	Skill    number  `json:"skill"`
}

type past struct {
	Time     int64  `json:"time"`
	Observed number `json:"observed"`
	Expected number `json:"expected"`
	Lower    number `json:"lower"`
	Upper    number `json:"upper"`
	Demand   number `json:"demand"`
	Anomaly  bool   `json:"anomaly"`
	Burst    bool   `json:"burst"`
}

type future struct {
	Time      int64    `json:"time"`
	Value     number   `json:"value"`
	Quantiles []number `json:"quantiles"`
}

func (a *api) describeSeries(r *request) (any, error) {
	f, index := a.find(r.id)
	if f == nil {
		return nil, a.noSeries(r.id)
	}
	quantiles, err := r.quantiles("quantile", f.Config.Quantiles...)
	if err != nil {
		return nil, err
	}
	seen, ok := a.inspector.Inspect(f.Config.Name, f.Series[index].Labels, quantiles)
	if !ok {
		return nil, a.noSeries(r.id)
	}
	s := seen.Series
	out := detail{
		summary: summarize(f, s, r.now), Samples: s.Samples, SeasonsSeconds: seconds(seen.Seasons), Quantiles: numbers(quantiles),
		Waits:   convert(seen.Waits, describeWait),
		Weights: convert(s.Weights, describeWeight),
		Horizons: convert(s.Horizons, func(h view.Horizon) horizon {
			return horizon{h.Ahead.Seconds(), number(h.Value), number(h.Coverage), number(h.Skill)}
		}),
		History: convert(seen.Past, func(p view.PastPoint) past {
			return past{p.Time.Unix(), number(p.Observed), number(p.Expected), number(p.Lower), number(p.Upper), number(p.Demand), p.Anomaly, p.Burst}
		}),
		Events: convert(seen.Events, func(e forecast.Event) event { return event{e.Name, e.Start.Unix(), e.End.Unix(), e.Factor} }),
		Path: convert(seen.Path, func(h view.Horizon) future {
			return future{s.Time.Add(h.Ahead).Unix(), number(h.Value), numbers(h.Quantiles)}
		}),
	}
	if b := s.DemandBasis; b.Quantile > 0 {
		out.DemandBasis = &demandBasis{number(b.Peak), number(b.Quantile), number(b.Weight), number(b.Gain)}
	}
	out.Snippets, err = writeSnippets(f, index, seen.Past)
	return out, err
}

func (a *api) noSeries(id string) error {
	if slices.ContainsFunc(a.board.Forecasts(), func(f *view.Forecast) bool { return f.Loading }) {
		return refuse(http.StatusNotFound, "promcast is still reading its history, and does not have the series %.100q yet", id)
	}
	return refuse(http.StatusNotFound, "there is no series %.100q here: it may have retired, or belong to another shard", id)
}

// find returns a nil forecast if no series has that ID.
func (a *api) find(id string) (*view.Forecast, int) {
	wanted, err := strconv.ParseUint(id, 16, 64)
	if err != nil {
		return nil, 0
	}
	for _, f := range a.board.Forecasts() {
		for i, series := range f.Series {
			if seriesID(f, series) == wanted {
				return f, i
			}
		}
	}
	return nil, 0
}

func describeWait(w forecast.Wait) wait {
	return wait{strings.Join(w.Reason.Reasons(), ","), w.Left.Seconds()}
}

func describeWeight(w forecast.Weight) weight { return weight{w.Member, number(w.Share)} }
