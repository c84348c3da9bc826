package transport

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/prometheus/common/config"
)

// secrets are texts that a server or a proxy might repeat in an error.
type secrets []string

// shortestSecret keeps values such as "1" from blanking out a message.
const shortestSecret = 4

func configuredSecrets(base *url.URL, settings config.HTTPClientConfig) secrets {
	found := urlSecrets(base)
	if settings.OAuth2 != nil {
		found = append(found, string(settings.OAuth2.ClientSecret))
		if tokenURL, err := url.Parse(settings.OAuth2.TokenURL); err == nil {
			found = append(found, urlSecrets(tokenURL)...)
		} else {
			found = append(found, settings.OAuth2.TokenURL)
		}
	}
	return found
}

func urlSecrets(u *url.URL) secrets {
	password, _ := u.User.Password()
	found := secrets{password, u.User.String(), u.RawQuery}
	for _, values := range u.Query() {
		for _, value := range values {
			found = append(found, value, url.QueryEscape(value))
		}
	}
	return found
}

var publicHeaders = []string{"Accept", "Accept-Encoding", "Content-Encoding", "Content-Type", "User-Agent", "X-Prometheus-Remote-Read-Version"}

// sentSecrets looks at the request as it went out, so it also finds what was read from files.
func sentSecrets(request *http.Request) secrets {
	_, password, _ := request.BasicAuth()
	_, credentials, _ := strings.Cut(request.Header.Get("Authorization"), " ")
	found := secrets{password, credentials}
	for name, values := range request.Header {
		if !slices.Contains(publicHeaders, name) {
			found = append(found, values...)
		}
	}
	return found
}

func (s secrets) scrub(text string) string {
	longestFirst := func(a, b string) int { return cmp.Compare(len(b), len(a)) }
	for _, secret := range slices.SortedFunc(slices.Values(s), longestFirst) {
		if len(secret) >= shortestSecret {
			text = strings.ReplaceAll(text, secret, "<secret>")
		}
	}
	return text
}

func (s secrets) scrubError(err error) error {
	return scrubbedError{text: oneLine(s.scrub(err.Error())), cause: err}
}

type scrubbedError struct {
	text  string
	cause error
}

func (e scrubbedError) Error() string { return e.text }
func (e scrubbedError) Unwrap() error { return e.cause }
