package api

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/promcast/promcast/forecast"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/testing/viewtest"
)

func get(board *viewtest.Board, target string) *httptest.ResponseRecorder {
	response := httptest.NewRecorder()
	Handler(board, board, incidentsOn(board), nil).ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/api/v1/"+target, nil))
	return response
}

func decode[T any](t interface{ Fatalf(string, ...any) }, board *viewtest.Board, target string) (body T) {
	response := get(board, target)
	if err := json.Unmarshal(response.Body.Bytes(), &body); err != nil || response.Code != http.StatusOK {
		t.Fatalf("%s gives %d, %v: %s", target, response.Code, err, response.Body)
	}
	return body
}

func service(name string, change func(*view.Series)) *view.Series {
	s := viewtest.Series(100, "service", name)
	s.Limit.Likely = math.Inf(1)
	change(s)
	return s
}

func troubledBoard() *viewtest.Board {
	left := func(seconds float64) func(*view.Series) { return func(s *view.Series) { s.Limit.Likely = seconds } }
	elsewhere := viewtest.Forecast("elsewhere")
	elsewhere.Owner = "2/3"
	return viewtest.NewBoard(viewtest.Forecast("web",
		service("young", func(s *view.Series) { s.Status, s.Anomaly = forecast.WarmingUp, true }),
		service("Calm", func(*view.Series) {}),
		service("months", left(1e7)),
		service("blind", func(s *view.Series) { s.Horizons[1].Coverage = 0.5 }),
		service("new", func(s *view.Series) { s.Horizons[1].Coverage, s.Status = 0.5, forecast.LearningDaily }),
		service("rising", func(s *view.Series) { s.Burst = true }),
		service("days", left(1e5)),
		service("silent", func(s *view.Series) { viewtest.Aged(s, time.Hour).Anomaly = true }),
		service("odd", func(s *view.Series) { s.Anomaly, s.Burst = true, true }),
	), viewtest.Forecast("disk", service("hours", left(7200)), service("minutes", left(600)), service("full", left(0))), elsewhere)
}

func TestListing(t *testing.T) {
	for query, want := range map[string]string{
		"": "12: full[limit_reached] minutes[limit_in_hours] hours[limit_in_hours] silent[anomaly stale] odd[anomaly burst] " +
			"days[limit_in_days] rising[burst] blind[miscalibrated] months[] Calm[] new[] young[]",
		"limit=1&offset=3":            "12: silent[anomaly stale]",
		"offset=12":                   "12:",
		"limit=0&forecast=disk":       "3:",
		`search=SERVICE="cal`:         "1: Calm[]",
		"search=web+burst":            "2: odd[anomaly burst] rising[burst]",
		"search=warming+up":           "1: young[]",
		"search=Bands+miss":           "1: blind[miscalibrated]",
		"search=disk+·+at+limit":      "1: full[limit_reached]",
		"search=scaling+ahead":        "3: months[] Calm[] new[]",
		"search=.*":                   "0:",
		`selector={service=~"m.*s"}`:  "2: minutes[limit_in_hours] months[]",
		`selector={a="b"}&search=web`: "0:",
	} {
		page := decode[struct {
			Total  int
			Series []summary
		}](t, troubledBoard(), "series?"+query)
		got := fmt.Sprint(page.Total, ":")
		for _, s := range page.Series {
			got += fmt.Sprint(" ", s.Labels["service"], s.Findings)
		}
		if got != want {
			t.Errorf("%s gives\n%s, not\n%s", query, got, want)
		}
	}
}

// contractBoard has a value for every field, and each kind of number that JSON lacks.
func contractBoard() *viewtest.Board {
	s := viewtest.Series(100, "service", "cart")
	s.Time, s.Origin = time.Unix(1700000060, 0), time.Unix(1700000000, 0)
	s.Observed, s.Upper, s.Horizons[1].Skill, s.Status = math.NaN(), math.Inf(1), math.NaN(), forecast.LearningWeekly
	s.Limit.Earliest = math.NaN()
	f := viewtest.Forecast("requests", s)
	f.Config.Expr, f.Config.Learner.Model, f.Config.Learner.LeadTime = "load", "auto", 5*time.Minute
	f.ReadError, f.UnservedCount = "timeout", 2
	elsewhere := viewtest.Forecast("elsewhere")
	elsewhere.Owner = "2/3"
	return viewtest.NewBoard(f, elsewhere)
}

// TestContract pins what has been promised. A field may be added to testdata, but none changed, not even the ID.
func TestContract(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/api.md")
	if err != nil {
		t.Fatal(err)
	}
	for name, target := range map[string]string{
		"forecasts": "forecasts", "series": "series", "detail": "series/f2150bdd2fddfe04?quantile=0.75&quantile=0.5", "path": "path?upper=0.75",
		"incidents": "incidents",
	} {
		board := contractBoard()
		if name == "incidents" {
			board = outageBoard()
		}
		body := decode[any](t, board, target)
		if detail, ok := body.(map[string]any); ok {
			delete(detail, "snippets") // their text may change
		}
		got, _ := json.MarshalIndent(body, "", "  ")
		if want, err := os.ReadFile("testdata/" + name + ".json"); strings.TrimSpace(string(want)) != string(got) {
			t.Errorf("%s differs from testdata (%v):\n%s", target, err, got)
		}
		for _, field := range regexp.MustCompile(`"(\w+)":`).FindAllSubmatch(got, -1) {
			if !regexp.MustCompile("[`\"]" + string(field[1]) + "[`\"]").Match(manual) {
				t.Errorf("docs/api.md lacks the field %s of %s", field[1], name)
			}
		}
	}
}

func TestPathIsInOrderOfTimeAndReady(t *testing.T) {
	rows := decode[[]row](t, troubledBoard(), "path?forecast=web")
	if len(rows) != 14 {
		t.Errorf("7 ready series at 2 horizons give %d rows", len(rows))
	}
	for i, r := range rows {
		if i > 0 && r.Time < rows[i-1].Time || strings.Contains(r.Series, "young") || strings.Contains(r.Series, "silent") {
			t.Errorf("row %d is %+v", i, r)
		}
	}
}

func TestRefusals(t *testing.T) {
	board := troubledBoard()
	board.Publish(append(board.Forecasts(), viewtest.Fleet("fleet", 101))...)
	detail := "series/" + decode[struct{ Series []summary }](t, board, "series").Series[0].ID
	for target, want := range map[string]string{
		"series?limit=1001":                "400 limit is \"1001\", not a whole number from 0 to 1000",
		"series?offset=-1":                 "400 offset is",
		"series?match=x":                   "400 unknown parameter \"match\"",
		"series?search=%zz":                "400 the query is not URL-encoded",
		"series?selector={a":               "400 selector must be label matchers",
		"series?forecast=x":                "404 there is no forecast named \"x\"",
		"path?lower=0.96":                  "400 lower is 0.96, above upper",
		"path?upper=NaN":                   "400 upper is \"NaN\"",
		"path?forecast=fleet":              "400 101 series match, and the limit is 100",
		"incidents/1-2":                    "404 there is no incident",
		"locate?labels=[]":                 "400 labels must be an alert's labels",
		detail + "/feedback?start=9&end=9": "400 start and end must be Unix seconds",
		"series/0":                         "404 there is no series",
		"series/":                          "404 no such route",

		"path?forecast=elsewhere":                          "404 forecast \"elsewhere\" belongs to shard 2/3",
		"series?limit=1&limit=2":                           "400 limit is given 2 times",
		"series?search=" + strings.Repeat("a+", 17):        "400 search has 17 words",
		"series?search=" + strings.Repeat("a", 20_000):     "400 the query has 20007 bytes",
		"series?selector=" + strings.Repeat("a", 5000):     "400 selector has 5000 bytes",
		`series?selector={a=~"(.*){999}"}`:                 "400 selector has 999 repeats",
		detail + "?quantile=1":                             "400 quantile is \"1\"",
		detail + "?" + strings.Repeat("quantile=0.5&", 21): "400 quantile is given 21 times",
	} {
		response := get(board, target)
		var body struct{ Error string }
		err := json.Unmarshal(response.Body.Bytes(), &body)
		if got := fmt.Sprint(response.Code, " ", body.Error); err != nil || !strings.HasPrefix(got, want) {
			t.Errorf("%.50s gives %s (%v), not %s", target, got, err, want)
		}
	}
}

func BenchmarkTenThousandSeries(b *testing.B) {
	fleet := viewtest.Fleet("fleet", 10_000)
	for i, s := range fleet.Series {
		s.Limit.Likely, s.Anomaly = float64(i*7919%10_000)*1000, i%100 == 0
	}
	board := viewtest.NewBoard(fleet)
	for name, target := range map[string]string{
		"forecasts": "forecasts", "list": "series?limit=50", "search": "series?limit=50&search=" + url.QueryEscape("team-042 service"),
		"detail": fmt.Sprintf("series/%016x", seriesID(fleet, fleet.Series[9_999])),
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if response := get(board, target); response.Code != http.StatusOK {
					b.Fatal(response.Body)
				}
			}
		})
	}
}
