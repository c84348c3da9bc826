package config

import (
	"slices"
	"strings"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/config/spec"
)

func setExclude(f *Forecast, v value) error {
	entries, err := list(v, spec.MostExcluded, func(item value) (timedEntry, error) {
		e, err := item.timedEntry(f.Learner.Location,
			"a range needs a start and an end, as in 2026-03-01T14:00:00Z/2026-03-01T16:00:00Z", "start", "end")
		if err != nil {
			return e, err
		}
		if err := spec.Range(e.times[0], e.times[1]); err != nil {
			return e, item.errorf("the range %w", err)
		}
		return e, nil
	})
	for _, e := range entries {
		ranges := &f.Learner.Exclude
		if e.selector != "" {
			ranges = &f.selection(e.selector).Exclude
		}
		*ranges = append(*ranges, forecast.TimeRange{Start: e.times[0], End: e.times[1]})
	}
	return err
}

func setAcceptedChanges(f *Forecast, v value) error {
	entries, err := list(v, spec.MostAccepted, func(item value) (timedEntry, error) {
		return item.timedEntry(f.Learner.Location, "a change needs one time, as in 2026-03-01T14:00:00Z", "time")
	})
	for _, e := range entries {
		times := &f.Learner.AcceptedChanges
		if e.selector != "" {
			times = &f.selection(e.selector).AcceptedChanges
		}
		*times = append(*times, e.times[0])
	}
	return err
}

// timedEntry is an item of a list that says what happened when, and to which series.
type timedEntry struct {
	times    []time.Time
	selector string // empty for all series
}

const selectorKey = "selector"

// timedEntry reads a time for each key, and a selector if there is one. They
// stand in a mapping, or in one text with slashes between them.
func (v value) timedEntry(zone *time.Location, ifMissing string, keys ...string) (e timedEntry, err error) {
	parts, err := v.parts(slices.Concat(keys, []string{selectorKey}))
	if err != nil {
		return e, err
	}
	for _, key := range keys {
		part, given := parts[key]
		if !given {
			return e, v.errorf("%s", ifMissing)
		}
		t, err := part.time(zone)
		if err != nil {
			return e, err
		}
		e.times = append(e.times, t)
	}
	if part, given := parts[selectorKey]; given {
		e.selector, err = part.selector()
	}
	return e, err
}

func (v value) parts(keys []string) (map[string]value, error) {
	parts := map[string]value{}
	if v.node.Value != "" {
		for i, text := range strings.SplitN(v.node.Value, "/", len(keys)) {
			parts[keys[i]] = v.withText(text)
		}
		return parts, nil
	}
	fields, err := v.fields()
	for _, f := range fields {
		if !slices.Contains(keys, f.name) {
			return nil, f.unknown(keys)
		}
		parts[f.name] = f.value
	}
	return parts, err
}

// selector returns "" for one that picks all series.
func (v value) selector() (string, error) {
	text, err := v.text()
	if err != nil {
		return "", err
	}
	selector, err := ParseSelector(text)
	if err != nil {
		return "", v.errorf("%w", err)
	}
	// Without braces, a slip such as `selector: cart` would be a metric's name and match nothing.
	if !strings.Contains(text, "{") {
		return "", v.errorf(`a selector needs braces, as in '{service="cart"}'; for a metric's name or a file's column, write '%.60s{}'`, text)
	}
	if len(selector) == 0 {
		return "", nil
	}
	return strings.TrimSpace(text), nil
}

func (v value) date() (time.Time, error) {
	text, err := v.text()
	if err != nil {
		return time.Time{}, err
	}
	date, err := time.Parse(time.DateOnly, text)
	if err != nil {
		return date, v.errorf("must be a date such as 2026-12-25, not %.60q", text)
	}
	return date, nil
}
