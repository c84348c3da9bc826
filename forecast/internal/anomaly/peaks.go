package anomaly

import (
	"slices"

	"github.com/promcast/promcast/forecast/internal/calendar"
	"github.com/promcast/promcast/forecast/internal/numeric"
)

const (
	peakBlocks = 21
	// A block lasts blockSeconds, so that the blocks cover two weeks. At long steps
	// it lasts for fewestBlockSteps, but no more than longestBlock seconds.
	blockSeconds, fewestBlockSteps, longestBlock = 16 * calendar.Hour, 64, 4 * calendar.Day
	// While a series is young, a block is this part of its age.
	youngBlocks = 8
	// A drift is compared with the highest peak before the newest driftBlocks.
	driftBlocks  = 5
	steepestTail = 1.5
)

// extremes holds the farthest that each signal went to each side, at signal*sides+side.
// Positive Halves sort as their bits do.
type extremes [signalCount * sides]numeric.Half

// The ranks among a signal's peaks that it is compared with.
const (
	lowPeak = iota // the lower quartile
	medianPeak
	highPeak // the upper quartile
	thirdPeak
	highestPeak
	ranks
)

// peaks remembers the extremes of the last blocks. No block ends during an
// incident, so an incident leaves one peak however long it lasts.
type peaks struct {
	blocks       [peakBlocks]extremes
	present      extremes
	filled, next int
	count        int   // samples in the present block
	block        int64 // its number
	ranked       [ranks]extremes
}

func (p *peaks) of(signal, side, rank int) float64 { return p.ranked[rank][signal*sides+side].Float() }

// record is the highest peak up to the last step.
func (p *peaks) record(signal, side int) float64 {
	return max(p.ranked[highestPeak][signal*sides+side], p.present[signal*sides+side]).Float()
}

// within counts the peaks in a range.
func (p *peaks) within(signal, side int, sizes span) (count int) {
	for i := range p.filled + 1 {
		block := &p.present
		if i < p.filled {
			block = &p.blocks[i]
		}
		if sizes.beyond(block[signal*sides+side].Float()) == 0 {
			count++
		}
	}
	return count
}

// bound is a value that a signal should not reach by chance: its third highest
// peak, times a margin and its tail.
func (p *peaks) bound(signal, side int, margin float64) float64 {
	return margin * p.of(signal, side, thirdPeak) * min(p.tail(signal, side), steepestTail)
}

// tail is near 1 if a signal's peaks are all alike, and larger the more its highest ones stand out.
func (p *peaks) tail(signal, side int) float64 {
	return p.of(signal, side, thirdPeak) / (p.of(signal, side, medianPeak) + tiniest)
}

func (p *peaks) raise(values *[signalCount]float64) {
	for i, v := range values {
		side, size := sideOf(v)
		if peak := &p.present[i*sides+side]; size > peak.Float() {
			*peak = numeric.ToHalf(min(size, largestValue))
		}
	}
}

// advance counts an ordinary sample, the age-th of its series, and ends the block when that is due.
func (p *peaks) advance(index int64, age, blockSteps int) {
	block := index / int64(blockSteps)
	p.count++
	if p.count >= max(youngBlocks, age/youngBlocks) && age < youngBlocks*blockSteps || block != p.block && 4*p.count >= blockSteps {
		p.blocks[p.next], p.present, p.count = p.present, extremes{}, 0
		p.next, p.filled = (p.next+1)%peakBlocks, min(p.filled+1, peakBlocks)
		p.rank()
	}
	p.block = block
}

func (p *peaks) rank() {
	var buffer [peakBlocks + 1]numeric.Half
	n := p.filled
	sorted := buffer[:n+1]
	for at, present := range p.present {
		for i := range n {
			sorted[i] = p.blocks[i][at]
		}
		sorted[n] = present
		slices.Sort(sorted)
		for rank, place := range [ranks]int{n / 4, (n + 1) / 2, n - n/4, n - min(2, n/4), n} {
			p.ranked[rank][at] = sorted[place]
		}
		if at/sides == driftSignal { // a slow drift would always be just ahead of the newest blocks
			p.ranked[highestPeak][at] = 0
			for age := driftBlocks; age < n; age++ {
				p.ranked[highestPeak][at] = max(p.ranked[highestPeak][at], p.blocks[(p.next+peakBlocks-1-age)%peakBlocks][at])
			}
		}
	}
}

// stretch multiplies the peaks that are in the unit of the series.
func (p *peaks) stretch(factor float64) {
	for i := range p.blocks {
		stretch(p.blocks[i][:firstUnitless*sides], factor)
	}
	p.present = extremes{}
	p.rank()
}

func stretch(values []numeric.Half, factor float64) {
	for i, v := range values {
		values[i] = numeric.ToHalf(min(v.Float()*factor, largestValue))
	}
}

const (
	hoursInDay = calendar.Day / calendar.Hour
	// hourFade is what is left of an hour's largest misses after a day.
	hourFade = 0.85
)

// hours remembers how far the series missed in each hour of the day. Quiet
// nights, or a job that is short or unpunctual, then widen only their own hours.
type hours struct {
	// The largest miss of the last days, and the largest that came twice.
	once, twice [hoursInDay]numeric.Half
	usual       [hoursInDay]numeric.Half
	hour        int64 // since 1970
	present     float64
}

// scale is the size of the largest misses that are usual in an hour.
func (h *hours) scale(since1970 int64) float64 {
	return h.usual[numeric.Wrap(since1970, hoursInDay)].Float()
}

// note takes a miss. fade is hourFade, or nearer to 1 where an hour has few steps.
func (h *hours) note(hour int64, miss, fade float64, sparse bool) {
	if hour != h.hour {
		at := numeric.Wrap(h.hour, hoursInDay)
		once, twice := h.once[at].Float(), h.twice[at].Float()
		h.twice[at], h.once[at] = numeric.ToHalf(max(fade*twice, min(h.present, once))), numeric.ToHalf(max(fade*once, h.present))
		h.hour, h.present = hour, 0
		for near := at - 2; near <= at+2; near++ {
			h.setUsual(near+hoursInDay, sparse)
		}
	}
	h.present = numeric.Larger(h.present, miss)
}

// setUsual takes the largest miss that came twice: in this hour, or in the five
// round it. Calm hours between two jobs stay narrow, but sparse events leave hours calm by chance.
func (h *hours) setUsual(hour int, sparse bool) {
	var first, second, adjacent numeric.Half
	for apart := -2; apart <= 2; apart++ {
		miss := h.once[(hour+apart)%hoursInDay]
		if first, second = max(first, miss), max(second, min(first, miss)); sparse || apart*apart <= 1 {
			adjacent = max(adjacent, miss)
		}
	}
	h.usual[hour%hoursInDay] = max(h.twice[hour%hoursInDay], min(second, numeric.ToHalf(2*adjacent.Float())))
}
