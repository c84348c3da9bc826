package ingest_test

import (
	"context"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/common/config"

	"github.com/promcast/promcast/ingest"
	"github.com/promcast/promcast/internal/config/serverurl"
	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

func clientConfig(t *testing.T, yaml string) config.HTTPClientConfig {
	t.Helper()
	settings, err := config.LoadHTTPConfig(yaml)
	must(t, err)
	return *settings
}

func TestTLSCredentialsAndTenantReachTheServer(t *testing.T) {
	db := promtest.Embed(t, embedded.Options{}, history(time.Hour, constant("x", 1)))
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		user, password, _ := r.BasicAuth()
		if r.Header.Get("X-Scope-OrgID") != "red" || (r.Header.Get("Authorization") != "Bearer token" && user+password != "mepass") {
			http.Error(w, "no", http.StatusUnauthorized)
			return
		}
		db.ServeHTTP(w, r)
	}))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	common := fmt.Sprintf("tls_config: {ca: %q}\nhttp_headers: {X-Scope-OrgID: {values: [red]}}\n",
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
	with := func(yaml string) ingest.Source {
		return open(t, ingest.NewRemoteRead, ingest.Options{URL: server.URL, HTTPClient: clientConfig(t, yaml)})
	}

	expect(t, read(t, with(common+"authorization: {credentials: token}"), minutes("x", 1)), "x 1")
	expect(t, read(t, with(common+"basic_auth: {username: me, password: pass}"), minutes("x", 1)), "x 1")
	_, err := with(common).Read(t.Context(), minutes("x", 1))
	expectError(t, err, "401", "credentials")
	_, err = with("{}").Read(t.Context(), minutes("x", 1))
	expectError(t, err, "certificate")
}

func TestErrorsHoldNoSecrets(t *testing.T) {
	secretFile := filepath.Join(t.TempDir(), "secret")
	must(t, os.WriteFile(secretFile, []byte("hunter2-file"), 0o600))
	echo := func(status int) string {
		return serve(t, func(w http.ResponseWriter, r *http.Request) {
			_, password, _ := r.BasicAuth()
			w.Header().Set("Content-Type", streamType)
			w.WriteHeader(status)
			fmt.Fprintf(w, `{"error":"%s %s %s %s"}`, r.URL, password, r.Header.Get("Authorization"), r.Header.Get("X-Key"))
		})
	}
	for _, base := range []string{echo(http.StatusForbidden), echo(http.StatusOK), "http://" + testenv.FreeAddress(t)} {
		for _, options := range []ingest.Options{
			{URL: strings.Replace(base, "//", "//me:hunter2@", 1)},
			{URL: base + "?key=hunter2%2F"},
			{URL: base, HTTPClient: clientConfig(t, "authorization: {credentials_file: "+secretFile+"}")},
			{URL: base, HTTPClient: clientConfig(t, "basic_auth: {username: me, password_file: "+secretFile+"}")},
			{URL: base, HTTPClient: clientConfig(t, "http_headers: {X-Key: {secrets: [hunter2]}}")},
			{URL: base, HTTPClient: clientConfig(t, "oauth2: {client_id: a, client_secret: b, token_url: '"+base+"/token?key=hunter2'}")},
		} {
			for _, protocol := range protocols {
				_, err := open(t, protocol, options).Read(t.Context(), minutes("x", 1))
				// bWU6 is how the basic credentials start.
				if err == nil || strings.Contains(err.Error(), "hunter") || strings.Contains(err.Error(), "bWU6") {
					t.Errorf("%s: %v", options.URL, err)
				}
			}
		}
	}
}

func TestBadURLsAreRefusedUnquoted(t *testing.T) {
	for _, url := range []string{"", "localhost:9090", "me:hunter2@localhost", "http://me:hunter2%@localhost", "http://me:hunter2/x@localhost", "http://me:12/hunter2@localhost", "file:///hunter2"} {
		_, err := ingest.NewRemoteRead(ingest.Options{URL: url})
		expectError(t, err, "http://host:9090")
		if text := err.Error() + serverurl.Redact(url); strings.Contains(text, "hunter2") {
			t.Error(text)
		}
	}
	if got := serverurl.Redact("https://me:hunter2@localhost:9090/prefix/?key=hunter2#x"); got != "https://localhost:9090/prefix" {
		t.Error(got)
	}
}

func TestRetryAfter(t *testing.T) {
	for header, want := range map[string]time.Duration{
		"7": 7 * time.Second, "": 0, "-1": 0, "soon": 0, "999999": time.Hour,
		"Mon, 01 Jan 2001 00:00:00 GMT": 0, "Fri, 01 Jan 2100 00:00:00 GMT": time.Hour,
	} {
		url := serve(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Retry-After", header)
			http.Error(w, "slow\ndown", http.StatusTooManyRequests)
		})
		for _, protocol := range protocols {
			_, err := open(t, protocol, ingest.Options{URL: url}).Read(t.Context(), minutes("x", 1))
			expectError(t, err, "HTTP 429 Too Many Requests: slow down")
			if got := ingest.RetryAfter(err); got != want || errors.Is(err, ingest.ErrTooLarge) {
				t.Errorf("Retry-After %q gives %s and %v", header, got, err)
			}
		}
	}
}

func TestAHangingServerEndsInATimeoutOrACancellation(t *testing.T) {
	url := serve(t, func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
	})
	for _, protocol := range protocols {
		_, err := open(t, protocol, ingest.Options{URL: url, Timeout: 20 * time.Millisecond}).Read(t.Context(), minutes("x", 1))
		expectError(t, err, "timeout of 20ms")
		if !errors.Is(err, context.DeadlineExceeded) {
			t.Error(err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(20*time.Millisecond, cancel)
		if _, err := open(t, protocol, ingest.Options{URL: url}).Read(ctx, minutes("x", 1)); !errors.Is(err, context.Canceled) {
			t.Error(err)
		}
	}
}
