package remoteread

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
)

// Remote read adds the server's external labels to every series, and queries
// on the server do not. Left in, they would keep a forecast from joining its
// source, and split a series in two when another replica answers. The protocol
// does not mark them, but matchers see only stored labels: a series that comes
// back with a label it was asked to lack has it from outside.

// maxChecked bounds the memory of what has been probed.
const maxChecked = 10_000

// externalLabels remembers which label names a server adds.
type externalLabels struct {
	mutex   sync.Mutex
	names   []string
	checked map[suspect]bool
}

// suspect is a label that all series of a selector had, as an external one would.
type suspect struct {
	selector [sha256.Size]byte
	label    string
}

func (e *externalLabels) known() []string {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	return slices.Clone(e.names)
}

func (e *externalLabels) cleared(s suspect) bool {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	return e.checked[s]
}

func (e *externalLabels) record(s suspect, external bool) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if e.checked == nil || len(e.checked) >= maxChecked {
		e.checked = map[suspect]bool{}
	}
	if !external {
		e.checked[s] = true
	} else if !slices.Contains(e.names, s.label) {
		e.names = append(e.names, s.label)
	}
}

// fetchStored returns series with the labels that the server stores, in no order.
func (c *Client) fetchStored(ctx context.Context, r request, spent *usage, s selector) ([]*series, reply, error) {
	before := *spent
	external := c.external.known()
	got, err := c.fetch(ctx, r, spent, partition(s, external)...)
	if err != nil {
		return nil, got, err
	}
	more, err := c.findExternal(ctx, s, slices.Concat(got.results...), external)
	if err != nil {
		return nil, got, err
	}
	if len(more) > 0 {
		*spent = before
		external = append(external, more...)
		if got, err = c.fetch(ctx, r, spent, partition(s, external)...); err != nil {
			return nil, got, err
		}
	}
	return strip(got.results, external), got, nil
}

// partition returns a selector for the series that store none of the labels,
// and then one for the series that store each.
func partition(s selector, external []string) []selector {
	parts := []selector{s}
	for _, name := range external {
		parts[0] = parts[0].and(name, "")
		parts = append(parts, s.and(name, "(?s).+"))
	}
	return parts
}

// strip removes from the results of a partition the labels that are not stored.
func strip(results [][]*series, external []string) []*series {
	if len(external) == 0 {
		return results[0]
	}
	stored := map[string][]string{}
	for i, name := range external {
		for _, s := range results[i+1] {
			key := string(s.labels.Bytes(nil))
			stored[key] = append(stored[key], name)
		}
	}
	builder := labels.NewBuilder(labels.EmptyLabels())
	for i, result := range results {
		for _, s := range result {
			var keep []string
			if i > 0 {
				keep = stored[string(s.labels.Bytes(nil))]
			}
			builder.Reset(s.labels)
			for _, name := range external {
				if !slices.Contains(keep, name) {
					builder.Del(name)
				}
			}
			s.labels = builder.Labels()
		}
	}
	return slices.Concat(results...)
}

// findExternal probes the labels that all the series have, once for each
// selector, and returns the external ones that were not known.
func (c *Client) findExternal(ctx context.Context, s selector, all []*series, known []string) ([]string, error) {
	if len(all) == 0 {
		return nil, nil
	}
	var found []string
	digest := sha256.Sum256(fmt.Append(nil, s))
	for _, name := range sharedNames(all) {
		candidate := suspect{selector: digest, label: name}
		if slices.Contains(known, name) || c.external.cleared(candidate) {
			continue
		}
		external, err := c.probe(ctx, s, name, all[0].times[0])
		if err != nil {
			return nil, err
		}
		c.external.record(candidate, external)
		if external {
			found = append(found, name)
		}
	}
	return found, nil
}

func sharedNames(all []*series) []string {
	var names []string
	all[0].labels.Range(func(label labels.Label) {
		lacks := func(s *series) bool { return !s.labels.Has(label.Name) }
		if label.Name != model.MetricNameLabel && !slices.ContainsFunc(all, lacks) {
			names = append(names, strings.Clone(label.Name))
		}
	})
	return names
}

// probe asks for the series that lack a label, at one instant known to have a sample.
func (c *Client) probe(ctx context.Context, s selector, name string, at int64) (external bool, err error) {
	lacking, instant := s.and(name, ""), request{within: span{at, at}, unstreamed: true}
	got, err := c.fetch(ctx, instant, &usage{}, lacking)
	if err != nil || !slices.ContainsFunc(got.results[0], func(s *series) bool { return s.labels.Has(name) }) {
		return false, err
	}
	// A server that also finds series that both lack and have the label ignores such matchers.
	got, err = c.fetch(ctx, instant, &usage{}, lacking.and(name, ".+"))
	return err == nil && len(got.results[0]) == 0, err
}
