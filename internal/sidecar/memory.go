package sidecar

import (
	"context"
	"log/slog"
	"math"
	"os"
	"runtime/debug"
	"time"

	"github.com/KimMachineGun/automemlimit/memlimit"

	"github.com/promcast/promcast/internal/engine"
)

const (
	// The heap may grow past what is live by the larger of these before a collection.
	leastHeadroomBytes   = 24 << 20
	leastHeadroomPercent = 2
)

// TuneMemory fits the garbage collector to the process, until ctx ends, and
// returns the memory limit in bytes, or 0. GOMEMLIMIT and GOGC have the last word.
func TuneMemory(ctx context.Context, logger *slog.Logger) int64 {
	if os.Getenv("GOGC") == "" {
		go paceCollector(ctx)
	}
	limit, err := memlimit.Set()
	if err != nil {
		logger.Debug("Cannot find a container memory limit", "err", err)
	}
	if limit == math.MaxInt64 {
		return 0
	}
	logger.Info("Keeping within the memory limit", "bytes", limit)
	return limit
}

// samplesWithin is the most that one read may hold under a memory limit. A
// sample takes about 24 bytes on its way, so that is a fifth of the limit.
func samplesWithin(limit int64) int { return int(limit / 120) }

// paceCollector keeps a large heap from doubling between collections. Models
// are arrays without pointers, so collecting often costs little.
func paceCollector(ctx context.Context) {
	ticker := time.NewTicker(200 * time.Millisecond)
	defer ticker.Stop()
	for current := 100; ; {
		percent := min(max(int(100*leastHeadroomBytes/max(engine.LiveHeapBytes(), 1)), leastHeadroomPercent), 100)
		if percent != current {
			debug.SetGCPercent(percent)
			current = percent
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}
