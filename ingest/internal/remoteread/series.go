package remoteread

import (
	"cmp"
	"slices"

	"github.com/prometheus/prometheus/model/histogram"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/model/value"
	"github.com/prometheus/prometheus/tsdb/chunkenc"
)

// bytesPerSample is what a float takes in a series.
const bytesPerSample = 16

// series holds decoded samples, stale markers included.
type series struct {
	labels labels.Labels
	times  []int64
	// values has the count of a histogram, or its stale marker.
	values []float64
	// histograms is nil where the sample is a float, and ends at the last that is not.
	histograms []*histogram.FloatHistogram
}

func (s *series) add(t int64, v float64, h *histogram.FloatHistogram) {
	if h != nil {
		s.histograms = append(s.histograms, make([]*histogram.FloatHistogram, len(s.times)-len(s.histograms))...)
		s.histograms = append(s.histograms, h)
		if v = h.Count; value.IsStaleNaN(h.Sum) {
			v = h.Sum
		}
	}
	s.times, s.values = append(s.times, t), append(s.values, v)
}

func (s *series) lastTime() int64 { return s.times[len(s.times)-1] }

func (s *series) histogram(i int) *histogram.FloatHistogram {
	if i < len(s.histograms) {
		return s.histograms[i]
	}
	return nil
}

// take moves the samples to a series with no spare capacity.
func (s *series) take(name labels.Labels) *series {
	taken := &series{labels: name, times: slices.Clone(s.times), values: slices.Clone(s.values), histograms: s.histograms}
	s.times, s.values, s.histograms = s.times[:0], s.values[:0], nil
	return taken
}

// join makes one series, in time order, of all pieces with the same labels, and sorts by labels.
func join(pieces []*series) []*series {
	slices.SortStableFunc(pieces, func(a, b *series) int { return labels.Compare(a.labels, b.labels) })
	var joined []*series
	for _, piece := range pieces {
		if len(joined) == 0 || !labels.Equal(joined[len(joined)-1].labels, piece.labels) {
			joined = append(joined, piece)
			continue
		}
		for i, t := range piece.times {
			joined[len(joined)-1].add(t, piece.values[i], piece.histogram(i))
		}
	}
	for _, s := range joined {
		s.order()
	}
	return joined
}

// order merges overlapping chunks. Of samples with the same time, the first stays.
func (s *series) order() {
	if strictlyRising(s.times) {
		return
	}
	order := make([]int, len(s.times))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(s.times[a], s.times[b]) })
	merged := series{labels: s.labels}
	for _, i := range slices.CompactFunc(order, func(a, b int) bool { return s.times[a] == s.times[b] }) {
		h := s.histogram(i)
		// The hint was about a predecessor that may no longer be the same.
		if h != nil && h.CounterResetHint != histogram.GaugeType {
			h.CounterResetHint = histogram.UnknownCounterReset
		}
		merged.add(s.times[i], s.values[i], h)
	}
	*s = merged
}

func strictlyRising(times []int64) bool {
	for i := 1; i < len(times); i++ {
		if times[i] <= times[i-1] {
			return false
		}
	}
	return true
}

func (s *series) Labels() labels.Labels { return s.labels }

func (s *series) Iterator(reuse chunkenc.Iterator) chunkenc.Iterator {
	it, ok := reuse.(*iterator)
	if !ok {
		it = &iterator{}
	}
	it.series, it.at = s, -1
	return it
}

// iterator is a chunkenc.Iterator that gives all histograms as float histograms.
type iterator struct {
	series *series
	at     int
}

func (it *iterator) Next() chunkenc.ValueType {
	it.at++
	return it.kind()
}

// milliseconds keeps go vet from taking Seek for a faulty io.Seeker.
type milliseconds = int64

func (it *iterator) Seek(t milliseconds) chunkenc.ValueType {
	times := it.series.times
	it.at = max(it.at, 0)
	for it.at < len(times) && times[it.at] < t {
		it.at++
	}
	return it.kind()
}

func (it *iterator) kind() chunkenc.ValueType {
	switch {
	case it.at >= len(it.series.times):
		return chunkenc.ValNone
	case it.series.histogram(it.at) != nil:
		return chunkenc.ValFloatHistogram
	}
	return chunkenc.ValFloat
}

func (it *iterator) At() (int64, float64) { return it.AtT(), it.series.values[it.at] }
func (it *iterator) AtT() int64           { return it.series.times[it.at] }
func (*iterator) AtST() int64             { return 0 }
func (*iterator) Err() error              { return nil }

func (*iterator) AtHistogram(*histogram.Histogram) (int64, *histogram.Histogram) {
	panic("remoteread: AtHistogram on a sample that is not an integer histogram")
}

func (it *iterator) AtFloatHistogram(into *histogram.FloatHistogram) (int64, *histogram.FloatHistogram) {
	if into == nil {
		into = &histogram.FloatHistogram{}
	}
	it.series.histograms[it.at].CopyTo(into)
	return it.AtT(), into
}
