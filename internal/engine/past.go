package engine

import (
	"math"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/storage/codec"
)

// The two rings together fill a 6 KB allocation.
const (
	finePoints   = 80
	coarsePoints = 336
	coarseSpan   = 30 * time.Minute // a week in all, at steps of a minute or more
)

// The columns of a point.
const (
	colObserved = iota
	colExpected
	colLower
	colUpper
	colDemand
	columns
)

// The flags of a point.
const (
	flagFilled = 1 << iota
	flagAnomaly
	flagBurst
	// flagGap marks a coarse point without an observed value.
	flagGap
)

// past remembers what a series showed: the latest steps in full, and the time
// before them in buckets. A slot's place follows from its time, so none is stored.
type past struct {
	step, span int64 // seconds of a fine and of a coarse point
	last       int64 // Unix time of the newest step
	fine       [finePoints][columns]float32
	coarse     [coarsePoints]packedPoint
	flags      [finePoints + coarsePoints]byte
}

func newPast(step time.Duration) *past {
	seconds := int64(step / time.Second)
	// At a short step, a bucket must stay well below the length of the fine ring.
	bucket := min(max(int64((coarseSpan+step-1)/step), 4), 30)
	return &past{step: seconds, span: seconds * bucket}
}

func (p *past) fineSlot(t int64) int   { return int(uint64(t/p.step) % finePoints) }
func (p *past) coarseSlot(t int64) int { return finePoints + int(uint64(t/p.span)%coarsePoints) }

func (p *past) point(slot int) [columns]float32 {
	if slot < finePoints {
		return p.fine[slot]
	}
	return p.coarse[slot-finePoints].unpack(p.flags[slot]&flagGap != 0)
}

func (p *past) setPoint(slot int, point [columns]float32, flags byte) {
	if p.flags[slot] = flags &^ flagGap; slot < finePoints {
		p.fine[slot] = point
		return
	}
	if p.coarse[slot-finePoints] = pack(point); isNaN(point[colObserved]) {
		p.flags[slot] |= flagGap
	}
}

func (p *past) add(result *forecast.Result) {
	now := result.Time.Unix()
	for t := max(p.last+p.step, now-finePoints*p.step); t < now; t += p.step {
		p.flags[p.fineSlot(t)] = 0
	}
	for t := max((p.last/p.span+1)*p.span, now-now%p.span-coarsePoints*p.span); t <= now; t += p.span {
		p.flags[p.coarseSlot(t)] = 0
	}
	p.last = now

	point := [columns]float32{
		float32(result.Observed), float32(result.Expected), float32(result.Lower), float32(result.Upper), float32(result.Demand),
	}
	flags := byte(flagFilled)
	if result.Status.Ready() && result.Anomaly {
		flags |= flagAnomaly
	}
	if result.Status.Ready() && result.Burst {
		flags |= flagBurst
	}
	p.setPoint(p.fineSlot(now), point, flags)
	p.merge(p.coarseSlot(now), point, flags)
}

// merge keeps a bucket's highest demand, every flag, and one step. That is its first step,
// unless another is abnormal or a spike, so that a steady series keeps its level.
func (p *past) merge(slot int, point [columns]float32, flags byte) {
	kept, keptFlags := p.point(slot), p.flags[slot]
	if keptFlags == 0 {
		p.setPoint(slot, point, flags)
		return
	}
	demand := kept[colDemand]
	if point[colDemand] > demand || isNaN(demand) {
		demand = point[colDemand]
	}
	abnormal, keptAbnormal := flags&flagAnomaly != 0, keptFlags&flagAnomaly != 0
	switch {
	case isNaN(point[colObserved]):
	case isNaN(kept[colObserved]),
		abnormal && (!keptAbnormal || deviation(&point) > deviation(&kept)),
		!keptAbnormal && isSpike(&point, &kept):
		kept = point
	}
	kept[colDemand] = demand
	p.setPoint(slot, kept, keptFlags|flags)
}

// isSpike reports whether a step is higher than an earlier one by more than noise.
// The band is wide around a scheduled job, so a sharp rise that was expected counts too.
func isSpike(point, earlier *[columns]float32) bool {
	rise := point[colObserved] - earlier[colObserved]
	return rise > earlier[colUpper]-earlier[colExpected] ||
		rise > 0 && earlier[colExpected] > 0 && point[colExpected] > 1.25*earlier[colExpected]
}

func isNaN(v float32) bool { return math.IsNaN(float64(v)) }

func deviation(point *[columns]float32) float64 {
	return math.Abs(float64(point[colObserved] - point[colExpected]))
}

// points lists the past, oldest first. A gap shows as unknown values.
func (p *past) points() []view.PastPoint {
	var points []view.PastPoint
	emit := func(t int64, slot int) {
		flags, point := p.flags[slot], p.point(slot)
		if flags == 0 && len(points) == 0 {
			return
		}
		column := func(c int) float64 {
			if flags == 0 {
				return math.NaN()
			}
			return float64(point[c])
		}
		points = append(points, view.PastPoint{
			Time:     time.Unix(t, 0).UTC(),
			Observed: column(colObserved), Expected: column(colExpected), Lower: column(colLower), Upper: column(colUpper), Demand: column(colDemand),
			Anomaly: flags&flagAnomaly != 0, Burst: flags&flagBurst != 0,
		})
	}
	fineStart := p.fineStart()
	for t := (p.last/p.span - coarsePoints + 1) * p.span; t < fineStart; t += p.span {
		emit(t, p.coarseSlot(t))
	}
	for t := fineStart; t <= p.last; t += p.step {
		emit(t, p.fineSlot(t))
	}
	return points
}

// fineStart is where the fine points take over: at the edge of a bucket, so that no step shows twice.
func (p *past) fineStart() int64 {
	oldestFine := p.last - (finePoints-1)*p.step
	if fineStart := (oldestFine + p.span - 1) / p.span * p.span; fineStart <= p.last {
		return fineStart
	}
	return oldestFine
}

func (p *past) state(c *codec.Codec) {
	last := time.Unix(p.last, 0)
	timeState(c, &last)
	p.last = max(last.Unix(), 0)
	for i := range p.fine {
		c.Floats32(p.fine[i][:])
	}
	for i := range p.coarse {
		c.Floats32(p.coarse[i].base[:])
		codec.Words(c, p.coarse[i].offsets[:])
	}
	flags := p.flags[:]
	c.Bytes(&flags)
	copy(p.flags[:], flags)
}
