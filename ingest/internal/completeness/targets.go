package completeness

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
)

// Select reads raw series from one time to another.
type Select func(from, to int64, matchers ...*labels.Matcher) ([]Raw, error)

// maxPatternBytes keeps a matcher cheaper than the series that it saves.
const maxPatternBytes = 16 << 10

// targetState is what up says of the target of a series in a gap.
type targetState uint8

const (
	unknown targetState = iota
	scraped
	// overdue is an up that stopped when the series did.
	overdue
	down
	removed
)

func (g *gap) target(t int64) targetState {
	switch i := g.up.at(t); {
	case i < 0:
		return unknown
	case g.up.isStaleMarker(i):
		if g.up.Times[i] < g.from {
			return unknown
		}
		return removed
	case g.up.Values[i] == 0:
		return down
	case g.up.Times[i] <= g.from+g.overdueAfter && t-g.up.Times[i] > g.overdueAfter:
		return overdue
	}
	return scraped
}

type targetKey struct{ job, instance string }

func targetOf(series labels.Labels) targetKey {
	return targetKey{series.Get(model.JobLabel), series.Get(model.InstanceLabel)}
}

// addTargets reads up for the series that have gaps. Most reads have none.
func addTargets(gaps []gap, read Select, first, last int64) error {
	jobs, instances, from := map[string]bool{}, map[string]bool{}, last
	for _, g := range gaps {
		if key := targetOf(g.series.Labels); g.before >= 0 && key.instance != "" {
			jobs[key.job], instances[key.instance], from = true, true, min(from, g.from-g.interval)
		}
	}
	if len(instances) == 0 {
		return nil
	}
	matchers := []*labels.Matcher{labels.MustNewMatcher(labels.MatchEqual, model.MetricNameLabel, "up")}
	matchers = appendOneOf(appendOneOf(matchers, model.JobLabel, jobs), model.InstanceLabel, instances)
	all, err := read(max(from, first), last, matchers...)
	if err != nil {
		return err
	}
	targets := map[targetKey][]Raw{}
	for _, up := range all {
		targets[targetOf(up.Labels)] = append(targets[targetOf(up.Labels)], up)
	}
	for i := range gaps {
		g := &gaps[i]
		// A remembered up competes too, since a namesake elsewhere must not take its place.
		best := g.up
		for _, up := range targets[targetOf(g.series.Labels)] {
			if len(best.Times) == 0 || agreement(up.Labels, g.series.Labels) >= agreement(best.Labels, g.series.Labels) {
				best = up
			}
		}
		g.up = best.after(g.up)
	}
	return nil
}

func appendOneOf(matchers []*labels.Matcher, name string, values map[string]bool) []*labels.Matcher {
	quoted := slices.Sorted(maps.Keys(values))
	for i := range quoted {
		quoted[i] = regexp.QuoteMeta(quoted[i])
	}
	pattern := strings.Join(quoted, "|")
	if len(pattern) > maxPatternBytes {
		return matchers
	}
	if matcher, err := labels.NewMatcher(labels.MatchRegexp, name, pattern); err == nil {
		return append(matchers, matcher)
	}
	return matchers
}

// agreement counts common labels. It tells apart targets with the same job and
// instance, such as those of two clusters, while honor_labels may have replaced some.
func agreement(up, series labels.Labels) (n int) {
	up.Range(func(l labels.Label) {
		if series.Get(l.Name) == l.Value {
			n++
		}
	})
	return n
}

// targetAround returns the samples of up that tell its state at the gap's marker and at t.
func (g *gap) targetAround(t int64) Raw {
	kept := Raw{Labels: g.up.Labels}
	for _, i := range slices.Compact([]int{g.up.at(min(g.marked, t)), g.up.at(t)}) {
		if i >= 0 {
			kept.Times, kept.Values = append(kept.Times, g.up.Times[i]), append(kept.Values, g.up.Values[i])
		}
	}
	return kept
}
