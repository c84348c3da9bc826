package limit

import "math"

const (
	// breakShare is the most of the squared error that may be left by splitting
	// the points in two, for the split to count as a change.
	breakShare = 0.12
	// fewestPoints make a slope of their own.
	fewestPoints = 3
)

// line is a least-squares fit.
type line struct {
	centre   point
	slope    float64 // per second
	count    float64
	timeSum2 float64 // of squared distances from the centre
	cross    float64
	levelSum float64 // of squared distances from the centre
}

func (l *line) add(p point) {
	l.count++
	dt, dl := p.time-l.centre.time, p.level-l.centre.level
	l.centre.time += dt / l.count
	l.centre.level += dl / l.count
	l.timeSum2 += dt * (p.time - l.centre.time)
	l.cross += dt * (p.level - l.centre.level)
	l.levelSum += dl * (p.level - l.centre.level)
	if l.timeSum2 > 0 {
		l.slope = l.cross / l.timeSum2
	}
}

func (l *line) at(time float64) float64 { return l.centre.level + l.slope*(time-l.centre.time) }

func (l *line) squaredError() float64 { return max(0, l.levelSum-l.slope*l.cross) }

func fitLine(points []point) (l line) {
	for _, p := range points {
		l.add(p)
	}
	return l
}

// scatter returns the standard and the largest distance of the points from the
// line, and the standard error of the slope. Runs of points on one side widen
// that error, or every wander would look like a trend.
func (l *line) scatter(points []point) (standard, largest, slopeError float64) {
	var squares, products, last float64
	for _, p := range points {
		miss := p.level - l.at(p.time)
		squares, products, last = squares+miss*miss, products+miss*last, miss
		largest = max(largest, math.Abs(miss))
	}
	if len(points) < fewestPoints || squares == 0 {
		return 0, 0, 0
	}
	standard = math.Sqrt(squares / (l.count - 2))
	// The estimate of the correlation is biased down by about this much.
	correlation := min(max(products/squares+2/l.count, 0), 0.9)
	return standard, largest, standard * math.Sqrt((1+correlation)/(1-correlation)/l.timeSum2)
}

// findBreak returns the index at which the points change course, or 0. Errors
// under grain count for nothing.
func findBreak(points []point, grain float64) int {
	n := len(points)
	if n < fewestPoints+1 {
		return 0
	}
	var before [mostPeaks + 1]float64
	var forward, backward line
	for i, p := range points {
		forward.add(p)
		before[i+1] = forward.squaredError()
	}
	// Few points fit two lines well by chance.
	best, least := 0, breakShare*before[n]*min(1, float64(n*n)/100)-grain*grain
	for i := n - 1; i > 0; i-- {
		backward.add(points[i])
		if total := before[i] + backward.squaredError(); total < least && max(i, n-i) >= fewestPoints {
			best, least = i, total
		}
	}
	return best
}
