package check

import (
	"cmp"
	"slices"
	"strings"

	"github.com/prometheus/prometheus/promql/parser"
)

func warnOfCounter(r *report, name string) {
	r.warn("%s looks like a raw counter, which only rises and resets; forecast rate(%[1]s[5m]) instead", name)
}

// namedCounter returns a metric whose name says counter, and whose running total reaches the result.
func namedCounter(expr string) string {
	names := unratedMetrics(expr)
	if i := slices.IndexFunc(names, func(name string) bool { return strings.HasSuffix(name, "_total") }); i >= 0 {
		return names[i]
	}
	return ""
}

// levelFree are the functions whose result does not grow with a counter's total.
var levelFree = []string{
	"rate", "irate", "increase", "delta", "idelta", "deriv", "changes", "resets",
	"absent", "absent_over_time", "count_over_time", "present_over_time", "timestamp",
}

// unratedMetrics lists the metrics whose level reaches the result.
func unratedMetrics(expr string) []string {
	root, err := parser.NewParser(parser.Options{}).ParseExpr(expr)
	if err != nil {
		return nil
	}
	return unrated(root)
}

func unrated(node parser.Node) []string {
	switch n := node.(type) {
	case *parser.VectorSelector:
		return []string{cmp.Or(n.Name, n.String())}
	case *parser.Call:
		if slices.Contains(levelFree, n.Func.Name) {
			return nil
		}
	case *parser.AggregateExpr:
		if n.Op == parser.COUNT || n.Op == parser.GROUP || n.Op == parser.COUNT_VALUES {
			return nil
		}
	case *parser.BinaryExpr:
		// A filter passes on its left side only, and the difference of two totals is a level.
		if n.Op == parser.LAND || n.Op == parser.LUNLESS {
			return unrated(n.LHS)
		}
		if n.Op == parser.SUB && n.VectorMatching != nil {
			return nil
		}
	}
	var names []string
	for _, child := range parser.Children(node) {
		names = append(names, unrated(child)...)
	}
	return names
}
