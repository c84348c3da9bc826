package limit

import (
	"cmp"
	"math"
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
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
	tolerance  float64 // how far peaks stray from the line
	swing      float64 // how far the series falls below the line
	noise      float64 // the standard deviation from bucket to bucket
	steepest   float64 // the largest ordinary rise from one bucket to the next
	highest    float64 // of the peaks
	cyclic     bool    // each peak is followed by a fall
	// leaning is 1 or -1 if the last peaks have left the line upwards or
	// downwards, but are too few for a line of their own.
	leaning float64

	// depth is how near each phase of the period comes to the line. Phases count from top.time.
	period float64
	depth  [phases]float32
}

func (t *trend) at(time float64) float64 { return t.top.level + t.slope*(time-t.top.time) }

// fit replaces the trend. It changes the history. noise is that of single
// samples: a few points that happen to line up do not get under it.
func (t *trend) fit(h *history, noise float64) {
	*t = trend{}
	if len(h.high) == 0 {
		return
	}
	usual := usualChanges(h.high)
	t.noise = usual.spread / spreadOfNoise
	jumped := h.removeOneOffs(usual)
	var o outline
	if !o.traceCycles(h, usual) {
		o.traceBlocks(h)
	}
	if h.length() > calendar.Week {
		o.liftQuietDays()
	}
	// A bucket does not say when in it the peak came.
	grain := resolution*math.Abs(h.high[0]) + math.Abs(h.meanRise()) + noise
	points, unsettled := presentCourse(o.points(), grain)
	t.fitPoints(points, h.end, noise)
	if tail := o.points()[max(0, o.count-max(fewestPoints, o.count/4)):]; !o.cyclic && h.length() < calendar.Day/2 && t.endedBefore(tail) {
		points, unsettled = tail, false
		t.fitPoints(points, h.end, noise)
	}
	if last := o.points()[o.count-1]; unsettled && !o.cyclic {
		t.leaning = math.Copysign(1, last.level-t.at(last.time))
	}
	t.period, t.cyclic = o.period, o.cyclic
	t.highest = slices.MaxFunc(o.points(), func(a, b point) int { return cmp.Compare(a.level, b.level) }).level
	t.measureSwing(h, points)
	t.tolerance += grain + t.swing/float64(10*len(points))
	if jumped > points[len(points)-1].time-t.gap {
		t.tolerance += usual.spread // its size is known no better, until peaks have followed it
	}
	if o.cyclic && len(points) < fewestPoints {
		t.slopeError = t.tolerance / t.span
	}
	if o.cyclic && unsettled {
		// After an odd cycle, the last clean-up says where the next peak will be.
		t.top.level = o.trough + t.swing
	}
}

// endedBefore reports whether the slope is only that of a rise in the middle,
// such as a fill, with none of it left in the last points.
func (t *trend) endedBefore(tail []point) bool {
	l := fitLine(tail)
	return t.slope > 0 && t.slope < cleanFit*t.slopeError && l.slope+significance*l.scatter(tail).slopeError < t.slope/4
}

// presentCourse returns the points since the last change of course. If they are
// too few it returns those before the change, and says so.
func presentCourse(points []point, grain float64) (course []point, unsettled bool) {
	for {
		at := findBreak(points, grain)
		switch {
		case at == 0 && !unsettled:
			kept := withoutStrayEnd(points, grain)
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

// withoutStrayEnd drops the last point or two if the others do not foresee them.
// Left in, they would widen the tolerance that is meant to notice them.
func withoutStrayEnd(points []point, grain float64) []point {
	for stray := fewestPoints - 1; stray > 0; stray-- {
		n := len(points) - stray
		if n < 2*fewestPoints {
			continue
		}
		l := fitLine(points[:n])
		s := l.scatter(points[:n])
		outside := func(p point) bool { return math.Abs(p.level-l.at(p.time)) > s.largest+2*s.standard+grain }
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
			t.swing = max(t.swing, t.at(time-h.width/2)-h.low[i])
			ranges += h.high[i] - h.low[i]
		}
		if i > 0 {
			t.steepest = max(t.steepest, h.high[i]-h.high[i-1])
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
		slot := &t.depth[(phase%phases+phases)%phases]
		*slot = min(*slot, float32(depth))
	}
}

// phaseAt counts the phases from top.time, without wrapping round.
func (t *trend) phaseAt(time float64) int {
	return int(math.Floor((time - t.top.time) / t.period * phases))
}

// departure is 1 if the series is above what the trend allows, -1 if below, or else 0.
func (t *trend) departure(now point, limit float64) float64 {
	top, allowed := t.at(now.time), t.tolerance
	if t.swing > t.tolerance && limit-top < 3*allowed {
		// Uneven clean-ups get the benefit of the doubt only while there is room for it.
		allowed = max(allowed, limit-top) / 3
	}
	switch height := now.level - top; {
	case height > allowed:
		return 1
	case height < -t.swing-t.tolerance:
		return -1
	}
	return t.leaning
}

// timeLeft is how long the series has if the trend goes on from the present level.
// The peak of a cycle that was at the limit at the time passed is not counted again.
func (t *trend) timeLeft(now point, limit, passed float64) TimeLeft {
	top := max(t.at(now.time), now.level)
	if top > now.level+t.swing+t.tolerance {
		top = now.level + t.swing/2
	}
	soonest := 0.0
	if t.swing > 2*t.tolerance { // or else it was noise that touched the limit
		soonest = max(0, passed+t.period/2-now.time)
	}
	if t.period == 0 && t.swing > 0 {
		// Peaks that keep no time still take about one gap to climb.
		soonest = min(t.gap, (limit-now.level)/(t.swing/t.gap+max(t.slope, 0)))
	}
	slope, doubt := t.slope, 2*t.slopeError+slopeDoubt*math.Abs(t.slope)
	if slope <= significance*t.slopeError {
		slope, doubt = 0, 0
	}
	room := limit - top
	return TimeLeft{
		Likely:   t.wait(now.time, soonest, room, slope),
		Earliest: t.wait(now.time, 0, room-t.tolerance, slope+doubt),
		Latest:   t.wait(now.time, soonest, room+t.tolerance, slope-doubt) + t.period/phases,
	}
}

// wait is the time until the line has climbed by room and a peak comes to meet it.
func (t *trend) wait(now, soonest, room, slope float64) float64 {
	wait := soonest
	if room > 0 {
		if slope <= 0 {
			return math.Inf(1)
		}
		wait = max(wait, room/slope)
	}
	if t.period == 0 || wait > phases*t.period {
		return wait
	}
	first := t.phaseAt(now + wait)
	for phase := first; phase <= first+phases; phase++ {
		start := t.top.time + float64(phase)*t.period/phases - now
		if slope*(start+t.period/phases)-room >= float64(t.depth[(phase%phases+phases)%phases]) {
			return max(wait, start)
		}
	}
	return wait + t.period/2
}
