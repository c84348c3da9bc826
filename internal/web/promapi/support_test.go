package promapi

import (
	"context"
	"encoding/json"
	"math"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config"
	"github.com/promcast/promcast/internal/engine"
)

// epoch is where the clock of a synctest bubble starts.
var epoch = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

// load is made up. It peaks at 140 at 06:00.
func load(t time.Time) float64 {
	return 100 + 40*math.Sin(2*math.Pi*float64(t.Unix()%86400)/86400) + math.Sin(float64(t.Unix()))
}

// source has three services. Two have a gap from 20:00 to 20:30 before the epoch, and "gone" ends two hours after it.
type source struct{ down bool }

func (s *source) Read(_ context.Context, query ingest.Query) (all []ingest.Series, _ error) {
	if s.down {
		return nil, &ingest.StatusError{Code: http.StatusBadGateway}
	}
	for _, series := range []labels.Labels{
		labels.FromStrings("service", "cart"), labels.FromStrings("service", "gone"), labels.FromStrings("q", "x", "service", `p"y`, "k8s.zone", "a"),
	} {
		values := make([]float64, query.Grid.Steps)
		for i := range values {
			t, service := query.Grid.Time(i), series.Get("service")
			since := t.Sub(epoch)
			if values[i] = load(t); since >= -4*time.Hour && since < -210*time.Minute && series.Len() == 1 || service == "gone" && since >= 2*time.Hour {
				values[i] = ingest.AbsentValue()
			}
		}
		if slices.ContainsFunc(values, func(v float64) bool { return !ingest.Absent(v) }) {
			all = append(all, ingest.Series{Labels: series, Values: values})
		}
	}
	slices.SortFunc(all, func(a, b ingest.Series) int { return labels.Compare(a.Labels, b.Labels) })
	return all, nil
}

// rig is the API on a real engine, half a minute after the epoch on a fake clock.
type rig struct {
	*testing.T
	api     *api
	handler http.Handler
	engine  *engine.Engine
	source  *source
}

func bubble(t *testing.T, settings string, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, engine: engine.New(engine.Options{}), source: &source{}}
		defer r.engine.Close()
		cfg, err := config.Parse([]byte("source: {url: 'http://127.0.0.1:1'}\nforecasts: [{name: f, expr: x, "+settings+"}]"), "")
		r.check(err)
		r.check(r.engine.Apply(cfg, r.source))
		r.api = newAPI(r.engine, r.engine, 0)
		r.handler = r.api.routes()
		r.run(30 * time.Second)
		test(r)
	})
}

const usual = "step: 5m, history: 4d"

func (r *rig) run(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func (r *rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) do(request *http.Request) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	r.handler.ServeHTTP(w, request)
	return w
}

func form(pairs ...string) string {
	values := url.Values{}
	for pair := range slices.Chunk(pairs, 2) {
		values.Add(pair[0], pair[1])
	}
	return values.Encode()
}

func (r *rig) post(route string, pairs ...string) *httptest.ResponseRecorder {
	request := httptest.NewRequest(http.MethodPost, "/api/v1/"+route, strings.NewReader(form(pairs...)))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	return r.do(request)
}

// data asks by POST and by GET, which must agree.
func (r *rig) data(into any, route string, pairs ...string) {
	r.Helper()
	w, got := r.post(route, pairs...), r.do(httptest.NewRequest(http.MethodGet, "/api/v1/"+route+"?"+form(pairs...), nil))
	if w.Code != http.StatusOK || w.Body.String() != got.Body.String() {
		r.Fatalf("%s %q: POST gave %d %.300s, and GET %d %.300s", route, pairs, w.Code, w.Body, got.Code, got.Body)
	}
	r.check(json.Unmarshal(w.Body.Bytes(), &struct{ Data any }{into}))
}

func at(since time.Duration) string { return epoch.Add(since).Format(time.RFC3339) }

func (r *rig) vector(expr string, pairs ...string) model.Vector {
	r.Helper()
	var data struct{ Result model.Vector }
	r.data(&data, "query", append(pairs, "query", expr)...)
	return data.Result
}

func (r *rig) matrix(expr string, start, end time.Duration, step string) model.Matrix {
	r.Helper()
	var data struct{ Result model.Matrix }
	r.data(&data, "query_range", "query", expr, "start", at(start), "end", at(end), "step", step)
	return data.Result
}
