package main

import (
	"context"
	"fmt"
	"os"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/replay/eventlog"
	"github.com/promcast/promcast/internal/storage/archive"
)

// readSignals finds when the events that have an expression ran, where the
// history came from. What cannot be read is left out with a note, as in serve.
func (in *inputFlags) readSignals(ctx context.Context, one *input, grid ingest.Grid) (eventlog.Set, error) {
	set := eventlog.New(one.forecast)
	for _, signal := range set {
		note := func(where string, err error) {
			if err != nil && ctx.Err() == nil {
				fmt.Fprintf(os.Stderr, "promcast: forecast %s: going on without what %s has of the event %s: %v\n", one.forecast.Name, where, signal.Expr, err)
			}
		}
		if in.file != "" {
			fmt.Fprintf(os.Stderr, "promcast: forecast %s: the event %s is left out, since a file cannot answer an expression\n", one.forecast.Name, signal.Expr)
		}
		if in.storagePath != "" {
			store, err := archive.OpenStore(in.storagePath)
			if err != nil {
				return nil, err
			}
			note("the archive", signal.Load(signal.Archive(store)))
		}
		if one.source != nil {
			source, err := one.source.Open()
			if err != nil {
				return nil, err
			}
			note("the source", signal.Read(ctx, source, grid, nil))
		}
	}
	return set, ctx.Err()
}
