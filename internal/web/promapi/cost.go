package promapi

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/prometheus/promql/parser"

	"github.com/promcast/promcast/internal/query/selector"
)

// Prometheus's engine bounds samples, but neither the text of labels nor the work
// on one series, which nothing can interrupt. docs/promql.md states these limits.
const (
	maxQueryBytes = 16 << 10
	maxDepth      = 100
	// maxSubquerySteps bounds the times at which a subquery is evaluated.
	maxSubquerySteps = 2_000_000
	// maxWindowSamples bounds the samples in all the windows of one series together.
	maxWindowSamples = 50_000_000
	// maxLabelGrowth bounds how many times longer functions can make a label value.
	maxLabelGrowth = 100
	// usualLabelBytes turns the text that a function adds into growth.
	usualLabelBytes = 32
)

// checkQuery refuses PromQL that is not valid, or that could cost too much over a span at a step.
func checkQuery(text string, span, step time.Duration) (hasSubquery bool, err error) {
	if len(text) > maxQueryBytes {
		return false, fmt.Errorf("it has %d bytes, and the limit is %d", len(text), maxQueryBytes)
	}
	if err := selector.CheckRegexps(text); err != nil {
		return false, fmt.Errorf("it %w", err)
	}
	expr, err := promQL.ParseExpr(text)
	if err != nil {
		return false, err
	}
	var c costCheck
	if _, err := c.walk(expr, 1, span.Seconds(), cmp.Or(step, subqueryStep).Seconds()); err != nil {
		return false, err
	}
	if err := selector.CheckRegexps(c.patterns.String()); err != nil {
		return false, fmt.Errorf("label_replace %w", err)
	}
	return c.hasSubquery, nil
}

type costCheck struct {
	hasSubquery bool
	// patterns are those of label_replace, written as matchers.
	patterns strings.Builder
}

// walk checks a node that is evaluated over a span of seconds, and returns the growth of its labels.
func (c *costCheck) walk(node parser.Node, depth int, span, step float64) (growth float64, err error) {
	if depth > maxDepth {
		return 0, fmt.Errorf("it is nested more than %d deep, which is the limit", maxDepth)
	}
	if sub, ok := node.(*parser.SubqueryExpr); ok {
		if sub.RangeExpr != nil || sub.StepExpr != nil {
			return 0, fmt.Errorf("the range and the step of the subquery %.100s must be plain durations", sub)
		}
		windows := span/step + 1
		c.hasSubquery, span, step = true, span+sub.Range.Seconds(), cmp.Or(sub.Step, subqueryStep).Seconds()
		if span/step > maxSubquerySteps {
			return 0, fmt.Errorf("a subquery has %.0f steps, and the limit is %d", span/step, maxSubquerySteps)
		}
		if err := checkWindows(windows * sub.Range.Seconds() / step); err != nil {
			return 0, err
		}
	}
	growth = 1
	for _, child := range parser.Children(node) {
		inner, err := c.walk(child, depth+1, span, step)
		if err != nil {
			return 0, err
		}
		growth = max(growth, inner)
	}
	if call, ok := node.(*parser.Call); ok {
		growth = c.grown(call, growth)
	}
	if growth > maxLabelGrowth {
		return 0, fmt.Errorf("label_join and label_replace could make a label more than %d times as long, which is the limit", maxLabelGrowth)
	}
	return growth, nil
}

func (c *costCheck) grown(call *parser.Call, growth float64) float64 {
	switch call.Func.Name {
	case "label_join":
		sources := float64(len(call.Args) - 3)
		return max(growth, sources*(growth+float64(len(literal(call.Args[2])))/usualLabelBytes))
	case "label_replace":
		c.patterns.WriteString("{a=~" + strconv.Quote(literal(call.Args[4])) + "}")
		replacement := literal(call.Args[2])
		return max(growth, float64(strings.Count(replacement, "$"))*growth+float64(len(replacement))/usualLabelBytes)
	}
	return growth
}

func literal(expr parser.Expr) (text string) {
	parser.Inspect(expr, func(node parser.Node, _ []parser.Node) error {
		if s, ok := node.(*parser.StringLiteral); ok {
			text = s.Val
		}
		return nil
	})
	return text
}

func checkWindows(samples float64) error {
	if samples > maxWindowSamples {
		return fmt.Errorf("the windows of one series hold %.0f samples together, and the limit is %d; use a shorter window or a longer step", samples, maxWindowSamples)
	}
	return nil
}
