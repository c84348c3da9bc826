package planning

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/testing/viewtest"
)

func clientOf(t *testing.T, serve http.HandlerFunc) Client {
	server := httptest.NewServer(serve)
	t.Cleanup(server.Close)
	address, err := url.Parse(server.URL + "/prefix")
	if err != nil {
		t.Fatal(err)
	}
	return Client{server.Client(), address}
}

func TestFetchAsksForLessWhenPromcastRunsOutOfTime(t *testing.T) {
	const total = 120
	client := clientOf(t, func(w http.ResponseWriter, r *http.Request) {
		offset, _ := strconv.Atoi(r.FormValue("offset"))
		limit, _ := strconv.Atoi(r.FormValue("limit"))
		if limit > 50 || r.URL.Path != "/prefix/api/v1/capacity" {
			http.Error(w, `{"error": "out of time"}`, http.StatusServiceUnavailable)
			return
		}
		page := Report{WithinSeconds: 86400, Total: total}
		for i := offset; i < min(offset+limit, total); i++ {
			page.Series = append(page.Series, &Row{ID: strconv.Itoa(i), Limit: &Limit{RunsOut: Likely, Likely: new(int64(-i))}})
		}
		_ = json.NewEncoder(w).Encode(page)
	})
	report, err := client.Fetch(t.Context(), nil, false)
	if err != nil || len(report.Series) != total || report.Series[0].ID != "119" {
		t.Fatalf("got %+v, %v", report, err)
	}
}

func TestFetchTakesNoOtherAnswerForAnAllClear(t *testing.T) {
	for _, body := range []string{"", "{}", "[]", "<html>", `{"within_seconds": 1, "series": [`} {
		client := clientOf(t, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte(body)) })
		if _, err := client.Fetch(t.Context(), nil, false); err == nil || !strings.Contains(err.Error(), "no capacity report") {
			t.Errorf("%q gives %v", body, err)
		}
	}
}

func TestAShortHistoryGivesNoAllClear(t *testing.T) {
	for samples, want := range map[int]string{3 * 60: Unknown, 3 * 1440: No} {
		disk := viewtest.Series(1)
		disk.Samples, disk.Limit = samples, forecast.TimeLeft{Likely: math.Inf(1), Earliest: math.Inf(1), Latest: math.Inf(1)}
		month := Report{Time: disk.Time.Unix(), WithinSeconds: 30 * 86400}
		if got := month.LimitOf(viewtest.Forecast("disk", disk), disk).RunsOut; got != want {
			t.Errorf("after %d minutes, runs_out is %q, not %q", samples, got, want)
		}
	}
}

func TestUsersTextStaysText(t *testing.T) {
	const name = "=1+1\x1b[2J,\"\n"
	report := Report{WithinSeconds: 86400, Series: []*Row{{Forecast: name, Labels: map[string]string{"a": name}, Unit: "bytes", Observed: new(3.0 * 1024 * 1024)}}}
	var text, table strings.Builder
	if err := report.WriteText(&text); err != nil || strings.Contains(text.String(), "\x1b") || !strings.Contains(text.String(), "3 MiB") {
		t.Errorf("the text is %q, %v", &text, err)
	}
	if err := report.WriteCSV(&table); err != nil {
		t.Fatal(err)
	}
	if rows, err := csv.NewReader(strings.NewReader(table.String())).ReadAll(); err != nil || rows[1][0] != "'"+name || rows[1][11] != "" {
		t.Errorf("the CSV is %q, %v", rows, err)
	}
}
