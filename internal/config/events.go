package config

import (
	"slices"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/config/spec"
)

// unnamedEvent is the name of the events that are given without one, as by the flag.
const unnamedEvent = "event"

// maxEventExprs bounds the further reads of each step.
const maxEventExprs = 16

// EventExprs returns the expressions of the forecast's events, each once.
func (f *Forecast) EventExprs() (exprs []string) {
	events := f.Learner.Events
	for _, s := range f.Selections {
		events = slices.Concat(events, s.Events)
	}
	for _, e := range events {
		if e.Signal != "" && !slices.Contains(exprs, e.Signal) {
			exprs = append(exprs, e.Signal)
		}
	}
	return exprs
}

func setEvents(f *Forecast, v value) error {
	byExpr := map[string]bool{} // whether the event of a name has one
	_, err := list(v, spec.MostEvents, func(item value) (forecast.Event, error) {
		e, selector, err := item.event(f.Learner.Location)
		if err != nil {
			return e, err
		}
		if hasExpr, taken := byExpr[e.Name]; taken && (hasExpr || e.Signal != "") {
			return e, item.errorf("an event with an expr needs a name of its own, but %q is used twice", e.Name)
		}
		byExpr[e.Name] = e.Signal != ""
		events := &f.Learner.Events
		if selector != "" {
			events = &f.selection(selector).Events
		}
		*events = append(*events, e)
		return e, nil
	})
	if exprs := len(f.EventExprs()); err == nil && exprs > maxEventExprs {
		return v.errorf("%d expressions are more than the limit of %d", exprs, maxEventExprs)
	}
	return err
}

// event reads a mapping, or START/END[/FACTOR[/SELECTOR]].
func (v value) event(zone *time.Location) (e forecast.Event, selector string, err error) {
	keys := []string{"start", "end", "factor", selectorKey}
	if v.node.Value == "" {
		keys = append(keys, "name", "expr")
	}
	parts, err := v.parts(keys)
	read := func(key string, parse func(value) error) (given bool) {
		part, given := parts[key]
		if given && err == nil {
			err = parse(part)
		}
		return given
	}
	e.Name = unnamedEvent
	read("name", func(part value) (err error) {
		if e.Name, err = part.text(); err == nil && (e.Name == "" || !printable(e.Name, 63)) {
			return part.errorf("%.70q must be up to 63 printable characters", e.Name)
		}
		return err
	})
	hasStart := read("start", func(part value) (err error) { e.Start, err = part.time(zone); return })
	hasEnd := read("end", func(part value) (err error) { e.End, err = part.time(zone); return })
	hasExpr := read("expr", func(part value) (err error) { e.Signal, err = part.expr(); return })
	read("factor", func(part value) (err error) {
		e.Factor, err = part.validNumber(spec.Factor)
		return err
	})
	read(selectorKey, func(part value) (err error) { selector, err = part.selector(); return })
	switch {
	case err != nil, hasExpr && !hasStart && !hasEnd:
	case hasExpr:
		err = v.errorf("an event has either a start and an end, or an expr, but not both")
	case !hasStart || !hasEnd:
		err = v.errorf("an event needs a start and an end, as in 2027-01-08T18:00/2027-01-08T22:00, or else an expr")
	case spec.EventRange(e.Start, e.End) != nil:
		err = v.errorf("the event %w", spec.EventRange(e.Start, e.End))
	}
	return e, selector, err
}
