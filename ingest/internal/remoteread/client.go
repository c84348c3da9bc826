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

// fetch returns the series of each selector, as the server labels them.
func (c *Client) fetch(ctx context.Context, within span, spent *usage, selectors ...selector) ([][]*series, error) {
	request := prompb.ReadRequest{AcceptedResponseTypes: []prompb.ReadRequest_ResponseType{
		prompb.ReadRequest_STREAMED_XOR_CHUNKS, prompb.ReadRequest_SAMPLES,
	}}
	for _, s := range selectors {
		request.Queries = append(request.Queries, &prompb.Query{StartTimestampMs: within.from, EndTimestampMs: within.to, Matchers: s})
	}
	before := *spent
	results, err := c.send(ctx, &request, within, spent)
	if errors.Is(err, errEncoding) {
		// A newer server can still decode its chunks for us.
		*spent = before
		request.AcceptedResponseTypes = request.AcceptedResponseTypes[1:]
		return c.send(ctx, &request, within, spent)
	}
	return results, err
}

func (c *Client) send(ctx context.Context, request *prompb.ReadRequest, within span, spent *usage) ([][]*series, error) {
	body, err := request.Marshal()
	if err != nil {
		return nil, err
	}
	response, err := c.server.Post(ctx, "api/v1/read", http.Header{
		"Content-Type":                     {"application/x-protobuf"},
		"Content-Encoding":                 {"snappy"},
		"Accept-Encoding":                  {"snappy"},
		"X-Prometheus-Remote-Read-Version": {"0.1.0"},
	}, snappy.Encode(nil, body))
	if err != nil {
		if notServed(err) {
			return nil, fmt.Errorf("%w; %s", err, protocolAdvice)
		}
		return nil, err
	}
	defer response.Close()

	d := newDecoder(len(request.Queries), within, c.limits, spent)
	switch mediaType, _, _ := mime.ParseMediaType(response.ContentType()); mediaType {
	case "application/x-streamed-protobuf":
		err = d.readStream(response)
	case "application/x-protobuf":
		err = d.readSamples(response)
	default:
		err = fmt.Errorf("the answer is of type %q; %s", mediaType, protocolAdvice)
	}
	if err != nil {
		return nil, response.Scrub(fmt.Errorf("remote read at %s: %w", c.server, err))
	}
	return d.results, nil
}

const protocolAdvice = "if the URL is right, this server does not serve remote read (Thanos and VictoriaMetrics do not): " +
	"set `protocol: query_range` under `source`, or pass --prometheus.protocol=query_range"

func notServed(err error) bool {
	status, ok := errors.AsType[*transport.StatusError](err)
	if !ok || errors.Is(err, transport.ErrTooLarge) {
		return false
	}
	switch status.Code {
	case http.StatusBadRequest, http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusUnsupportedMediaType, http.StatusNotImplemented:
		return true
	}
	return false
}
