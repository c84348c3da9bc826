package eaat

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/promcast/promcast/forecast/internal/neural"
)

// The sizes that Liu, Ting and Zhou recommend for an isolation forest.
const (
	forestTrees  = 100
	forestSample = 256
	forestDepth  = 8
)

// isolationScores returns, for sorted values, scores near 1 for those that few
// random cuts isolate, and of a half or less for ordinary ones.
func isolationScores(sorted []float64, random *rand.Rand) []float64 {
	scores, sample := make([]float64, len(sorted)), make([]float64, min(forestSample, len(sorted)))
	for range forestTrees {
		for i, at := range random.Perm(len(sorted))[:len(sample)] {
			sample[i] = sorted[at]
		}
		slices.Sort(sample)
		addDepths(scores, sorted, sample, 0, random)
	}
	for i, depths := range scores {
		scores[i] = math.Exp2(-depths / forestTrees / usualDepth(len(sample)))
	}
	return scores
}

// addDepths grows a tree on a sorted sample, and adds the depth at which each of the sorted values ends.
func addDepths(depths, values, sample []float64, depth int, random *rand.Rand) {
	if len(sample) < 2 || depth == forestDepth || sample[0] == sample[len(sample)-1] {
		total := float64(depth) + usualDepth(len(sample))
		for i := range depths {
			depths[i] += total
		}
		return
	}
	cut := sample[0] + random.Float64()*(sample[len(sample)-1]-sample[0])
	inValues, _ := slices.BinarySearch(values, cut)
	inSample, _ := slices.BinarySearch(sample, cut)
	addDepths(depths[:inValues], values[:inValues], sample[:inSample], depth+1, random)
	addDepths(depths[inValues:], values[inValues:], sample[inSample:], depth+1, random)
}

// usualDepth is the mean depth of a leaf in a random tree over n values.
func usualDepth(n int) float64 {
	if n <= 2 {
		return float64(max(n-1, 0))
	}
	const euler = 0.5772156649
	return 2*(math.Log(float64(n-1))+euler) - 2*float64(n-1)/float64(n)
}

// inlierRange is the range of the values that an isolation forest finds ordinary.
type inlierRange struct{ least, most float64 }

func findInliers(values []float64, outlierScore float64, seed uint64) inlierRange {
	sorted := slices.Sorted(slices.Values(values))
	f := inlierRange{math.Inf(1), math.Inf(-1)}
	for i, score := range isolationScores(sorted, rand.New(rand.NewPCG(seed, 3))) {
		if score <= outlierScore {
			f = inlierRange{min(f.least, sorted[i]), max(f.most, sorted[i])}
		}
	}
	return f
}

func (f inlierRange) contains(v float64) bool { return f.least <= v && v <= f.most }

// clean interpolates over outliers; those at the start take the first ordinary
// value. Those at the end stay, since they may begin a change of level, and it returns
// where they begin. If most values are outside, the series has changed, and all stay.
func (f inlierRange) clean(values []float64) (end int) {
	inside := 0
	for _, v := range values {
		if f.contains(v) {
			inside++
		}
	}
	if 2*inside < len(values) {
		return len(values)
	}
	last := 0
	values[0] = values[slices.IndexFunc(values, f.contains)]
	for i, v := range values {
		if f.contains(v) {
			neural.Interpolate(values[last : i+1])
			last = i
		}
	}
	return last + 1
}
