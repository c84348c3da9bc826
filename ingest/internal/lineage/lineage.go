// Package lineage tells which raw series stand behind each series of an
// expression's result, and how the expression uses their samples.
package lineage

import (
	"slices"
	"time"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/promql/parser"
)

// Use is what a missing sample does to a value.
type Use int

// The uses of a selector.
const (
	// Instant takes the newest sample, and repeats it while there is no newer one.
	Instant Use = iota
	// Summary, such as avg_over_time, makes do with the samples that it has.
	Summary
	// Change, such as rate, comes out low if either end of its window is empty.
	Change
	// Total, such as sum_over_time, comes out low if any part of its window is empty.
	Total
)

// Input is one selector of an expression.
type Input struct {
	Selector *parser.VectorSelector
	Use      Use
	// Counter is set if the growth of a series is what counts, and not its value.
	Counter bool
	// Window is the selector's range, or the lookback. It ends Offset before a step.
	Window, Offset time.Duration

	// kept are the labels that reach the result, after the rewrites.
	kept     labelSet
	rewrites []rewrite
}

// Inputs returns the selectors whose missing samples would falsify the result.
// It leaves out those that are pinned by @, that look ahead, or that ask about absence itself.
func Inputs(expr parser.Expr, lookback time.Duration) []*Input {
	return slices.DeleteFunc(inputs(expr, lookback), func(in *Input) bool { return in.Offset < 0 || in.Window <= 0 })
}

func inputs(expr parser.Expr, lookback time.Duration) []*Input {
	switch node := expr.(type) {
	case *parser.VectorSelector:
		if node.Timestamp != nil {
			return nil
		}
		return []*Input{{Selector: node, Window: lookback, Offset: node.OriginalOffset, kept: labelSet{allBut: true, names: []string{model.MetricNameLabel, model.MetricTypeLabel, model.MetricUnitLabel}}}}
	case *parser.MatrixSelector:
		return inputs(node.VectorSelector, node.Range)
	case *parser.SubqueryExpr:
		if node.Timestamp != nil {
			return nil
		}
		return each(inputs(node.Expr, lookback), func(in *Input) { in.Offset += node.OriginalOffset })
	case *parser.ParenExpr:
		return inputs(node.Expr, lookback)
	case *parser.UnaryExpr:
		return inputs(node.Expr, lookback)
	case *parser.AggregateExpr:
		return each(inputs(node.Expr, lookback), func(in *Input) { in.aggregate(node) })
	case *parser.BinaryExpr:
		return join(inputs(node.LHS, lookback), inputs(node.RHS, lookback), node)
	case *parser.Call:
		return call(node, lookback)
	}
	return nil
}

func each(all []*Input, change func(*Input)) []*Input {
	for _, in := range all {
		change(in)
	}
	return all
}

func (in *Input) aggregate(node *parser.AggregateExpr) {
	if node.Op == parser.TOPK || node.Op == parser.BOTTOMK {
		return
	}
	in.kept.narrow(!node.Without, node.Grouping...)
	if written, ok := node.Param.(*parser.StringLiteral); ok {
		in.kept.narrow(false, written.Val)
	}
}

func join(left, right []*Input, node *parser.BinaryExpr) []*Input {
	all, matching := slices.Concat(left, right), node.VectorMatching
	if matching == nil || node.Op == parser.LOR {
		return all
	}
	matched := all
	switch matching.Card {
	case parser.CardManyToOne, parser.CardManyToMany:
		matched = right
	case parser.CardOneToMany:
		matched = left
	}
	each(matched, func(in *Input) { in.kept.narrow(matching.On, matching.MatchingLabels...) })
	return each(all, func(in *Input) { in.kept.narrow(false, matching.Include...) })
}

func call(node *parser.Call, lookback time.Duration) []*Input {
	name := node.Func.Name
	if slices.Contains([]string{"absent", "absent_over_time", "present_over_time", "timestamp"}, name) {
		return nil
	}
	var all []*Input
	for _, arg := range node.Args {
		found := inputs(arg, lookback)
		if _, ranged := arg.(*parser.MatrixSelector); ranged {
			each(found, func(in *Input) { in.Use, in.Counter = useBy(name) })
		}
		all = append(all, found...)
	}
	return each(all, func(in *Input) {
		switch name {
		case "scalar":
			in.kept.narrow(true)
		case "histogram_quantile", "histogram_fraction":
			in.kept.narrow(false, model.BucketLabel)
		case "label_replace", "label_join":
			in.addRewrite(node)
		}
	})
}

func useBy(function string) (use Use, counter bool) {
	switch function {
	case "rate", "increase":
		return Change, true
	case "delta":
		return Change, false
	case "sum_over_time", "count_over_time":
		return Total, false
	}
	return Summary, function == "irate"
}
