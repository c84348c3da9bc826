package promapi

import (
	"errors"
	"math"
	"strconv"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/promql"
	"github.com/prometheus/prometheus/promql/parser"
)

// These are as in Prometheus at its defaults.
const (
	lookback       = 5 * time.Minute
	subqueryStep   = time.Minute
	maxPoints      = 11_000
	maxAnnotations = 10
)

var promQL = parser.NewParser(parser.Options{})

func newTier(samples int) tier {
	return tier{samples, promql.NewEngine(promql.EngineOpts{
		MaxSamples: samples, Timeout: 2 * timeout, LookbackDelta: lookback, Parser: promQL,
		NoStepSubqueryIntervalFn: func(int64) int64 { return subqueryStep.Milliseconds() },
		EnableAtModifier:         true, EnableNegativeOffset: true,
	})}
}

func (r *request) instantQuery() (*response, error) {
	at, err := r.time("time", r.now)
	if err != nil {
		return nil, err
	}
	return r.evaluate(at, at, 0)
}

func (r *request) rangeQuery() (*response, error) {
	start, startErr := r.time("start", time.Time{})
	end, endErr := r.time("end", time.Time{})
	step, stepErr := r.duration("step", 0)
	switch err := errors.Join(startErr, endErr, stepErr); {
	case err != nil:
		return nil, err
	case end.Before(start):
		return nil, invalid("end is before start")
	case end.Sub(start) == math.MaxInt64 || end.Sub(start)/step > maxPoints:
		return nil, invalid("the range has more than 11,000 points, which is the limit; use a longer step")
	}
	return r.evaluate(start, end, step)
}

// evaluate runs an instant query if step is 0.
func (r *request) evaluate(start, end time.Time, step time.Duration) (*response, error) {
	text := r.http.Form.Get("query")
	hasSubquery, err := checkQuery(text, end.Sub(start), step)
	if err != nil {
		return nil, invalid("invalid parameter \"query\": %w", err)
	}
	db := &querier{request: r, evenSteps: !hasSubquery}
	if db.lookback, err = r.duration("lookback_delta", lookback); err != nil {
		return nil, err
	}
	var query promql.Query
	if options := promql.NewPrometheusQueryOpts(false, db.lookback, nil); step == 0 {
		query, err = r.tier.engine.NewInstantQuery(r.ctx, db, options, text, start)
	} else {
		query, err = r.tier.engine.NewRangeQuery(r.ctx, db, options, text, start, end, step)
	}
	if err != nil {
		return nil, invalid("invalid parameter \"query\": %w", err)
	}
	defer query.Close()

	result := query.Exec(r.ctx)
	if _, tooMany := errors.AsType[promql.ErrTooManySamples](result.Err); tooMany {
		return nil, r.tooManySamples()
	} else if db.err != nil {
		return nil, db.err
	} else if result.Err != nil {
		return nil, result.Err
	}
	data, err := r.encode(result.Value)
	if err != nil {
		return nil, err
	}
	warnings, infos := result.Warnings.AsStrings(text, maxAnnotations, maxAnnotations)
	return success(data, append(r.warnings, warnings...), infos...)
}

// encode writes a result series by series, so that other requests get their turns.
func (r *request) encode(result parser.Value) ([][]byte, error) {
	parts := [][]byte{[]byte(`{"resultType":"` + result.Type() + `","result":`)}
	var matrix promql.Matrix
	switch result := result.(type) {
	case promql.Scalar:
		return append(parts, appendPoint(nil, promql.FPoint{T: result.T, F: result.V}), []byte("}")), nil
	case promql.String:
		text, err := result.MarshalJSON()
		return append(parts, text, []byte("}")), err
	case promql.Vector:
		for _, sample := range result {
			matrix = append(matrix, promql.Series{Metric: sample.Metric, Floats: []promql.FPoint{{T: sample.T, F: sample.F}}})
		}
	case promql.Matrix:
		matrix = result
	}
	matrix, err := truncated(r, matrix)
	parts = append(parts, []byte("["))
	for i := 0; i < len(matrix) && err == nil; i++ {
		var text []byte
		if text, err = encodeSeries(matrix[i].Metric, matrix[i].Floats, result.Type() == parser.ValueTypeMatrix); i > 0 {
			parts = append(parts, []byte(","))
		}
		if parts = append(parts, text); err == nil {
			err = r.Check()
		}
	}
	return append(parts, []byte("]}")), err
}

func encodeSeries(series labels.Labels, points []promql.FPoint, asList bool) ([]byte, error) {
	const usualPointBytes = 34
	metric, err := series.MarshalJSON()
	text := append(append(make([]byte, 0, len(metric)+usualPointBytes*(len(points)+1)), `{"metric":`...), metric...)
	if !asList {
		return append(appendPoint(append(text, `,"value":`...), points[0]), '}'), err
	}
	text = append(text, `,"values":[`...)
	for i, point := range points {
		if i > 0 {
			text = append(text, ',')
		}
		text = appendPoint(text, point)
	}
	return append(text, "]}"...), err
}

func appendPoint(text []byte, p promql.FPoint) []byte {
	format := byte('f')
	if size := math.Abs(p.F); size != 0 && (size < 1e-6 || size >= 1e21) {
		format = 'e'
	}
	text = strconv.AppendFloat(append(text, '['), float64(p.T)/1000, 'f', -1, 64)
	return append(strconv.AppendFloat(append(text, `,"`...), p.F, format, -1, 64), `"]`...)
}
