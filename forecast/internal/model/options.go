package model

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Options hands a model its settings and remembers which it asked for. A bad
// value gives the default and an error from Err.
type Options struct {
	values  map[string]string
	known   map[string]bool
	changed map[string]string
	errs    []error
}

// NewOptions wraps the settings as the user wrote them; values may be nil.
func NewOptions(values map[string]string) *Options {
	return &Options{values: values, known: map[string]bool{}, changed: map[string]string{}}
}

// Int returns a whole number in [least, most].
func (o *Options) Int(key string, fallback, least, most int) int {
	return option(o, key, fallback, fmt.Sprintf("a whole number from %d to %d", least, most), func(text string) (int, bool) {
		v, err := strconv.Atoi(text)
		return v, err == nil && least <= v && v <= most
	})
}

// Float returns a number in [least, most].
func (o *Options) Float(key string, fallback, least, most float64) float64 {
	return option(o, key, fallback, fmt.Sprintf("a number from %g to %g", least, most), func(text string) (float64, bool) {
		v, err := strconv.ParseFloat(text, 64)
		return v, err == nil && least <= v && v <= most
	})
}

// Choice returns one of choices; the first is the default.
func (o *Options) Choice(key string, choices ...string) string {
	return option(o, key, choices[0], "one of "+strings.Join(choices, ", "), func(text string) (string, bool) {
		return text, slices.Contains(choices, text)
	})
}

// Refuse records that options which are each valid do not fit together.
func (o *Options) Refuse(err error) { o.errs = append(o.errs, err) }

// Changed returns the options that differ from a default, each in one spelling.
func (o *Options) Changed() map[string]string { return o.changed }

// Err reports bad values, and keys that no model asked for.
func (o *Options) Err() error {
	errs := o.errs
	for _, key := range slices.Sorted(maps.Keys(o.values)) {
		if o.known[key] {
			continue
		}
		hint := "this model has none"
		if len(o.known) > 0 {
			hint = "this model has " + strings.Join(slices.Sorted(maps.Keys(o.known)), ", ")
		}
		errs = append(errs, fmt.Errorf("unknown model option %q: %s", key, hint))
	}
	return errors.Join(errs...)
}

func option[T comparable](o *Options, key string, fallback T, want string, parse func(string) (T, bool)) T {
	seen := o.known[key]
	o.known[key] = true
	text, set := o.values[key]
	if !set {
		return fallback
	}
	v, ok := parse(text)
	if ok {
		if v != fallback {
			o.changed[key] = fmt.Sprint(v)
		}
		return v
	}
	if !seen {
		o.Refuse(fmt.Errorf("model option %s is %q, but must be %s", key, text, want))
	}
	return fallback
}
