package ingest

import (
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/prometheus/prometheus/promql/parser"
)

const maxExprBytes = 64 << 10

var (
	promQL          = parser.NewParser(parser.Options{})
	grafanaVariable = regexp.MustCompile(`\$([A-Za-z_]\w{0,60}|\{[A-Za-z_][\w:]{0,60}\})`)
)

// CheckExpr says why a Source would refuse an expression, if it would.
func CheckExpr(expr string) error {
	_, err := parseExpr(expr)
	return err
}

func parseExpr(text string) (parser.Expr, error) {
	if len(text) > maxExprBytes {
		return nil, fmt.Errorf("the expression has %d bytes; the limit is %d", len(text), maxExprBytes)
	}
	expr, err := promQL.ParseExpr(text)
	if err != nil {
		if variable := grafanaVariable.FindString(text); variable != "" {
			return nil, fmt.Errorf("%w; if %s is a variable of Grafana's, put its value in its place", err, variable)
		}
		return nil, err
	}
	switch expr.Type() {
	case parser.ValueTypeVector, parser.ValueTypeScalar:
		return expr, parser.Walk(rangeIndependence{}, expr, nil)
	case parser.ValueTypeMatrix:
		return nil, errors.New("the expression gives a range vector, not one value a step: wrap it in a function such as rate or avg_over_time")
	default:
		return nil, fmt.Errorf("the expression gives a %s, not a number", expr.Type())
	}
}

// rangeIndependence refuses what makes a step's value depend on the steps
// that happen to be read with it.
type rangeIndependence struct{}

func (v rangeIndependence) Visit(node parser.Node, _ []parser.Node) (parser.Visitor, error) {
	var modifier parser.ItemType
	var durations []*parser.DurationExpr
	switch n := node.(type) {
	case *parser.VectorSelector:
		modifier, durations = n.StartOrEnd, []*parser.DurationExpr{n.OriginalOffsetExpr}
	case *parser.MatrixSelector:
		durations = []*parser.DurationExpr{n.RangeExpr}
	case *parser.SubqueryExpr:
		modifier, durations = n.StartOrEnd, []*parser.DurationExpr{n.OriginalOffsetExpr, n.RangeExpr, n.StepExpr}
	}
	if modifier != 0 {
		return nil, fmt.Errorf("@ %s() has no meaning in a forecast, which has no fixed range: use offset, or @ with a Unix time", modifier)
	}
	if slices.ContainsFunc(durations, usesRange) {
		return nil, errors.New("range() has no meaning in a forecast, which has no fixed range: use a duration, or step()")
	}
	return v, nil
}

func usesRange(duration *parser.DurationExpr) bool {
	if duration == nil {
		return false
	}
	left, _ := duration.LHS.(*parser.DurationExpr)
	right, _ := duration.RHS.(*parser.DurationExpr)
	return duration.Op == parser.RANGE || usesRange(left) || usesRange(right)
}
