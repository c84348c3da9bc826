// Package transport sends requests to a Prometheus-like server. It bounds
// their answers, and keeps secrets out of its errors.
package transport

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/prometheus/common/config"

	"github.com/promcast/promcast/internal/config/serverurl"
)

// Client talks to one server.
type Client struct {
	base     *url.URL
	name     string
	http     *http.Client
	maxBytes int64
	secrets  secrets
}

// New returns a client whose responses may have at most maxBytes.
func New(rawURL string, settings config.HTTPClientConfig, cloud Cloud, maxBytes int64) (*Client, error) {
	base, err := serverurl.Parse(rawURL)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(settings.Validate(), cloud.Validate(settings)); err != nil {
		return nil, fmt.Errorf("HTTP client settings: %w", err)
	}
	client, err := config.NewClientFromConfig(settings, "promcast", config.WithUserAgent("promcast"))
	if err != nil {
		return nil, fmt.Errorf("HTTP client settings: %w", err)
	}
	plain := resending{client.Transport}
	signed, err := cloud.wrap(plain)
	if err != nil {
		return nil, err
	}
	client.Transport = byHost{host: base.Host, own: signed, others: plain}
	hidden := append(configuredSecrets(base, settings), cloud.secrets()...)
	return &Client{base: base, name: serverurl.Redact(rawURL), http: client, maxBytes: maxBytes, secrets: hidden}, nil
}

// resending marks requests as safe to resend if a kept connection turns out to
// be closed. The header is never sent, so it must be added after any signature.
type resending struct{ next http.RoundTripper }

func (r resending) RoundTrip(request *http.Request) (*http.Response, error) {
	request = request.Clone(request.Context())
	request.Header["Idempotency-Key"] = nil
	return r.next.RoundTrip(request)
}

// byHost keeps cloud credentials from following a redirect to another host.
type byHost struct {
	host        string
	own, others http.RoundTripper
}

func (b byHost) RoundTrip(request *http.Request) (*http.Response, error) {
	if request.URL.Host == b.host {
		return b.own.RoundTrip(request)
	}
	return b.others.RoundTrip(request)
}

// HasParameter reports whether the server's URL sets a query parameter.
func (c *Client) HasParameter(name string) bool { return c.base.Query().Has(name) }

// String returns the server's URL without secrets.
func (c *Client) String() string { return c.name }

// Post sends a body to a path below the server's URL. Any status but 200 is a *StatusError.
func (c *Client) Post(ctx context.Context, path string, header http.Header, body []byte) (*Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.base.JoinPath(path).String(), bytes.NewReader(body))
	if err != nil {
		return nil, c.failure(err)
	}
	request.Header = header
	raw, err := c.http.Do(request) //nolint:bodyclose // Response.Close does
	if err != nil {
		return nil, c.failure(err)
	}
	response := &Response{client: c, raw: raw, left: c.maxBytes}
	if raw.StatusCode != http.StatusOK {
		defer response.Close()
		return nil, fmt.Errorf("%s/%s: %w", c, path, newStatusError(raw, response.secrets()))
	}
	return response, nil
}

func (c *Client) failure(err error) error {
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	return c.secrets.scrubError(fmt.Errorf("cannot reach %s: %w", c, err))
}

// Response is the body of a successful answer.
type Response struct {
	client *Client
	raw    *http.Response
	left   int64
}

// Header returns the first value of a header.
func (r *Response) Header(name string) string { return r.raw.Header.Get(name) }

// EndsUnmarked reports whether only the closing of the connection ends the body, as in HTTP/1.0.
func (r *Response) EndsUnmarked() bool {
	return r.raw.ProtoMajor == 1 && r.raw.ContentLength < 0 && len(r.raw.TransferEncoding) == 0 && !r.raw.Uncompressed
}

// Read fails with ErrTooLarge past the client's limit.
func (r *Response) Read(p []byte) (int, error) {
	n, err := r.raw.Body.Read(p)
	if r.left -= int64(n); r.left < 0 {
		return 0, TooLarge("the response has more than %d bytes", r.client.maxBytes)
	}
	return n, err
}

// Close frees the connection.
func (r *Response) Close() { _ = r.raw.Body.Close() }

// Scrub removes secrets from an error that may quote the response.
func (r *Response) Scrub(err error) error { return r.secrets().scrubError(err) }

func (r *Response) secrets() secrets {
	return append(sentSecrets(r.raw.Request), r.client.secrets...)
}
