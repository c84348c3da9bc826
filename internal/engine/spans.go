package engine

import (
	"cmp"
	"slices"
	"time"

	"github.com/promcast/promcast/internal/storage/codec"
)

// maxSpans bounds a list. Past it, the oldest spans are joined.
const maxSpans = 64

// span is the steps from first to last, in Unix seconds.
type span struct{ first, last int64 }

func spanOf(first, last time.Time) span { return span{first.Unix(), last.Unix()} }

// spans is sorted, and no two touch. Series share lists, so none is changed in place.
type spans []span

// with adds spans to the list.
func (s spans) with(step time.Duration, more ...span) (joined spans) {
	all := slices.Concat(s, more)
	slices.SortFunc(all, func(a, b span) int { return cmp.Compare(a.first, b.first) })
	for _, next := range all {
		switch last := len(joined) - 1; {
		case next.last < next.first:
		case last >= 0 && next.first <= joined[last].last+int64(step/time.Second):
			joined[last].last = max(joined[last].last, next.last)
		default:
			joined = append(joined, next)
		}
	}
	if over := len(joined) - maxSpans; over > 0 {
		joined[over].first = joined[0].first
		joined = slices.Clone(joined[over:])
	}
	return joined
}

// without takes a span out of the list.
func (s spans) without(step time.Duration, gone span) (left spans) {
	seconds := int64(step / time.Second)
	for _, own := range s {
		left = append(left, span{own.first, min(own.last, gone.first-seconds)}, span{max(own.first, gone.last+seconds), own.last})
	}
	return left.with(step)
}

func (s spans) contains(t int64) bool {
	i, _ := slices.BinarySearchFunc(s, t, func(s span, t int64) int { return cmp.Compare(s.last, t) })
	return i < len(s) && s[i].first <= t
}

func (s *spans) state(c *codec.Codec) {
	codec.Length(c, (*[]span)(s), maxSpans)
	for i := range *s {
		first, last := unix((*s)[i].first), unix((*s)[i].last)
		if timeState(c, &first, &last); c.Loading() {
			(*s)[i] = spanOf(first, last)
		}
	}
}

func unix(seconds int64) time.Time { return time.Unix(seconds, 0).UTC() }
