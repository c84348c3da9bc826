package limit

import (
	"cmp"
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	phases = 24
	// spreadOfNoise is the interquartile range of the changes of unit Gaussian noise.
	spreadOfNoise = 1.9
)

// trend is what one tier makes of the past: a line along the peaks, and how the
// series hangs below that line.
type trend struct {
	span       float64 // the seconds behind the slope; 0 if there is no trend
	gap        float64 // the mean time between peaks
	top        point   // on the line
	slope      float64 // per second
	slopeError float64
	tolerance  float64 // how far peaks lie from the line
	swing      float64 // how far the series falls below the line
	noise      float64 // the standard deviation from bucket to bucket
	steepest   float64 // the largest ordinary rise from one bucket to the next
	highest    float64 // of the peaks
	cyclic     bool    // each peak is followed by a fall
	// drift is 1 or -1 if the last peaks have left the line upwards or
	// downwards, but are too few for a line of their own.
	drift float64

	// depth is how near each phase of the period comes to the line. Phases count from top.time.
	period float64
	depth  [phases]float32

	curve curve
}

func (t *trend) at(time float64) float64 { return t.top.level + t.slope*(time-t.top.time) }

// leastRise is the least that the line has climbed over its span.
func (t *trend) leastRise() float64 { return (t.slope - significance*t.slopeError) * t.span }

// fewCycles reports whether the line rests on so few daily peaks that one odd day can tilt it.
func (t *trend) fewCycles() bool {
	return (t.cyclic || t.period > 0) && t.span < 4.5*min(t.gap, calendar.Day)
}

// fit replaces the trend. It changes the history. noise is that of single
// samples: a few points that happen to line up do not get under it.
func (t *trend) fit(h *history, usual changes, noise float64) {
	*t = trend{}
	t.noise = usual.spread / spreadOfNoise
	jumped := h.removeOneOffs(usual)
	var o envelope
	if !o.fromCycles(h, usual) {
		o.fromBlocks(h)
	}
	// Only where there is a point for about every day can some of them be quiet days.
	if h.length() > calendar.Week && (o.cyclic || h.length() < 2*calendar.Day*float64(o.count)) {
		o.liftQuietDays()
	}
	// A bucket does not say when in it the peak came.
	precision := resolution*math.Abs(h.high[0]) + math.Abs(h.meanRise()) + noise
	t.curve = fitCurve(o.points(), h.end, precision)
	points, unsettled := lastSegment(o.points(), precision)
	t.fitPoints(points, h.end, noise)
	if tail := o.points()[max(0, o.count-max(fewestPoints, o.count/4)):]; !o.cyclic && h.length() < calendar.Day/2 && t.endedBefore(tail) {
		points, unsettled = tail, false
		t.fitPoints(points, h.end, noise)
	}
	last := o.points()[o.count-1]
	if unsettled && !o.cyclic {
		t.drift = math.Copysign(1, last.level-t.at(last.time))
	}
	t.period, t.cyclic = o.period, o.cyclic
	t.highest = slices.MaxFunc(o.points(), func(a, b point) int { return cmp.Compare(a.level, b.level) }).level
	t.measureSwing(h, points)
	t.tolerance += precision + t.swing/float64(10*len(points))
	if jumped > points[len(points)-1].time-t.gap {
		t.tolerance += usual.spread // its size is known no better, until peaks have followed it
	}
	if o.cyclic && len(points) < fewestPoints {
		t.slopeError = t.tolerance / t.span
	}
	if o.cyclic && unsettled {
		// After an odd cycle, the last clean-up says where the next peak will be.
		// Its trough may have been lost in a gap, so it takes a high peak to raise the line.
		t.top.level = min(o.trough+t.swing, max(t.top.level, last.level+t.slope*t.gap))
	}
}

// endedBefore reports whether the slope is only that of a rise in the middle,
// such as a fill, with none of it left in the last points.
func (t *trend) endedBefore(tail []point) bool {
	l := fitLine(tail)
	return t.slope > 0 && t.slope < cleanFit*t.slopeError && l.slope+significance*l.scatter(tail).slopeError < t.slope/4
}

// lastSegment returns the points since the last change point. If they are
// too few it returns those before the change, and says so.
func lastSegment(points []point, precision float64) (segment []point, unsettled bool) {
	for {
		at := findBreak(points, precision)
		switch {
		case at == 0 && !unsettled:
			kept := withoutOutlyingEnd(points, precision)
			return kept, len(kept) < len(points)
		case at == 0:
			return points, true
		case len(points)-at >= fewestPoints:
			points = points[at:]
		default:
			points, unsettled = points[:at], true
		}
	}
}

// withoutOutlyingEnd drops the last point or two if the others do not predict them.
// Left in, they would widen the tolerance that is meant to notice them.
func withoutOutlyingEnd(points []point, precision float64) []point {
	for outliers := fewestPoints - 1; outliers > 0; outliers-- {
		n := len(points) - outliers
		if n < 2*fewestPoints {
			continue
		}
		l := fitLine(points[:n])
		s := l.scatter(points[:n])
		outside := func(p point) bool { return math.Abs(p.level-l.at(p.time)) > s.largest+2*s.standard+precision }
		if outside(points[n]) && outside(points[len(points)-1]) {
			return points[:n]
		}
	}
	return points
}

func (t *trend) fitPoints(points []point, end, noise float64) {
	l := fitLine(points)
	s := l.scatter(points)
	t.gap = (points[len(points)-1].time - points[0].time) / (l.count - 1)
	t.span = t.gap * l.count
	// Where peaks scatter, the higher ones cross first, so the line runs along the
	// upper quartile. Where they wander, it starts from the last one.
	const upperQuartile = 0.7
	t.top = point{end, l.at(end) + s.persistence*s.last + (1-s.persistence)*upperQuartile*s.standard}
	t.slope, t.slopeError = l.slope, max(s.slopeError, noise/2/math.Sqrt(l.timeSum2))
	t.tolerance = s.largest + s.standard + t.slopeError*(end-l.centre.time)
}

// measureSwing measures how the buckets between the points hang below the line.
func (t *trend) measureSwing(h *history, points []point) {
	if t.period > 0 {
		for i := range t.depth {
			t.depth[i] = float32(math.Inf(1))
		}
	}
	from, until := points[0].time, points[len(points)-1].time
	ranges := 0.0
	for i := range h.high {
		time := h.timeOf(i)
		if time < from || time > until {
			continue
		}
		if time < until {
			t.swing = numeric.Larger(t.swing, t.at(time-h.width/2)-h.low[i])
			ranges += h.high[i] - h.low[i]
		}
		if i > 0 {
			t.steepest = numeric.Larger(t.steepest, h.high[i]-h.high[i-1])
		}
		if t.period > 0 && time >= until-2*t.period {
			t.noteDepth(time-h.width, time, t.at(time)-h.high[i])
		}
	}
	// A cycle shorter than a bucket shows only in the buckets' ranges.
	t.steepest = max(t.steepest, ranges*h.width/(until-from))
}

func (t *trend) noteDepth(from, until, depth float64) {
	for phase := t.phaseAt(from); phase <= t.phaseAt(until-1); phase++ {
		slot := &t.depth[numeric.Wrap(int64(phase), phases)]
		*slot = min(*slot, float32(depth))
	}
}

// phaseAt counts the phases from top.time, without wrapping round.
func (t *trend) phaseAt(time float64) int {
	return int(math.Floor((time - t.top.time) / t.period * phases))
}
