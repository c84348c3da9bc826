// Package remoteread lets Prometheus's query engine run on a server's remote
// read endpoint. Unlike Prometheus's own client it joins series that span
// frames, notices every cut stream, and removes external labels.
package remoteread

import (
	"context"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"regexp"
	"strings"
	"sync/atomic"

	"github.com/golang/snappy"
	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/prompb"

	"github.com/promcast/promcast/ingest/internal/transport"
)

// Limits bounds what one evaluation may fetch.
type Limits struct {
	Samples, Series int
	// Bytes bounds a decompressed response, and FrameBytes a frame of a streamed one.
	Bytes, FrameBytes int64
}

// Client reads from one server. It is safe for concurrent use.
type Client struct {
	server   *transport.Client
	limits   Limits
	external externalLabels
	// marker is nil until the server has streamed a series.
	marker atomic.Pointer[marker]
}

// NewClient returns a client of a server.
func NewClient(server *transport.Client, limits Limits) *Client {
	return &Client{server: server, limits: limits}
}

// span is a range of times in milliseconds, with both ends.
type span struct{ from, to int64 }

// selector picks series.
type selector []*prompb.LabelMatcher

func newSelector(matchers []*labels.Matcher) selector {
	var s selector
	for _, m := range matchers {
		switch {
		// Prometheus drops the value of an equality that names one of its external
		// labels, and then misses series that store it. It leaves a pattern alone.
		case m.Type == labels.MatchEqual && m.Name != model.MetricNameLabel && m.Value != "":
			s = s.and(m.Name, regexp.QuoteMeta(m.Value))
		default:
			s = append(s, &prompb.LabelMatcher{Type: matcherTypes[m.Type], Name: m.Name, Value: m.Value})
		}
	}
	return s
}

var matcherTypes = map[labels.MatchType]prompb.LabelMatcher_Type{
	labels.MatchEqual:     prompb.LabelMatcher_EQ,
	labels.MatchNotEqual:  prompb.LabelMatcher_NEQ,
	labels.MatchRegexp:    prompb.LabelMatcher_RE,
	labels.MatchNotRegexp: prompb.LabelMatcher_NRE,
}

// and returns a copy that also requires a label to match a pattern.
func (s selector) and(name, pattern string) selector {
	return append(s[:len(s):len(s)], &prompb.LabelMatcher{Type: prompb.LabelMatcher_RE, Name: name, Value: pattern})
}

// request is how to ask for series.
type request struct {
	within span
	// marker, if not nil, is asked for last.
	marker *marker
	// unstreamed asks for one block of samples, which cannot be cut unnoticed but costs the server far more.
	unstreamed bool
}

// reply has the series of each selector, as the server labels them.
type reply struct {
	results [][]*series
	// streamed is set for frames, and whole if nothing can be missing from their end.
	streamed, whole bool
}

func (r request) encode(selectors []selector) ([]byte, error) {
	message := prompb.ReadRequest{AcceptedResponseTypes: []prompb.ReadRequest_ResponseType{
		prompb.ReadRequest_STREAMED_XOR_CHUNKS, prompb.ReadRequest_SAMPLES,
	}}
	if r.unstreamed {
		message.AcceptedResponseTypes = message.AcceptedResponseTypes[1:]
	}
	add := func(s selector, within span) {
		message.Queries = append(message.Queries, &prompb.Query{StartTimestampMs: within.from, EndTimestampMs: within.to, Matchers: s})
	}
	for _, s := range selectors {
		add(s, r.within)
	}
	if r.marker != nil {
		add(r.marker.selector, r.marker.within)
	}
	return message.Marshal()
}

// fetchWhole returns all series of a selector, with the labels that the server stores, in no order.
func (c *Client) fetchWhole(ctx context.Context, within span, spent *usage, s selector) ([]*series, error) {
	before := *spent
	r := request{within: within, marker: c.marker.Load()}
	for attempt := 1; ; attempt++ {
		*spent = before
		all, got, err := c.fetchStored(ctx, r, spent, s)
		if err != nil && r.marker != nil && !errors.Is(err, transport.ErrTooLarge) {
			// The marker may be what cannot be read.
			c.marker.CompareAndSwap(r.marker, nil)
		}
		if err != nil {
			return nil, err
		}
		if got.whole {
			if got.streamed {
				c.keepMarker(newMarker(all))
			}
			return all, nil
		}
		// Either the stream was cut, or the server does not have the marker.
		c.marker.CompareAndSwap(r.marker, nil)
		if r.marker = newMarker(all); r.marker == nil || attempt > 1 {
			r.marker, r.unstreamed = nil, true
		}
	}
}

func (c *Client) fetch(ctx context.Context, r request, spent *usage, selectors ...selector) (reply, error) {
	before := *spent
	got, err := c.send(ctx, r, spent, selectors)
	if errors.Is(err, errEncoding) {
		// A newer server can still decode its chunks for us.
		*spent = before
		return c.send(ctx, request{within: r.within, unstreamed: true}, spent, selectors)
	}
	return got, err
}

func (c *Client) send(ctx context.Context, r request, spent *usage, selectors []selector) (reply, error) {
	body, err := r.encode(selectors)
	if err != nil {
		return reply{}, err
	}
	response, err := c.server.Post(ctx, "api/v1/read", http.Header{
		"Content-Type":                     {"application/x-protobuf"},
		"Content-Encoding":                 {"snappy"},
		"Accept-Encoding":                  {"snappy"},
		"X-Prometheus-Remote-Read-Version": {"0.1.0"},
	}, snappy.Encode(nil, body))
	if err != nil {
		if notServed(err) {
			return reply{}, fmt.Errorf("%w; %s", err, protocolAdvice)
		}
		return reply{}, err
	}
	defer response.Close()

	d := newDecoder(len(selectors), r.within, c.limits, spent)
	d.marked = r.marker != nil
	got := reply{results: d.results, whole: true}
	switch mediaType, _, _ := mime.ParseMediaType(response.Header("Content-Type")); mediaType {
	case "application/x-streamed-protobuf":
		err = d.readStream(response)
		// A server that streams whatever is asked of it leaves only HTTP to go by.
		got.streamed, got.whole = true, d.reached || r.unstreamed
		if err == nil && r.unstreamed && response.EndsUnmarked() {
			err = errors.New("the stream may have been cut short: have the proxy speak HTTP/1.1")
		}
	case "application/x-protobuf":
		err = d.readSamples(response)
	default:
		err = fmt.Errorf("the answer is of type %q; %s", mediaType, protocolAdvice)
	}
	if err != nil {
		return reply{}, response.Scrub(fmt.Errorf("remote read at %s: %w", c.server, err))
	}
	return got, nil
}

const protocolAdvice = "if the URL is right, this server does not serve remote read (Thanos and VictoriaMetrics do not): " +
	"set `protocol: query_range` under `source`, or pass --prometheus.protocol=query_range"

func notServed(err error) bool {
	status, ok := errors.AsType[*transport.StatusError](err)
	if !ok || errors.Is(err, transport.ErrTooLarge) {
		return false
	}
	switch status.Code {
	case http.StatusBadRequest:
		// So says VictoriaMetrics. Cortex and Mimir answer 400 to reads that they serve but refuse.
		return status.Message == "" || strings.Contains(status.Message, "unsupported path")
	case http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusUnsupportedMediaType, http.StatusNotImplemented:
		return true
	}
	return false
}
