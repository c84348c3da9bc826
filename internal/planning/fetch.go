package planning

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"
)

const (
	// Plotted is how many series a report has plots of.
	Plotted = 50

	firstPage      = 200
	maxAnswerBytes = 64 << 20
	// tries bounds the attempts at one page. Each asks for a quarter as many series as the one before.
	tries      = 6
	retryAfter = time.Second
)

var errBusy = errors.New("promcast is busy")

// Client fetches reports from a running promcast.
type Client struct {
	HTTP *http.Client
	URL  *url.URL
}

// Fetch returns every series that the parameters of /api/v1/capacity select, the
// soonest to run out first. With plots, about the first Plotted have one.
func (c Client) Fetch(ctx context.Context, parameters url.Values, plots bool) (*Report, error) {
	report, err := c.pages(ctx, parameters, url.Values{"order": {"name"}}, -1)
	if err != nil {
		return nil, err
	}
	if report.Sort(); !plots {
		return report, nil
	}
	first, err := c.pages(ctx, parameters, url.Values{"plots": {"true"}}, Plotted)
	if err != nil {
		return nil, err
	}
	for _, plotted := range first.Series {
		if i := slices.IndexFunc(report.Series, func(r *Row) bool { return r.ID == plotted.ID }); i >= 0 {
			report.Series[i].Plot = plotted.Plot
		}
	}
	return report, nil
}

// pages joins up to most series, or all if that is negative.
func (c Client) pages(ctx context.Context, parameters, query url.Values, most int) (*Report, error) {
	maps.Copy(query, parameters)
	var whole *Report
	rows, seen := []*Row{}, map[string]bool{}
	for offset, size, failures := 0, firstPage, 0; ; {
		if most >= 0 {
			size = min(size, most-offset)
		}
		query.Set("offset", strconv.Itoa(offset))
		query.Set("limit", strconv.Itoa(size))
		page, err := c.get(ctx, query)
		if failures++; errors.Is(err, errBusy) && failures < tries {
			size = max(size/4, 1)
			select {
			case <-ctx.Done():
			case <-time.After(retryAfter):
			}
			continue
		} else if err != nil {
			return nil, err
		}
		if whole == nil {
			whole = page
		}
		for _, row := range page.Series {
			if row != nil && !seen[row.ID] { // a new series moves the later ones
				seen[row.ID], rows = true, append(rows, row)
			}
		}
		if offset, failures = offset+len(page.Series), 0; len(page.Series) == 0 || offset >= page.Total || offset == most {
			whole.Series, whole.Total = rows, len(rows)
			return whole, nil
		}
	}
}

func (c Client) get(ctx context.Context, query url.Values) (*Report, error) {
	address := c.URL.JoinPath("api/v1/capacity")
	address.RawQuery = query.Encode()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), http.NoBody)
	if err != nil {
		return nil, err
	}
	response, err := c.HTTP.Do(request)
	if err != nil {
		return nil, fmt.Errorf("no answer from a running promcast at %s: %w", c.URL.Redacted(), errors.Unwrap(err))
	}
	defer response.Body.Close()
	var answer struct {
		Report
		Error string `json:"error"`
	}
	err = json.NewDecoder(io.LimitReader(response.Body, maxAnswerBytes)).Decode(&answer)
	switch {
	case response.StatusCode == http.StatusServiceUnavailable && answer.Error != "":
		return nil, fmt.Errorf("%w: %s", errBusy, answer.Error)
	case answer.Error != "":
		return nil, errors.New(answer.Error)
	case response.StatusCode != http.StatusOK:
		return nil, fmt.Errorf("%s answers %s; it must be a promcast that serves its page", c.URL.Redacted(), response.Status)
	case err != nil:
		return nil, fmt.Errorf("the answer of %s is no capacity report: %w", c.URL.Redacted(), err)
	case answer.WithinSeconds == 0:
		return nil, fmt.Errorf("the answer of %s is no capacity report", c.URL.Redacted())
	}
	return &answer.Report, nil
}
