package engine

import (
	"sync"
	"sync/atomic"
)

// quota is what the forecasts of one team share, so that it cannot crowd out the rest.
type quota struct {
	reserving sync.Mutex
	series    atomic.Int64
	// turns bound the team's reads in each lane, those that wait for it too.
	turns [lanes]slots
}

// quotaOf returns nil for the main file's forecasts. It needs e.changing.
func (e *Engine) quotaOf(team string) *quota {
	if team != "" && e.quotas[team] == nil {
		e.quotas[team] = &quota{turns: [lanes]slots{liveLane: newSlots(2), bulkLane: newSlots(1), slowLane: newSlots(1)}}
	}
	return e.quotas[team]
}

// weight is how often a series counts against its team's max_series: more than once if its model is large.
func (p *plan) weight() int64 { return (p.seriesBytes + leastSeriesBytes/2) / leastSeriesBytes }

// teamRoom is how many more series the team's max_series allows, up to n.
func (e *env) teamRoom(n int) int {
	if e.quota == nil || e.config.Team.MaxSeries == 0 {
		return n
	}
	return int(max(min(int64(n), (int64(e.config.Team.MaxSeries)-e.quota.series.Load())/e.weight()), 0))
}

// reserve takes room for up to n series, in the team's quota and in memory, and
// returns for how many it did. If they are known to fit, memory is not asked.
func (e *env) reserve(n int, knownToFit bool) int {
	if e.quota != nil {
		e.quota.reserving.Lock()
		defer e.quota.reserving.Unlock()
	}
	if n = e.teamRoom(n); knownToFit {
		e.engine.memory.add(n, e.seriesBytes)
	} else {
		n = e.engine.memory.reserve(n, e.seriesBytes)
	}
	if e.quota != nil {
		e.quota.series.Add(int64(n) * e.weight())
	}
	return n
}

// release gives the room of n series back.
func (e *env) release(n int) {
	e.engine.memory.add(-n, e.seriesBytes)
	if e.quota != nil {
		e.quota.series.Add(-int64(n) * e.weight())
	}
}
