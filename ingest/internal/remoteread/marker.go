package remoteread

import (
	"time"

	"github.com/prometheus/prometheus/model/labels"
)

// A stream has no end marker. A proxy that speaks HTTP/1.0 to the server cannot
// tell a cut from the end either, and passes both on as a whole answer. So a
// request ends with one more query, for a sample that is known to be there:
// queries are answered in order, and a stream that reaches it is whole.

// markerSpan lets a replica answer too, whose scrapes have other times.
const markerSpan = time.Minute

// marker is that last query.
type marker struct {
	selector selector
	within   span
}

// newMarker asks for the newest sample among series with their stored labels. It is nil if there is none.
func newMarker(all []*series) *marker {
	var newest *series
	for _, s := range all {
		if newest == nil || s.lastTime() > newest.lastTime() {
			newest = s
		}
	}
	if newest == nil {
		return nil
	}
	var matchers []*labels.Matcher
	newest.labels.Range(func(l labels.Label) {
		matchers = append(matchers, labels.MustNewMatcher(labels.MatchEqual, l.Name, l.Value))
	})
	return &marker{newSelector(matchers), span{newest.lastTime() - markerSpan.Milliseconds(), newest.lastTime()}}
}

// keepMarker prefers recent samples, which cost a long-term store least.
func (c *Client) keepMarker(m *marker) {
	if old := c.marker.Load(); m != nil && (old == nil || m.within.to > old.within.to) {
		c.marker.Store(m)
	}
}
