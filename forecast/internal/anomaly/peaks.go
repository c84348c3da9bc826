package anomaly

import (
	"math"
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
	driftBlocks = 5
)

// extremes holds the farthest that each signal went to each side. Positive Halves sort as their bits do.
type extremes [signals][sides]numeric.Half

// The ranks among a signal's peaks that it is compared with.
const (
	medianPeak = iota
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
	ranked       [signals][sides][ranks]numeric.Half
}

func (p *peaks) of(signal, side, rank int) float64 { return p.ranked[signal][side][rank].Float() }

// record is the highest peak up to the last step.
func (p *peaks) record(signal, side int) float64 {
	return max(p.ranked[signal][side][highestPeak], p.present[signal][side]).Float()
}

// alike counts the peaks that are within a distance of a size.
func (p *peaks) alike(signal, side int, size, distance float64) (count int) {
	for i := range p.filled + 1 {
		block := &p.present
		if i < p.filled {
			block = &p.blocks[i]
		}
		if math.Abs(block[signal][side].Float()-size) <= distance {
			count++
		}
	}
	return count
}

// bound is a value that a signal should not reach by chance: its third highest
// peak times a margin, and times how fast its peaks thin out.
func (p *peaks) bound(signal, side int, margin float64) float64 {
	const steepest = 1.5
	third := p.of(signal, side, thirdPeak)
	return margin * third * min(third/(p.of(signal, side, medianPeak)+tiniest), steepest)
}

func (p *peaks) raise(values *[signals]float64) {
	for i, v := range values {
		side, size := sideOf(v)
		p.present[i][side] = max(p.present[i][side], numeric.ToHalf(min(size, largestValue)))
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
	sorted := buffer[:p.filled+1]
	for signal := range signals {
		for side := range sides {
			for i := range p.filled {
				sorted[i] = p.blocks[i][signal][side]
			}
			sorted[p.filled] = p.present[signal][side]
			slices.Sort(sorted)
			p.ranked[signal][side] = [ranks]numeric.Half{sorted[(p.filled+1)/2], sorted[p.filled-min(2, p.filled/4)], sorted[p.filled]}
			if signal == driftSignal {
				p.ranked[signal][side][highestPeak] = p.highestBefore(driftBlocks, signal, side)
			}
		}
	}
}

// highestBefore leaves out the newest blocks. A slow drift would always be just ahead of those.
func (p *peaks) highestBefore(newest, signal, side int) (highest numeric.Half) {
	for age := newest; age < p.filled; age++ {
		highest = max(highest, p.blocks[(p.next+peakBlocks-1-age)%peakBlocks][signal][side])
	}
	return highest
}

// stretch multiplies the peaks that are in the unit of the series.
func (p *peaks) stretch(factor float64) {
	for i := range p.blocks {
		for signal := range firstUnitless {
			stretch(p.blocks[i][signal][:], factor)
		}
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
	hour        int64 // since 1970
	present     float64
}

// scale is the size of the largest misses that are usual in an hour.
func (h *hours) scale(since1970 int64) float64 {
	hour := numeric.Wrap(since1970, hoursInDay)
	var first, second numeric.Half
	for near := hour + hoursInDay - 2; near <= hour+hoursInDay+2; near++ {
		miss := h.once[near%hoursInDay]
		first, second = max(first, miss), max(second, min(first, miss))
	}
	return max(h.twice[hour], second).Float()
}

// note takes a miss. fade is hourFade, or nearer to 1 where an hour has few steps.
func (h *hours) note(hour int64, miss, fade float64) {
	if hour != h.hour {
		at := numeric.Wrap(h.hour, hoursInDay)
		once, twice := h.once[at].Float(), h.twice[at].Float()
		h.twice[at], h.once[at] = numeric.ToHalf(max(fade*twice, min(h.present, once))), numeric.ToHalf(max(fade*once, h.present))
		h.hour, h.present = hour, 0
	}
	h.present = numeric.Larger(h.present, miss)
}
