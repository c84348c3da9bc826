// Package selector reads label matchers that come with a request, and refuses
// those that could cost too much before it compiles them.
package selector

import (
	"fmt"
	"slices"
	"strings"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/promql/parser"
)

// The limits of one selector. docs/api.md states them.
const (
	MaxBytes    = 4096
	maxMatchers = 64
)

// Selector picks the series that all of its matchers match. The empty one picks all.
type Selector []*labels.Matcher

// Parse reads text such as {service=~"cart.*"}. Its errors start with "selector".
func Parse(text string) (Selector, error) {
	if len(text) > MaxBytes {
		return nil, fmt.Errorf("selector has %d bytes, and the limit is %d", len(text), MaxBytes)
	}
	if text == "" {
		return nil, nil
	}
	if err := CheckRegexps(text); err != nil {
		return nil, fmt.Errorf("selector %w", err)
	}
	matchers, err := parser.NewParser(parser.Options{}).ParseMetricSelector(text)
	if err != nil {
		return nil, fmt.Errorf(`selector must be label matchers such as {service="cart"}: %w`, err)
	}
	if len(matchers) > maxMatchers {
		return nil, fmt.Errorf("selector has %d matchers, and the limit is %d", len(matchers), maxMatchers)
	}
	// Equality comes first, and spares most series the regular expressions.
	slices.SortStableFunc(matchers, func(a, b *labels.Matcher) int { return int(a.Type - b.Type) })
	return matchers, nil
}

// IsPlain reports, without parsing it, whether a selector is sure to be cheap:
// it has a few matchers and no regular expression.
func IsPlain(text string) bool {
	return !strings.Contains(text, "~") && strings.Count(text, "=") <= 8
}

// Matches reports whether the selector picks a series.
func (s Selector) Matches(series labels.Labels) bool {
	for _, matcher := range s {
		if !matcher.Matches(series.Get(matcher.Name)) {
			return false
		}
	}
	return true
}
