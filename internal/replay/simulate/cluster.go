package simulate

import (
	"math"
	"time"
)

// service is the simulated workload and the limits that it runs under.
type service struct {
	// capacity is the load that saturates one replica.
	capacity               float64
	idleLatency, objective float64
	startUp                time.Duration
	least, most            int
	// delay is how long after a step promcast reads it.
	delay time.Duration
	// drainTime is set if load that is not served waits in a queue.
	drainTime time.Duration
}

// latency treats each replica as a queue with a few workers, by Sakasegawa's
// approximation of M/M/c. From 99% on it grows only in step with the load.
func (s *service) latency(utilisation float64) float64 {
	const workers, saturated = 4, 0.99
	busy := min(utilisation, saturated)
	waiting := math.Pow(busy, math.Sqrt(2*(workers+1))-1) / (workers * (1 - busy))
	return s.idleLatency * (1 + waiting) * max(1, utilisation/saturated)
}

// cluster runs a service under an HPA. Its clock starts at zero.
type cluster struct {
	*service
	hpa           *hpa
	now, nextSync time.Duration
	// replicas are paid for; those that are not ready are in starting, oldest first.
	replicas, ready int
	starting        []record
	// The HPA sees signal. A newer one is on its way for lag.
	signal  float64
	lag     time.Duration
	pending []arrival
	// backlog is the work that waits, in load times seconds.
	backlog float64
}

type arrival struct {
	at     time.Duration
	signal float64
}

// newCluster starts with the replicas that a signal asks for, all ready.
func newCluster(s *service, downWindow time.Duration, signal float64) *cluster {
	replicas := s.least
	if signal > float64(replicas) {
		replicas = int(min(math.Ceil(signal), float64(s.most)))
	}
	return &cluster{service: s, hpa: newHPA(s.least, s.most, downWindow, 0, replicas), replicas: replicas, ready: replicas, signal: signal}
}

// usage is what happened during one step, or many.
type usage struct {
	replicaSeconds       float64
	overloaded, violated time.Duration
	actions              int
	longestWait          float64 // in seconds
}

func (u *usage) add(other usage) {
	u.replicaSeconds += other.replicaSeconds
	u.overloaded += other.overloaded
	u.violated += other.violated
	u.actions += other.actions
	u.longestWait = max(u.longestWait, other.longestWait)
}

// reading is what monitoring shows at the end of a step; NaN in a gap.
type reading struct {
	ready, utilisation, latency float64
}

// run serves a load for one step, and sends the HPA a signal in replicas' worth.
func (c *cluster) run(step time.Duration, load, signal float64) (usage, reading) {
	var used usage
	var last reading
	c.pending = append(c.pending, arrival{c.now + c.lag, signal})
	for end := c.now + step; c.now < end; {
		if c.now == c.nextSync && c.sync(end) {
			used.actions++
		}
		for len(c.starting) > 0 && c.starting[0].at <= c.now {
			c.ready, c.starting = c.ready+c.starting[0].replicas, c.starting[1:]
		}
		until := min(end, c.nextSync)
		if len(c.starting) > 0 {
			until = min(until, c.starting[0].at)
		}
		if ready := float64(c.ready); ready != last.ready {
			utilisation := load / (ready * c.capacity)
			last = reading{ready, utilisation, c.latency(utilisation)}
		}
		used.add(c.usageOver(until-c.now, last))
		c.now = until
	}
	return used, last
}

func (c *cluster) usageOver(span time.Duration, r reading) usage {
	used := usage{replicaSeconds: float64(c.replicas) * span.Seconds()}
	if r.utilisation > 1 {
		used.overloaded = span
	}
	if r.latency > c.objective {
		used.violated = span
	}
	if c.drainTime > 0 && !math.IsNaN(r.utilisation) {
		c.queue(span, r, &used)
	}
	return used
}

// queue lets the backlog grow or shrink. Any time in which work waits counts as overloaded.
func (c *cluster) queue(span time.Duration, r reading, used *usage) {
	rate := r.ready * c.capacity
	before, growth := c.backlog, rate*(r.utilisation-1)
	c.backlog = max(0, before+growth*span.Seconds())
	waiting := span
	if c.backlog == 0 {
		if waiting = 0; before > 0 {
			waiting = time.Duration(before / -growth * float64(time.Second))
		}
	}
	used.overloaded, used.violated, used.longestWait = waiting, max(used.violated, waiting), max(before, c.backlog)/rate
}

// drain is the load that would empty the backlog in time.
func (c *cluster) drain() float64 {
	if c.backlog == 0 {
		return 0
	}
	return c.backlog / c.drainTime.Seconds()
}

// sync lets the HPA act, and reports whether it did. No signal is sent before end.
func (c *cluster) sync(end time.Duration) bool {
	for len(c.pending) > 0 && c.pending[0].at <= c.now {
		c.signal, c.pending = c.pending[0].signal, c.pending[1:]
	}
	signal := c.signal
	if len(c.pending) > 0 {
		end = min(end, c.pending[0].at)
	}
	// A large target keeps the HPA's rounding to thousandths out of the result.
	const target = 1000
	wanted := c.hpa.sync(c.now, c.replicas, signal*target, target)
	c.nextSync += syncPeriod
	if wanted != c.replicas {
		c.resize(wanted)
		return true
	}
	// At rest, all syncs until the next signal are alike, and the last has the freshest record.
	if math.IsNaN(signal) || c.hpa.clamp(propose(signal*target, target, wanted)) == wanted {
		c.nextSync = max(c.nextSync, (end - 1).Truncate(syncPeriod))
	}
	return false
}

// resize removes pods as a ReplicaSet does: those that are not ready first, newest first.
func (c *cluster) resize(replicas int) {
	if replicas > c.replicas {
		c.starting = append(c.starting, record{c.now + c.startUp, replicas - c.replicas})
	}
	for surplus := c.replicas - replicas; surplus > 0 && len(c.starting) > 0; {
		newest := &c.starting[len(c.starting)-1]
		removed := min(surplus, newest.replicas)
		surplus, newest.replicas = surplus-removed, newest.replicas-removed
		if newest.replicas == 0 {
			c.starting = c.starting[:len(c.starting)-1]
		}
	}
	c.replicas, c.ready = replicas, min(c.ready, replicas)
}
