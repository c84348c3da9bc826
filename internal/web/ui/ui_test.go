package ui_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/promcast/promcast/internal/alerting/incident"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/viewtest"
	"github.com/promcast/promcast/internal/web/ui"
)

func TestFiles(t *testing.T) {
	board := viewtest.NewBoard()
	ask := func(method, path, etag string) *httptest.ResponseRecorder {
		request, response := httptest.NewRequest(method, path, nil), httptest.NewRecorder()
		request.Header.Set("If-None-Match", etag)
		ui.Handler(board, board, &incident.Log{}, nil).ServeHTTP(response, request)
		return response
	}
	for call, want := range map[string]string{
		"GET /":                     "200 text/html",
		"GET /static/page/main.js":  "200 text/javascript",
		"GET /static/uplot/LICENSE": "200 text/plain",
		"GET /api/v1/series":        "200 application/json",
		"GET /api/v2/series":        "404 application/json",
		"GET /static/page":          "404 text/plain",
		"GET /static/../ui.go":      "404 text/plain",
		"GET /elsewhere":            "404 text/plain",
		"POST /":                    "405 text/plain",
	} {
		method, path, _ := strings.Cut(call, " ")
		response := ask(method, path, "")
		if got := fmt.Sprint(response.Code, " ", response.Header().Get("Content-Type")); !strings.HasPrefix(got, want) {
			t.Errorf("%s gives %s, not %s", call, got, want)
		}
		if policy := response.Header().Get("Content-Security-Policy"); !strings.Contains(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
			t.Errorf("%s has the policy %q", call, policy)
		}
	}
	if again := ask("GET", "/", ask("GET", "/", "").Header().Get("ETag")); again.Code != http.StatusNotModified {
		t.Errorf("a file that the browser has gives %d", again.Code)
	}
}

func TestSecretsStayOut(t *testing.T) {
	source := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.Error(w, "refused "+r.Header.Get("Authorization")+" "+r.Header.Get("X-Key"), http.StatusUnauthorized)
	}))
	t.Cleanup(source.Close)
	configuration := fmt.Sprintf(`
source: {url: "%s/?key=hunter2-url", authorization: {credentials: hunter2-token}, http_headers: {X-Key: {secrets: [hunter2-header]}}}
forecasts: [{name: load, expr: load}]`, source.URL)

	home := serve(t, configuration, false)
	promtest.Eventually(t, func() error {
		body, err := promtest.Get(home + "api/v1/forecasts")
		if strings.Contains(body, "hunter2") {
			t.Fatalf("a secret is in %s", body)
		}
		if err == nil && !strings.Contains(body, "refused") {
			err = fmt.Errorf("no read error is in %s", body)
		}
		return err
	})

	home = serve(t, configuration, true)
	for _, path := range []string{"", "api/v1/forecasts", "static/page/main.js"} {
		if _, err := promtest.Get(home + path); err == nil || !strings.Contains(err.Error(), "404 Not Found") {
			t.Errorf("with the page turned off, /%s gives %v", path, err)
		}
	}
}
