package sidecar

import (
	"os"
	"path/filepath"
	"testing"
)

func TestPageURL(t *testing.T) {
	hostname, _ := os.Hostname()
	withTLS := filepath.Join(t.TempDir(), "web.yml")
	if err := os.WriteFile(withTLS, []byte("tls_server_config: {cert_file: a, key_file: b}"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		options     WebOptions
		bound, want string
	}{
		{WebOptions{}, "[::]:9977", "http://" + hostname + ":9977/"},
		{WebOptions{RoutePrefix: "inner"}, "127.0.0.1:80", "http://127.0.0.1:80/inner/"},
		{WebOptions{ConfigFile: withTLS, ExternalURL: "/outer"}, "[::1]:9977", "https://[::1]:9977/outer/"},
		{WebOptions{ExternalURL: "https://me:secret@example.com/a b/?x#y", RoutePrefix: "/"}, "[::]:9977", "https://example.com/a%20b/"},
		{WebOptions{ExternalURL: "https://example.com", DisableUI: true}, "[::]:9977", ""},
	} {
		if got := c.options.pageURL(c.bound); got != c.want {
			t.Errorf("%+v on %s gives %q, not %q", c.options, c.bound, got, c.want)
		}
	}
}
