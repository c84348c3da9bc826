package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/common/config"
	"github.com/prometheus/prometheus/storage/remote/azuread"
	"github.com/prometheus/sigv4"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/google"
)

// Cloud holds the credentials of a managed service, as Prometheus's remote_write spells them.
type Cloud struct {
	SigV4     *sigv4.SigV4Config     `yaml:"sigv4,omitempty"`
	AzureAD   *azuread.AzureADConfig `yaml:"azuread,omitempty"`
	GoogleIAM *GoogleIAM             `yaml:"google_iam,omitempty"`
}

// GoogleIAM names a service account's key. Without one, the application default credentials are used.
type GoogleIAM struct {
	CredentialsFile string `yaml:"credentials_file,omitempty"`
}

// Prometheus asks for the right to write, which does not allow queries.
const googleScope = "https://www.googleapis.com/auth/monitoring.read"

var azureScopes = map[string]string{
	azuread.AzurePublic:     "https://prometheus.monitor.azure.com/.default",
	azuread.AzureChina:      "https://prometheus.monitor.azure.cn/.default",
	azuread.AzureGovernment: "https://prometheus.monitor.azure.us/.default",
}

// tokenTimeout bounds Google's token requests, which do not follow a read's context.
const tokenTimeout = 30 * time.Second

// Validate refuses more than one way to authenticate, here and in the client's settings together.
func (c Cloud) Validate(client config.HTTPClientConfig) error {
	var used []string
	for _, way := range []struct {
		name string
		set  bool
	}{
		{"basic_auth", client.BasicAuth != nil},
		{"authorization", client.Authorization != nil || client.BearerToken != "" || client.BearerTokenFile != ""},
		{"oauth2", client.OAuth2 != nil},
		{"sigv4", c.SigV4 != nil},
		{"azuread", c.AzureAD != nil},
		{"google_iam", c.GoogleIAM != nil},
	} {
		if way.set {
			used = append(used, way.name)
		}
	}
	if len(used) > 1 {
		return fmt.Errorf("only one way to authenticate may be set, not %s", strings.Join(used, " and "))
	}
	return nil
}

// wrap adds the credentials to requests. It reads files, but calls no server.
func (c Cloud) wrap(next http.RoundTripper) (http.RoundTripper, error) {
	switch {
	case c.SigV4 != nil:
		if err := c.SigV4.Validate(); err != nil {
			return nil, fmt.Errorf("sigv4: %w", err)
		}
		return &onFirstUse{build: func(ctx context.Context) (http.RoundTripper, error) {
			return sigv4.NewSigV4RoundTripper(c.SigV4, next, sigv4.WithContext(ctx))
		}}, nil
	case c.AzureAD != nil:
		return withAzure(*c.AzureAD, next)
	case c.GoogleIAM != nil:
		return withGoogle(c.GoogleIAM.CredentialsFile, next)
	}
	return next, nil
}

func withAzure(settings azuread.AzureADConfig, next http.RoundTripper) (signed http.RoundTripper, err error) {
	if err = settings.Validate(); err == nil {
		settings.Scope = cmp.Or(settings.Scope, azureScopes[settings.Cloud])
		signed, err = azuread.NewAzureADRoundTripper(&settings, next)
	}
	if err != nil {
		return nil, fmt.Errorf("azuread: %w", err)
	}
	return signed, nil
}

func withGoogle(keyFile string, next http.RoundTripper) (http.RoundTripper, error) {
	ctx := context.WithValue(context.Background(), oauth2.HTTPClient, &http.Client{Timeout: tokenTimeout})
	if keyFile == "" {
		return &onFirstUse{build: func(context.Context) (http.RoundTripper, error) {
			tokens, err := google.DefaultTokenSource(ctx, googleScope)
			return &oauth2.Transport{Source: tokens, Base: next}, err
		}}, nil
	}
	key, err := os.ReadFile(keyFile)
	if err != nil {
		return nil, fmt.Errorf("google_iam: %w", err)
	}
	credentials, err := google.CredentialsFromJSONWithType(ctx, key, google.ServiceAccount, googleScope)
	if err != nil {
		return nil, errors.New("google_iam: credentials_file is not the JSON key of a service account")
	}
	return &oauth2.Transport{Source: credentials.TokenSource, Base: next}, nil
}

func (c Cloud) secrets() secrets {
	switch {
	case c.SigV4 != nil:
		return secrets{string(c.SigV4.SecretKey)}
	case c.AzureAD != nil && c.AzureAD.OAuth != nil:
		return secrets{string(c.AzureAD.OAuth.ClientSecret)}
	}
	return nil
}

// onFirstUse puts off looking for credentials, which may take the network. A
// failure is then that of one read, which is retried, and not of the start.
type onFirstUse struct {
	build func(context.Context) (http.RoundTripper, error)
	mutex sync.Mutex
	built http.RoundTripper
}

func (o *onFirstUse) RoundTrip(request *http.Request) (*http.Response, error) {
	next, err := o.get(request.Context())
	if err != nil {
		return nil, err
	}
	return next.RoundTrip(request)
}

func (o *onFirstUse) get(ctx context.Context) (http.RoundTripper, error) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if o.built == nil {
		built, err := o.build(ctx)
		if err != nil {
			return nil, err
		}
		o.built = built
	}
	return o.built, nil
}
