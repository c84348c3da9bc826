package limit

import (
	"math"

	"github.com/promcast/promcast/forecast/internal/numeric"
)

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
}

// solve works out the slope of the points added so far.
func (l *line) solve() {
	if l.timeSum2 > 0 {
		l.slope = l.cross / l.timeSum2
	}
}

func (l *line) at(time float64) float64 { return l.centre.level + l.slope*(time-l.centre.time) }

func (l *line) squaredError() float64 {
	l.solve()
	return numeric.Larger(l.levelSum-l.slope*l.cross, 0)
}

func fitLine(points []point) (l line) {
	for _, p := range points {
		l.add(p)
	}
	l.solve()
	return l
}

// scatter is how points lie about their line.
type scatter struct {
	standard, largest float64 // distances from it
	last              float64 // the signed distance of the last point
	// persistence is how much of one point's distance the next one keeps.
	persistence float64
	slopeError  float64
}

func (l *line) scatter(points []point) (s scatter) {
	var squares, products float64
	for _, p := range points {
		miss := p.level - l.at(p.time)
		squares, products, s.last = squares+miss*miss, products+miss*s.last, miss
		s.largest = numeric.Larger(s.largest, math.Abs(miss))
	}
	if len(points) < fewestPoints || squares == 0 {
		return scatter{}
	}
	s.standard = math.Sqrt(squares / (l.count - 2))
	// The plain estimate is biased down by about 2/count.
	s.persistence = numeric.Clamp(products/squares+2/l.count, 0, 0.9)
	// Runs of points on one side widen the error, or every wander would look like a trend.
	s.slopeError = s.standard * math.Sqrt((1+s.persistence)/(1-s.persistence)/l.timeSum2)
	return s
}

// findBreak returns the index of a change point, or 0. Errors
// under precision count for nothing.
func findBreak(points []point, precision float64) int {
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
	best, least := 0, breakShare*before[n]*min(1, float64(n*n)/100)-precision*precision
	// The error of the later part only grows as it takes in more points.
	for i, after := n-1, 0.0; i > 0 && after < least; i-- {
		backward.add(points[i])
		after = backward.squaredError()
		if total := before[i] + after; total < least && max(i, n-i) >= fewestPoints {
			best, least = i, total
		}
	}
	return best
}
