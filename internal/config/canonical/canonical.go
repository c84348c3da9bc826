// Package canonical gives PromQL expressions that mean the same one spelling.
package canonical

import (
	"cmp"
	"slices"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/promql/parser"
)

// Expr returns the same text for expressions that differ only in layout,
// comments, brackets, or the order of labels or matchers. The text may change
// with Prometheus's printer, so compare it, but never store it.
func Expr(text string) string {
	parsed, err := parser.NewParser(parser.Options{}).ParseExpr(text)
	if err != nil {
		return text
	}
	return normalize(parsed).String()
}

func normalize(expr parser.Expr) parser.Expr {
	switch e := expr.(type) {
	case *parser.ParenExpr:
		return normalize(e.Expr)
	case *parser.UnaryExpr:
		e.Expr = bracketed(e.Expr)
	case *parser.BinaryExpr:
		e.LHS, e.RHS = bracketed(e.LHS), bracketed(e.RHS)
		if m := e.VectorMatching; m != nil {
			m.MatchingLabels, m.Include = sorted(m.MatchingLabels), sorted(m.Include)
		}
	case *parser.AggregateExpr:
		e.Expr, e.Param, e.Grouping = normalize(e.Expr), normalize(e.Param), sorted(e.Grouping)
	case *parser.Call:
		for i, arg := range e.Args {
			e.Args[i] = normalize(arg)
		}
	case *parser.SubqueryExpr:
		e.Expr = bracketed(e.Expr)
	case *parser.MatrixSelector:
		e.VectorSelector = normalize(e.VectorSelector)
	case *parser.VectorSelector:
		normalizeSelector(e)
	}
	return expr
}

// bracketed keeps the order of evaluation visible once the user's own brackets are gone.
func bracketed(operand parser.Expr) parser.Expr { return &parser.ParenExpr{Expr: normalize(operand)} }

func sorted(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }

func normalizeSelector(s *parser.VectorSelector) {
	compare := func(a, b *labels.Matcher) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Type, b.Type), cmp.Compare(a.Value, b.Value))
	}
	slices.SortFunc(s.LabelMatchers, compare)
	s.LabelMatchers = slices.CompactFunc(s.LabelMatchers, func(a, b *labels.Matcher) bool { return compare(a, b) == 0 })
	for _, m := range s.LabelMatchers {
		if m.Name == model.MetricNameLabel && m.Type == labels.MatchEqual && model.LegacyValidation.IsValidMetricName(m.Value) {
			s.Name = m.Value
		}
	}
}
