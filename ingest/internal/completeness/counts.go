package completeness

import (
	"maps"
	"math"
	"time"

	"github.com/prometheus/prometheus/promql/parser"

	"github.com/promcast/promcast/ingest/internal/lineage"
)

// Server evaluates expressions on the grid of a read.
type Server struct {
	// Evaluate returns NaN where there is no value.
	Evaluate func(expr string) ([]Row, error)
	// Lookback is how long an instant selector repeats a series that has no stale marker.
	Lookback time.Duration
	// CountsMarkers is set for VictoriaMetrics, which has no fixed lookback but a function that counts stale markers.
	CountsMarkers bool
}

// CheckCounts judges rows by how many samples their windows hold, for a server that does not hand the samples out.
func (t *Tracker) CheckCounts(grid Grid, inputs []*lineage.Input, rows []Row, server Server) error {
	t.rewind(grid)
	for n, in := range inputs {
		// The count of samples is what such a function measures, and no sign of a loss.
		if in.Use == lineage.Total {
			continue
		}
		c := &counts{Input: in, grid: grid, server: server}
		counted := in.ByGroup(parser.SUM, c.over("count_over_time", in.Window))
		if in.Use == lineage.Instant {
			counted = in.ByGroup(parser.COUNT, c.selector())
		}
		var err error
		if c.samples, err = c.byGroup(counted); err != nil {
			return err
		}
		for i := range rows {
			key, w := t.watch(n, &rows[i], grid.time(1))
			maps.DeleteFunc(w.losses, func(onset int64, r *record) bool {
				return onset > grid.Start || !r.material && r.closed < grid.Start-shortLimit
			})
			if err := c.checkRow(&rows[i], w); err != nil {
				return err
			}
			t.keep(key, w)
		}
	}
	return nil
}

// counts is what a server says of one input, by group and step.
type counts struct {
	*lineage.Input
	grid   Grid
	server Server
	// ended is the share of series that ended with a marker while their target was not down. It is nil until it is needed.
	samples, ended map[string][]float64
}

func (c *counts) selector() *parser.VectorSelector {
	return &parser.VectorSelector{Name: c.Selector.Name, LabelMatchers: c.Selector.LabelMatchers, OriginalOffset: c.Offset}
}

func (c *counts) over(function string, window time.Duration) parser.Expr {
	return &parser.Call{
		Func: &parser.Function{Name: function},
		Args: parser.Expressions{&parser.MatrixSelector{VectorSelector: c.selector(), Range: window}},
	}
}

func (c *counts) byGroup(expr parser.Expr) (map[string][]float64, error) {
	rows, err := c.server.Evaluate(expr.String())
	groups := map[string][]float64{}
	for _, row := range rows {
		groups[c.GroupOfResult(row.Labels)] = row.Values
	}
	return groups, err
}

func (c *counts) endedShare(group string, step int) (share float64, err error) {
	if c.ended == nil {
		c.ended, err = c.byGroup(c.endedExpr())
	}
	return orZero(c.ended[group], step), err
}

func (c *counts) endedExpr() parser.Expr {
	window, zero := c.Window+time.Duration(c.grid.Step)*time.Millisecond, &parser.NumberLiteral{}
	lately := c.over("count_over_time", min(window, c.server.Lookback))
	marked := &parser.BinaryExpr{Op: parser.LUNLESS, LHS: lately, RHS: c.selector()}
	if c.server.CountsMarkers {
		lately = c.over("count_over_time", window)
		marked = &parser.BinaryExpr{Op: parser.GTR, LHS: c.over("stale_samples_over_time", window), RHS: zero}
	}
	ended := &parser.BinaryExpr{
		Op: parser.LUNLESS, LHS: marked,
		RHS:            &parser.BinaryExpr{Op: parser.EQLC, LHS: &parser.VectorSelector{Name: "up", OriginalOffset: c.Offset}, RHS: zero},
		VectorMatching: &parser.VectorMatching{Card: parser.CardManyToMany, On: true, MatchingLabels: []string{"job", "instance"}},
	}
	return &parser.BinaryExpr{Op: parser.DIV, LHS: c.ByGroup(parser.COUNT, ended), RHS: c.ByGroup(parser.COUNT, lately)}
}

func orZero(values []float64, i int) float64 {
	if values == nil || math.IsNaN(values[i]) {
		return 0
	}
	return values[i]
}

// checkRow opens a loss when the count of samples falls, and closes it when the count is back or the fall is explained.
func (c *counts) checkRow(row *Row, w *watch) error {
	group, window := c.GroupOfResult(row.Labels), c.Window.Milliseconds()
	samples := c.samples[group]
	var open *record
	var onset int64
	for at, r := range w.losses {
		if r.closed == never && at > onset {
			open, onset = r, at
		}
	}
	// Steps from waiting on are Late, until samples come after them.
	waiting := 0
	settle := func(until int) {
		for ; waiting < until && row.Verdicts != nil; waiting++ {
			row.Verdicts[waiting] = min(row.Verdicts[waiting], Lost)
		}
		waiting = until
	}
	for step := 1; step < c.grid.Steps; step++ {
		t, value, count, before := c.grid.time(step), row.Values[step], orZero(samples, step), orZero(samples, step-1)
		if count > before && open != nil {
			settle(step + 1)
		}
		if open == nil && count < before {
			open, onset, waiting = &record{reference: row.Values[step-1], samples: before, closed: never}, t, step
			w.losses[onset] = open
		}
		if open == nil {
			continue
		}
		share, age := 1-count/open.samples, t-onset
		open.peak = max(open.peak, share)
		if share >= leastShare {
			ended, err := c.endedShare(group, step)
			if err != nil {
				return err
			}
			open.explained = max(open.explained, ended)
		}
		var over bool
		switch {
		case share <= 0, age >= window+open.limit():
			over = true
		case share < leastShare, open.explained >= share/2:
			over = age >= window
		case !fell(open.reference, value, min(share, 2*leastShare)):
			// One sample less can cost the value far less than its share, so a small fall counts too.
			// The start of the window may still reach a gap that it now spans.
			over = age >= 2*window
		default:
			if open.material = true; w.sparse(onset, window) {
				break
			}
			if step < waiting || c.Offset.Milliseconds() >= mediumLimit {
				row.mark(step, Lost)
			} else {
				row.mark(step, Late)
			}
		}
		if over {
			open.closed, open = t, nil
		}
	}
	return nil
}

func (r *record) limit() int64 {
	if r.peak >= largeShare {
		return mediumLimit
	}
	return shortLimit
}

// sparse reports whether value and count have fallen together so often before a time that the series must be sparse.
func (w *watch) sparse(before, window int64) bool {
	const often, windows = 3, 12
	n := 0
	for onset, r := range w.losses {
		if r.material && onset < before && r.closed >= before-max(mediumLimit, windows*window) {
			n++
		}
	}
	return n >= often
}
