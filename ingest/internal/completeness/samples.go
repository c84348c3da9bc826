package completeness

import (
	"cmp"
	"maps"
	"slices"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/ingest/internal/lineage"
)

// maxStopped bounds the raw series that a Tracker remembers, at about 500 bytes each.
const maxStopped = 100_000

// stopped is a raw series as it was before a gap. A later read no longer reaches back to it.
type stopped struct {
	series, up Raw
	// seen is the end of the last read that found the gap, and open says whether it lasted until then.
	seen int64
	open bool
	// arrived is the end of the last read that found samples which an earlier one had lacked.
	arrived int64
}

// hasGained reports whether a series now has samples that were due, and missing, when it was last read.
func (s *stopped) hasGained(now *Raw) bool {
	i := now.at(s.seen)
	return i >= 0 && now.Times[i] > s.series.Times[len(s.series.Times)-1]
}

// Sampled is an input with its raw series, read from Margin before its first window.
type Sampled struct {
	*lineage.Input
	Series []Raw
}

// CheckSamples judges rows by their raw samples.
func (t *Tracker) CheckSamples(grid Grid, inputs []Sampled, rows []Row, read Select) error {
	t.rewind(grid)
	for n, in := range inputs {
		e := &evidence{Sampled: in, input: n, grid: grid}
		e.grid.Start -= in.Offset.Milliseconds()
		gaps := t.gapsOf(e)
		if err := addTargets(gaps, read, e.grid.Start-(in.Window+Margin).Milliseconds(), e.grid.end()); err != nil {
			return err
		}
		t.addLosses(e, gaps)
		if len(e.groups) == 0 {
			continue
		}
		for i := range rows {
			if g := e.groups[in.GroupOfResult(rows[i].Labels)]; g != nil {
				key, w := t.watch(n, &rows[i], grid.Start)
				(&checker{evidence: e, group: g, watch: w, steps: grid}).row(&rows[i])
				t.keep(key, w)
			}
		}
	}
	return nil
}

// evidence is what the raw series of one input lack.
type evidence struct {
	Sampled
	input int
	// grid has the ends of the windows.
	grid Grid
	// groups has only those with a loss.
	groups map[string]*group
}

// group is the raw series behind one or more result series.
type group struct {
	series []*Raw
	// losses and weights are by step, and weights are filled when they are first needed.
	losses  [][]loss
	weights map[int]float64
}

// selects reports whether a remembered series is among those that the read asked for.
func (e *evidence) selects(key rawKey, s *stopped) bool {
	mismatch := func(m *labels.Matcher) bool { return !m.Matches(s.series.Labels.Get(m.Name)) }
	return key.input == e.input && !slices.ContainsFunc(e.Selector.LabelMatchers, mismatch)
}

// gapsOf also adds what is remembered to the input's series.
func (t *Tracker) gapsOf(e *evidence) []gap {
	remembered := map[string]*stopped{}
	for key, s := range t.stopped {
		if e.selects(key, s) {
			remembered[key.labels] = s
		}
	}
	memories := map[int]*stopped{}
	if len(remembered) > 0 {
		e.Series = slices.Clone(e.Series)
		var key []byte
		for i := range e.Series {
			if key = e.Series[i].Labels.Bytes(key); remembered[string(key)] != nil {
				memories[i] = remembered[string(key)]
				delete(remembered, string(key))
			}
		}
		for _, s := range remembered {
			memories[len(e.Series)], e.Series = s, append(e.Series, Raw{})
		}
	}
	var gaps []gap
	for i := range e.Series {
		s, known := memories[i], len(gaps)
		if s != nil {
			e.Series[i] = e.Series[i].after(s.series)
		}
		gaps = findGaps(gaps, &e.Series[i], e.Input, e.grid.Start, e.grid.end())
		for j := known; j < len(gaps) && s != nil; j++ {
			g := &gaps[j]
			if g.up, g.arrived = s.up, s.arrived; s.open && s.hasGained(g.series) {
				g.arrived = e.grid.end()
			}
			g.lagging = e.grid.end()-g.arrived <= g.overdueAfter
		}
	}
	return gaps
}

// addLosses turns gaps into the losses of each step, and remembers the series that they are in, and no others.
func (t *Tracker) addLosses(e *evidence, gaps []gap) {
	grid, window := e.grid, e.Window.Milliseconds()
	e.groups = map[string]*group{}
	maps.DeleteFunc(t.stopped, func(key rawKey, s *stopped) bool { return s.seen <= grid.end() && e.selects(key, s) })
	// Losses with the same onset then follow one another.
	slices.SortStableFunc(gaps, func(a, b gap) int { return cmp.Compare(a.from, b.from) })
	for i := range gaps {
		g := &gaps[i]
		var into *group
		visit := func(from, to int64) {
			for step := max(grid.index(from), 0); step < grid.Steps && grid.time(step) < to; step++ {
				if l, ok := g.lossAt(grid.time(step), e.Input); ok {
					if into == nil {
						into = e.groupOf(g.series)
					}
					l.onset = grid.time(grid.index(l.onset)) + e.Offset.Milliseconds()
					into.losses[step] = merge(into.losses[step], l)
				}
			}
		}
		if g.marked != never && g.target(g.marked) != down {
			visit(g.from, g.marked)
			continue
		}
		if g.before >= 0 {
			visit(g.from, min(g.to, g.from+longLimit))
		}
		if g.to != never {
			visit(g.to, g.to+window)
		}
		// A gap that the window's start has yet to reach will count later.
		if g.before >= 0 && (into != nil || g.to != never) && g.to > grid.end()-window-Margin.Milliseconds() && len(t.stopped) < maxStopped {
			t.stopped[rawKey{e.input, string(g.series.Labels.Bytes(nil))}] = &stopped{
				series: g.series.tail(g.before), up: g.targetAround(grid.end()), seen: grid.end(), open: g.to == never, arrived: g.arrived,
			}
		}
	}
	for i := 0; i < len(e.Series) && len(e.groups) > 0; i++ {
		if g := e.groups[e.GroupOfRaw(e.Series[i].Labels)]; g != nil {
			g.series = append(g.series, &e.Series[i])
		}
	}
}

func (e *evidence) groupOf(series *Raw) *group {
	key := e.GroupOfRaw(series.Labels)
	if e.groups[key] == nil {
		e.groups[key] = &group{losses: make([][]loss, e.grid.Steps), weights: map[int]float64{}}
	}
	return e.groups[key]
}

// merge adds a loss to a like one among the last few, so that a step has few of them however many series it lacks.
func merge(losses []loss, l loss) []loss {
	for i := max(len(losses)-8, 0); i < len(losses); i++ {
		if like := &losses[i]; like.onset == l.onset && like.cause == l.cause && like.late == l.late && like.lagging == l.lagging && like.repeated == l.repeated {
			like.weight, like.missing, like.series = like.weight+l.weight, like.missing+l.missing, like.series+l.series
			return losses
		}
	}
	return append(losses, l)
}

// sampled returns the newest sample of a series at t, if the series has neither ended nor fallen silent by then.
func (e *evidence) sampled(r *Raw, t int64) (int, bool) {
	i := r.at(t)
	if i < 0 || r.isStaleMarker(i) || t-r.Times[i] >= e.Window.Milliseconds() {
		return i, false
	}
	_, overdueAfter := r.scrapeInterval(i, e.Window)
	if e.Use == lineage.Instant {
		overdueAfter *= 2
	}
	return i, overdueAfter == 0 || t-r.Times[i] <= overdueAfter
}

// sampledWeight is the weight of the series of a group that are being sampled.
func (e *evidence) sampledWeight(g *group, step int) float64 {
	sum, known := g.weights[step]
	if !known {
		for _, r := range g.series {
			if i, ok := e.sampled(r, e.grid.time(step)); ok {
				sum += r.weight(i, e.Counter)
			}
		}
		g.weights[step] = sum
	}
	return sum
}

// allStopped reports whether the input has several series, and none is being sampled at a step.
func (e *evidence) allStopped(step int) bool {
	for i := range e.Series {
		if _, ok := e.sampled(&e.Series[i], e.grid.time(step)); ok {
			return false
		}
	}
	return len(e.Series) > 1
}
