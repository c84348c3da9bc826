package archive

import (
	"errors"
	"maps"
	"slices"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
)

// Lineage reads an expression's archive together with those of the expressions that it continues.
type Lineage struct {
	readers []*Reader
	// renamed gives, for each continued archive, the old labels by the text of the new ones.
	renamed []map[string]labels.Labels
}

// Listings caches the series of continued archives, since listing one reads it whole.
type Listings map[*Archive][]labels.Labels

// OpenLineage opens archives, of which the first is the expression's own. series are all that it has now.
func OpenLineage(archives []*Archive, series []labels.Labels, cache Listings) (*Lineage, error) {
	l := &Lineage{}
	for i, a := range archives {
		r, err := a.Open()
		if err != nil {
			return nil, errors.Join(err, l.Close())
		}
		if l.readers = append(l.readers, r); i == 0 {
			continue
		}
		if cache[a] == nil {
			listed, err := r.List()
			if err != nil {
				return nil, errors.Join(err, l.Close())
			}
			for _, old := range listed {
				cache[a] = append(cache[a], old.Labels)
			}
		}
		l.renamed = append(l.renamed, pair(series, cache[a]))
	}
	return l, nil
}

// Continued counts the series that have a predecessor.
func (l *Lineage) Continued() int {
	all := map[string]labels.Labels{}
	for _, renamed := range l.renamed {
		maps.Copy(all, renamed)
	}
	return len(all)
}

// History returns that of a series and its predecessors. Where they overlap, its own wins.
func (l *Lineage) History(series labels.Labels) (History, error) {
	h, err := l.readers[0].History(series)
	for i := 0; i < len(l.renamed) && err == nil; i++ {
		if old, found := l.renamed[i][series.String()]; found {
			var earlier History
			earlier, err = l.readers[i+1].History(old)
			h.Merge(earlier)
		}
	}
	return h, err
}

// Close releases the files, and returns their damage as Reader.Damage does.
func (l *Lineage) Close() (damage error) {
	for _, r := range l.readers {
		damage = errors.Join(damage, r.Damage())
		r.Close()
	}
	return damage
}

// pair finds the old series that each new one continues: that with the same
// labels, or else the only one that agrees with it, and with no other new
// series, on the labels that both expressions give. The metric's name does not count.
func pair(series, old []labels.Labels) map[string]labels.Labels {
	shared := slices.DeleteFunc(labelNames(series), func(name string) bool { return name == model.MetricNameLabel })
	oldNames := labelNames(old)
	shared = slices.DeleteFunc(shared, func(name string) bool { return !slices.Contains(oldNames, name) })
	group := func(all []labels.Labels, key func(labels.Labels) string) map[string][]labels.Labels {
		groups := map[string][]labels.Labels{}
		for _, l := range all {
			groups[key(l)] = append(groups[key(l)], l)
		}
		return groups
	}
	pairs := map[string]labels.Labels{}
	byShared := func(l labels.Labels) string { return l.MatchLabels(true, shared...).String() }
	for _, key := range []func(labels.Labels) string{byShared, labels.Labels.String} {
		predecessors := group(old, key)
		for k, successors := range group(series, key) {
			if len(successors) == 1 && len(predecessors[k]) == 1 {
				pairs[successors[0].String()] = predecessors[k][0]
			}
		}
	}
	return pairs
}

func labelNames(all []labels.Labels) []string {
	names := map[string]bool{}
	for _, series := range all {
		series.Range(func(l labels.Label) { names[l.Name] = true })
	}
	return slices.Collect(maps.Keys(names))
}
