// Package pushdown narrows an expression's selectors to what some of its result series need.
package pushdown

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/promql/parser"
)

// maxPatternBytes keeps a matcher cheaper than the series that it saves.
const maxPatternBytes = 16 << 10

// Narrow adds matchers to expr that leave the wanted series as they were, and
// reports whether it added any. Other series may vanish or change.
func Narrow(expr parser.Expr, wanted []labels.Labels) bool {
	return push(expr, covering(wanted))
}

// covering returns matchers that all the given series satisfy.
func covering(wanted []labels.Labels) []*labels.Matcher {
	names := map[string]bool{}
	for _, series := range wanted {
		series.Range(func(label labels.Label) { names[label.Name] = true })
	}
	var matchers []*labels.Matcher
	for _, name := range slices.Sorted(maps.Keys(names)) {
		values := make([]string, len(wanted))
		for i, series := range wanted {
			values[i] = regexp.QuoteMeta(series.Get(name))
		}
		slices.Sort(values)
		pattern := strings.Join(slices.Compact(values), "|")
		// Reserved labels come and go by rules of their own.
		if strings.HasPrefix(name, model.ReservedLabelPrefix) || len(pattern) > maxPatternBytes {
			continue
		}
		if matcher, err := labels.NewMatcher(labels.MatchRegexp, name, pattern); err == nil {
			matchers = append(matchers, matcher)
		}
	}
	return matchers
}

// push hands a matcher down only through nodes whose every output series is
// computed from input series with the same value of that label.
func push(expr parser.Expr, matchers []*labels.Matcher) bool {
	if len(matchers) == 0 || expr.Type() == parser.ValueTypeScalar {
		return false
	}
	switch node := expr.(type) {
	case *parser.VectorSelector:
		node.LabelMatchers = append(node.LabelMatchers, matchers...)
		return true
	case *parser.MatrixSelector:
		return push(node.VectorSelector, matchers)
	case *parser.SubqueryExpr:
		return push(node.Expr, matchers)
	case *parser.ParenExpr:
		return push(node.Expr, matchers)
	case *parser.UnaryExpr:
		return push(node.Expr, matchers)
	case *parser.AggregateExpr:
		return node.Op != parser.COUNT_VALUES && push(node.Expr, filter(matchers, !node.Without, node.Grouping...))
	case *parser.BinaryExpr:
		if join := node.VectorMatching; join != nil {
			matchers = filter(filter(matchers, join.On, join.MatchingLabels...), false, join.Include...)
		}
		left, right := push(node.LHS, matchers), push(node.RHS, matchers)
		return left || right
	case *parser.Call:
		return pushCall(node, matchers)
	}
	return false
}

// perSeries lists the functions that map each series to one with the same labels.
var perSeries = strings.Fields(`abs avg_over_time ceil changes clamp clamp_max clamp_min count_over_time delta deriv exp floor
	histogram_avg histogram_count histogram_stddev histogram_stdvar histogram_sum idelta increase irate last_over_time ln log10 log2
	max_over_time min_over_time predict_linear present_over_time quantile_over_time rate resets round sgn sort sort_desc sqrt
	stddev_over_time stdvar_over_time sum_over_time timestamp`)

func pushCall(call *parser.Call, matchers []*labels.Matcher) bool {
	switch name := call.Func.Name; {
	case name == "histogram_quantile" || name == "histogram_fraction":
		matchers = filter(matchers, false, model.BucketLabel)
	case name == "label_replace" || name == "label_join":
		written, ok := call.Args[1].(*parser.StringLiteral)
		if !ok {
			return false
		}
		matchers = filter(matchers, false, written.Val)
	case !slices.Contains(perSeries, name):
		return false
	}
	return slices.ContainsFunc(call.Args, func(arg parser.Expr) bool { return push(arg, matchers) })
}

// filter keeps the matchers on the named labels, or else those on all others.
func filter(matchers []*labels.Matcher, keepNamed bool, names ...string) []*labels.Matcher {
	return slices.DeleteFunc(slices.Clone(matchers), func(m *labels.Matcher) bool {
		return slices.Contains(names, m.Name) != keepNamed
	})
}
