// Package shortcut evaluates the commonest expressions straight from raw floats:
// a selector, its rate or increase, and a sum of either. The results are those
// of Prometheus's engine, bit for bit, at a fraction of the cost.
package shortcut

import (
	"slices"
	"strings"
	"time"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/model/value"
	"github.com/prometheus/prometheus/promql/parser"
	"github.com/prometheus/prometheus/schema"
	"github.com/prometheus/prometheus/util/kahansum"

	"github.com/promcast/promcast/ingest/internal/completeness"
)

// Plan is an expression of such a shape.
type Plan struct {
	Selector *parser.VectorSelector
	// Window is the selector's range, or the lookback.
	Window time.Duration
	// function is rate, increase or empty.
	function string
	seconds  float64 // of Window
	sum      *parser.AggregateExpr
}

// For returns nil for any other expression. Its durations must have been resolved.
func For(expr parser.Expr, lookback time.Duration) *Plan {
	p := &Plan{Window: lookback}
	if sum, ok := expr.(*parser.AggregateExpr); ok && sum.Op == parser.SUM {
		p.sum, expr = sum, sum.Expr
		if slices.ContainsFunc(sum.Grouping, func(name string) bool { return strings.HasPrefix(name, model.ReservedLabelPrefix) }) {
			return nil
		}
	}
	if call, ok := expr.(*parser.Call); ok && (call.Func.Name == "rate" || call.Func.Name == "increase") {
		if ranged, ok := call.Args[0].(*parser.MatrixSelector); ok {
			p.function, p.Window, expr = call.Func.Name, ranged.Range, ranged.VectorSelector
		}
	}
	// Without one name, two series could collide once it is dropped.
	if p.Selector, _ = expr.(*parser.VectorSelector); p.Selector == nil || p.Selector.Name == "" || p.Selector.Timestamp != nil {
		return nil
	}
	p.seconds = p.Window.Seconds()
	return p
}

// Evaluate fills the rows of the result, which start out absent. row returns nil for a series that is not wanted.
// The raw series must be floats, sorted by labels.
func (p *Plan) Evaluate(grid completeness.Grid, all []completeness.Raw, row func(labels.Labels) ([]float64, error)) error {
	grid.Start -= p.Selector.OriginalOffset.Milliseconds()
	var (
		values  = make([]float64, grid.Steps)
		builder = labels.NewBuilder(labels.EmptyLabels())
		// Sums are compensated, and rounding holds their rounding errors by the first value of their row.
		rounding = map[*float64][]float64{}
		sums     [][]float64
	)
	for _, raw := range all {
		if !p.evaluateOne(grid, raw, values) {
			continue
		}
		into, err := row(p.labelsOf(raw.Labels, builder))
		if err != nil {
			return err
		}
		if into == nil || p.sum == nil {
			copy(into, values)
			continue
		}
		lost := rounding[&into[0]]
		if lost == nil {
			lost = make([]float64, grid.Steps)
			rounding[&into[0]], sums = lost, append(sums, into)
		}
		for i, v := range values {
			switch {
			case value.IsStaleNaN(v):
			case value.IsStaleNaN(into[i]):
				into[i] = v
			default:
				into[i], lost[i] = kahansum.Inc(v, into[i], lost[i])
			}
		}
	}
	for _, sum := range sums {
		for i, lost := range rounding[&sum[0]] {
			if !value.IsStaleNaN(sum[i]) {
				sum[i] += lost
			}
		}
	}
	return nil
}

func (p *Plan) labelsOf(series labels.Labels, builder *labels.Builder) labels.Labels {
	if p.sum == nil && p.function != "" || p.sum != nil && p.sum.Without {
		series = series.DropReserved(schema.IsMetadataLabel)
	}
	if p.sum == nil {
		return series
	}
	if builder.Reset(series); p.sum.Without {
		return builder.Del(p.sum.Grouping...).Labels()
	}
	return builder.Keep(p.sum.Grouping...).Labels()
}
