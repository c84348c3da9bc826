// Package serverurl reads and prints the address of a server, which may hold secrets.
package serverurl

import (
	"errors"
	"net/url"
	"regexp"
	"strings"
)

// endpoint is what a URL ends in when it was copied from a remote_read block or from a query.
var endpoint = regexp.MustCompile(`/api/v1(/read|/query|/query_range)?/*$`)

// Parse returns the base below which a server has /api/v1. Its error does not
// quote the URL: what cannot be parsed cannot be redacted.
func Parse(raw string) (*url.URL, error) {
	u, err := url.Parse(raw)
	// An @ in the path is the end of a password with a slash in it.
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" || strings.Contains(u.Path, "@") {
		return nil, errors.New("the server's URL must look like http://host:9090 or https://host/prefix, with special characters in a password percent-encoded")
	}
	u.Path, u.RawPath = endpoint.ReplaceAllString(u.Path, ""), endpoint.ReplaceAllString(u.RawPath, "")
	return u, nil
}

// Redact returns that base without its user, password, query and fragment.
func Redact(raw string) string {
	u, err := Parse(raw)
	if err != nil {
		return "<URL>"
	}
	return u.Scheme + "://" + u.Host + strings.TrimRight(u.EscapedPath(), "/")
}
