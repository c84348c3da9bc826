package ingest

import (
	"errors"
	"net/http"
	"regexp"
	"time"

	"github.com/prometheus/prometheus/promql/parser"
)

// storeParameters returns what query_range tells long-term stores. Prometheus ignores it.
func storeParameters(expr string, step time.Duration) map[string]string {
	parameters := map[string]string{
		// A missing store must not look like low load, on Thanos or on VictoriaMetrics.
		"partial_response":      "false",
		"deny_partial_response": "1",
		// Or VictoriaMetrics moves the steps to fit its cache.
		"nocache": "1",
		// Or it hides its newest 30 seconds. It refuses 0.
		"latency_offset": "0.001",
	}
	if resolution := coarsestResolution(expr, step); resolution >= thanosResolution {
		parameters["max_source_resolution"] = seconds(resolution.Milliseconds())
	}
	return parameters
}

// thanosResolution is the finest at which Thanos keeps downsampled data.
const thanosResolution = 5 * time.Minute

// coarsestResolution leaves five samples in a step, as Thanos's "auto" does, and
// also four in every window: rate(x[5m]) of downsampled data is empty.
func coarsestResolution(expr string, step time.Duration) time.Duration {
	resolution := step / 5
	parsed, err := promQL.ParseExpr(expr)
	if err != nil {
		return 0
	}
	parser.Inspect(parsed, func(node parser.Node, _ []parser.Node) error {
		if selector, ok := node.(*parser.MatrixSelector); ok {
			resolution = min(resolution, selector.Range/4)
		}
		return nil
	})
	return resolution
}

var unknownParameter = regexp.MustCompile(`(?i)(unknown|unrecognized|unexpected|unsupported) (\w+:? ){0,2}\W{0,2}` +
	`((deny_)?partial_response|nocache|latency_offset|max_source_resolution)`)

// refusesParameter reports whether a server failed on one of the storeParameters.
func refusesParameter(err error) bool {
	status, ok := errors.AsType[*StatusError](err)
	return ok && status.Code == http.StatusBadRequest && unknownParameter.MatchString(status.Message)
}

// victoriaHeader is in every answer of VictoriaMetrics.
const victoriaHeader = "X-Server-Hostname"

// pastHidden returns the end to ask VictoriaMetrics for. At steps under a minute it
// replaces its newest points with older ones, and old releases do not know
// latency_offset. But it leaves alone a range that ends over a step after the present.
func pastHidden(end time.Time, step time.Duration) time.Time {
	const longestHidden, clockSkew = 10 * time.Minute, 30 * time.Second
	age := time.Since(end)
	if step >= time.Minute || age > longestHidden {
		return end
	}
	return end.Add(max(age+clockSkew, 0) + 2*step)
}
