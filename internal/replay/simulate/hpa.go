package simulate

import (
	"math"
	"time"
)

// The defaults of Kubernetes' horizontal pod autoscaler.
const (
	syncPeriod        = 15 * time.Second
	defaultDownWindow = 5 * time.Minute
)

// hpa is the controller of one HorizontalPodAutoscaler with an external metric
// of type AverageValue, which is what KEDA creates.
type hpa struct {
	least, most int
	// behavior says that the HPA has such a block, even one that sets only
	// downWindow. It then has the default rate policies, whose period of one
	// sync makes each limit relative to the current replicas.
	behavior   bool
	downWindow time.Duration
	// records holds the proposals that may yet be the largest of the window, in falling order.
	records []record
	oldest  int
}

type record struct {
	at       time.Duration
	replicas int
}

// newHPA starts at time now, with the replicas that the controller finds.
func newHPA(least, most int, downWindow, now time.Duration, replicas int) *hpa {
	return &hpa{
		least: least, most: most, behavior: downWindow != defaultDownWindow, downWindow: downWindow,
		records: []record{{now, replicas}},
	}
}

// propose returns what a metric, the sum of its values, asks for. Like
// Kubernetes it counts in thousandths and ignores a change of up to 10%.
func propose(metric, target float64, current int) int {
	metric, target = math.Round(1000*metric), math.Round(1000*target)
	if ratio := metric / (target * float64(current)); 0.9 <= ratio && ratio <= 1.1 {
		return current
	}
	return int(min(math.Ceil(metric/target), math.MaxInt32))
}

// sync returns the replicas to run from now on. A metric of NaN is one that failed.
func (h *hpa) sync(now time.Duration, current int, metric, target float64) int {
	switch {
	case current == 0:
		return 0
	case current < h.least || current > h.most || math.IsNaN(metric):
		return h.clamp(current)
	}
	proposal := propose(metric, target, current)
	largest := h.remember(now, proposal)
	if !h.behavior {
		return h.clamp(min(largest, max(2*current, 4)))
	}
	if proposal > current {
		return h.clamp(min(proposal, max(2*current, current+4)))
	}
	return h.clamp(min(current, largest))
}

func (h *hpa) clamp(replicas int) int { return min(max(replicas, h.least), h.most) }

// remember records a proposal, and returns the largest of the scale-down window.
func (h *hpa) remember(now time.Duration, proposal int) int {
	for h.oldest < len(h.records) && h.records[h.oldest].at <= now-h.downWindow {
		h.oldest++
	}
	for h.oldest < len(h.records) && h.records[len(h.records)-1].replicas <= proposal {
		h.records = h.records[:len(h.records)-1]
	}
	if h.oldest == len(h.records) {
		h.records, h.oldest = h.records[:0], 0
	}
	h.records = append(h.records, record{now, proposal})
	return h.records[h.oldest].replicas
}
