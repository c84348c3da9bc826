package promapi

import (
	"math"
	"slices"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/metrics/family"
	"github.com/promcast/promcast/internal/query/selector"
)

// load returns the series that matchers pick and that have samples in a window, sorted by labels.
func (r *request) load(matchers selector.Selector, w window) ([]*track, error) {
	clamp := func(t int64) int64 { return min(max(t, earliest), latest) }
	if w.first < earliest {
		w.stride = 0
	}
	w.from, w.first, w.to = clamp(w.from), clamp(w.first), clamp(w.to)
	var all []*track
	err := r.eachSelection(matchers, time.UnixMilli(w.from), func(s *selection) error {
		l := &loader{request: r, selection: s, window: &w, step: s.Config.Learner.Step.Milliseconds()}
		err := l.load()
		all = append(all, slices.DeleteFunc(l.tracks, func(t *track) bool { return len(t.points) == 0 })...)
		return err
	})
	slices.SortFunc(all, func(a, b *track) int { return labels.Compare(a.labels, b.labels) })
	return all, err
}

// loader loads one selection.
type loader struct {
	*request
	*selection
	window *window
	step   int64 // milliseconds
	tracks []*track
}

func (l *loader) load() error {
	if err := l.hold(samplesInLabels * len(l.series) * (len(l.past) + len(l.quantiles))); err != nil {
		return err
	}
	if err := l.loadPast(); err != nil {
		return err
	}
	return l.loadPath()
}

func (l *loader) newTrack(series labels.Labels) *track {
	t := &track{window: l.window, request: l.request, labels: series}
	l.tracks = append(l.tracks, t)
	return t
}

func (l *loader) newRange() view.Range {
	return view.Range{Forecast: l.Config.Name, From: time.UnixMilli(l.window.first), To: time.UnixMilli(l.window.to)}
}

// pastOf is the past of one series, with a track for each metric.
type pastOf struct {
	*picked
	tracks []*track
	// newestAt is the time of the step that /metrics shows, in Unix milliseconds.
	newestAt int64
}

// loadPast takes the newest step from what /metrics shows, so a query about the present reads and replays nothing.
func (l *loader) loadPast() error {
	if len(l.past) == 0 {
		return nil
	}
	older, until := l.newRange(), int64(0)
	all, withOlder := make([]pastOf, len(l.series)), []*pastOf(nil)
	for i := range all {
		p := &all[i]
		p.picked, p.newestAt = &l.series[i], latest
		for _, m := range l.past {
			p.tracks = append(p.tracks, l.newTrack(p.labels(m.name, "")))
		}
		if p.newest != nil && !p.newest.Time.IsZero() {
			p.newestAt = p.newest.Time.UnixMilli()
		}
		if l.window.first < p.newestAt {
			older.Series, withOlder, until = append(older.Series, p.source), append(withOlder, p), max(until, p.newestAt-1)
		}
		if err := l.Check(); err != nil {
			return err
		}
	}
	if len(withOlder) > 0 {
		older.To = time.UnixMilli(min(until, l.window.to))
		if err := l.loadOlder(older, withOlder); err != nil {
			return err
		}
	}
	for i := range all {
		if err := l.finish(&all[i]); err != nil {
			return err
		}
	}
	return nil
}

func (l *loader) loadOlder(older view.Range, series []*pastOf) error {
	if l.Loading {
		l.warn("forecast %q is still reading its history", l.Config.Name)
	}
	read := l.timeline.Replayed
	if len(l.past) == 1 && l.past[0].name == family.Observed {
		read = l.timeline.Observed
	}
	return read(l.request, older, func(i int, step *view.Step) error {
		if at := step.Time * 1000; at < series[i].newestAt {
			return l.addStep(series[i], step, at, at+l.step)
		}
		return nil
	})
}

func (l *loader) addStep(p *pastOf, step *view.Step, from, until int64) error {
	for j, m := range l.past {
		if err := p.tracks[j].add(from, until, m.value(step)); err != nil {
			return err
		}
	}
	return nil
}

// finish adds the newest step, which holds until now, or ends the tracks of a series that has none.
func (l *loader) finish(p *pastOf) error {
	if p.newestAt == latest {
		for _, t := range p.tracks {
			if err := t.end(t.until); err != nil {
				return err
			}
		}
		return nil
	}
	step, now := view.StepOf(&p.newest.Result), max(l.now.UnixMilli(), p.newestAt)+1
	staleAt := max(p.newest.StaleAt.UnixMilli()+1, p.newestAt)
	if staleAt > p.newestAt {
		if err := l.addStep(p, &step, p.newestAt, min(staleAt, now)); err != nil || staleAt >= now {
			return err
		}
		step.Observed = math.NaN() // no step has come since
	}
	step.Ready = false
	return l.addStep(p, &step, staleAt, now)
}

func (l *loader) loadPath() error {
	ahead := l.newRange()
	var tracks [][]*track
	for i := range l.series {
		if p := &l.series[i]; len(l.quantiles) > 0 && p.hasPath() {
			own := make([]*track, len(l.quantiles))
			for j, q := range l.quantiles {
				own[j] = l.newTrack(p.labels(pathMetric, quantileText(q)))
			}
			ahead.Series, tracks = append(ahead.Series, p.source), append(tracks, own)
		}
	}
	if len(tracks) == 0 {
		return nil
	}
	spacing := max(l.step, time.Minute.Milliseconds()) // the most between two points
	return l.timeline.Path(l.request, ahead, l.quantiles, func(i int, unix int64, values []float64) error {
		for j, t := range tracks[i] {
			if err := t.add(unix*1000, unix*1000+spacing, values[j]); err != nil {
				return err
			}
		}
		return nil
	})
}
