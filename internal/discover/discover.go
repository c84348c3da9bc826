// Package discover tries presets of forecasts on a server, and writes a
// configuration of those that give series.
package discover

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/prometheus/promql/parser"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/config/serverurl"
)

// failuresInARow end the search, since then the server is in trouble and not an expression.
const failuresInARow = 3

// finding is what came of trying a candidate.
type finding struct {
	candidate
	series int
	err    error
}

// Options say where to look, and for what.
type Options struct {
	Source config.Source
	// AnyProtocol lets query_range be tried where remote read fails.
	AnyProtocol bool
	Presets     []Preset
	// Flags are those that serve must be given too.
	Flags string
}

// Run writes a configuration to w. If nothing is found, the error says what was looked for.
func Run(ctx context.Context, w io.Writer, options Options) error {
	var findings []finding
	for _, preset := range options.Presets {
		for _, c := range preset.candidates {
			if slices.ContainsFunc(findings, func(f finding) bool { return strings.EqualFold(f.forecast.Name, c.forecast.Name) }) {
				return fmt.Errorf("preset %s: another forecast is already named %s", preset.Name, c.forecast.Name)
			}
			findings = append(findings, finding{candidate: c})
		}
	}
	source, err := connect(ctx, &options)
	if err != nil {
		return err
	}
	if err := tryEach(ctx, source, findings); err != nil {
		return err
	}
	if !slices.ContainsFunc(findings, func(f finding) bool { return f.series > 0 }) {
		return fmt.Errorf("%s has no series for any preset. Add your own with --presets. It was searched for:\n%s",
			serverurl.Redact(options.Source.URL), notFound(findings, "  "))
	}
	return write(w, options, findings)
}

// connect returns a source that answers, and sets the protocol to the one that it speaks.
func connect(ctx context.Context, options *Options) (ingest.Source, error) {
	source, err := options.Source.Open()
	if err == nil {
		_, err = count(ctx, source, "promcast_discover_probe")
	}
	if _, refused := errors.AsType[*ingest.StatusError](err); refused && options.AnyProtocol && options.Source.Protocol == config.RemoteRead {
		options.Source.Protocol = config.QueryRange
		if other, otherErr := connect(ctx, options); otherErr == nil {
			return other, nil
		}
	}
	return source, err
}

// tryEach reads one step of each, one at a time, and rests as long as each read took.
func tryEach(ctx context.Context, source ingest.Source, findings []finding) error {
	failures := 0
	for i := range findings {
		f, start := &findings[i], time.Now()
		if f.series, f.err = count(ctx, source, f.forecast.Expr); f.err == nil || errors.Is(f.err, ingest.ErrTooLarge) {
			failures = 0
		} else if failures++; failures == failuresInARow {
			return fmt.Errorf("%d reads in a row failed, the last for %s: %w", failures, f.forecast.Name, f.err)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(max(time.Since(start), min(ingest.RetryAfter(f.err), time.Minute))):
		}
	}
	return nil
}

// count looks now and a minute ago, since a server may be brand new, or hide its newest samples.
func count(ctx context.Context, source ingest.Source, expr string) (int, error) {
	now := time.Now().Truncate(time.Second)
	series, err := source.Read(ctx, ingest.Query{Expr: expr, Grid: ingest.Grid{Start: now.Add(-time.Minute), Step: time.Minute, Steps: 2}})
	return len(series), err
}

// notFound lists the metrics of the forecasts that gave no series, a line for each.
func notFound(findings []finding, prefix string) string {
	var text strings.Builder
	for _, f := range findings {
		switch {
		case f.err != nil:
			fmt.Fprintf(&text, "%s%s: the read failed: %s\n", prefix, f.forecast.Name, strings.Join(strings.Fields(f.err.Error()), " "))
		case f.series == 0:
			fmt.Fprintf(&text, "%s%s: %s\n", prefix, f.forecast.Name, strings.Join(metricNames(f.forecast.Expr), ", "))
		}
	}
	return strings.TrimSuffix(text.String(), "\n")
}

func metricNames(text string) (names []string) {
	expr, _ := parser.NewParser(parser.Options{}).ParseExpr(text) // it has been checked
	parser.Inspect(expr, func(node parser.Node, _ []parser.Node) error {
		if s, ok := node.(*parser.VectorSelector); ok && s.Name != "" && !slices.Contains(names, s.Name) {
			names = append(names, s.Name)
		}
		return nil
	})
	return names
}
