package ingest

import (
	"context"
	"errors"
)

const (
	// sliceSamples is how many samples a slice aims at, raw or in its result.
	sliceSamples = 4_000_000
	// firstSlice is short, since nothing is known yet about the expression.
	firstSlice = 60
	// longestSlice keeps a long empty past from ending in one huge read.
	longestSlice = 2880
)

// ReadSlices reads a long grid piece by piece, oldest first, so that memory
// does not grow with its length. It calls each for every piece, also an empty
// one, and stops at the first error. The pieces are sized to what comes back;
// ErrTooLarge means that even a single step is too large.
func ReadSlices(ctx context.Context, source Source, query Query, each func(Grid, []Series) error) error {
	whole := query.Grid
	steps, ceiling := firstSlice, longestSlice
	for done := 0; done < whole.Steps; {
		if err := ctx.Err(); err != nil {
			return err
		}
		query.Grid = whole.slice(done, steps)
		var density float64
		series, err := source.Read(context.WithValue(ctx, densityKey{}, &density), query)
		if err != nil {
			if !shorterMayWork(err, query.Grid.Steps) {
				return err
			}
			steps = query.Grid.Steps / 2
			ceiling = steps
			continue
		}
		density = max(density, float64(len(series)), 1)
		if err := each(query.Grid, series); err != nil {
			return err
		}
		done += query.Grid.Steps
		// The ceiling recovers slowly, so that few reads are wasted on finding it again.
		ceiling = min(ceiling+max(ceiling/16, 1), longestSlice)
		steps = max(min(int(sliceSamples/density), 8*steps, ceiling), 1)
	}
	return nil
}

func shorterMayWork(err error, steps int) bool {
	if errors.Is(err, ErrTooLarge) {
		return steps > 1
	}
	// When a short read times out, the fault is the server's.
	return errors.Is(err, context.DeadlineExceeded) && steps > firstSlice
}

// densityKey finds the place for a Source to say how many raw samples a step
// took, which its result does not show: one sum may stand on a million series.
// It travels in the context so that it passes through a caller's own Source.
type densityKey struct{}

func reportDensity(ctx context.Context, samplesPerStep float64) {
	if density, ok := ctx.Value(densityKey{}).(*float64); ok {
		*density = samplesPerStep
	}
}
