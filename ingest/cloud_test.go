package ingest_test

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	signer "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/prometheus/common/config"
	"github.com/prometheus/prometheus/storage/remote/azuread"
	"github.com/prometheus/sigv4"

	"github.com/promcast/promcast/ingest"
)

// guarded answers requests whose Authorization header is what want gives, and repeats the header to others.
func guarded(t *testing.T, want func(*http.Request) string) string {
	return serve(t, func(w http.ResponseWriter, r *http.Request) {
		if got := r.Header.Get("Authorization"); got != want(r) {
			http.Error(w, "denied: "+got, http.StatusForbidden)
			return
		}
		fmt.Fprint(w, onePoint)
	})
}

func readWith(t *testing.T, url string, cloud ingest.Cloud) ([]ingest.Series, error) {
	return open(t, ingest.NewQueryRange, ingest.Options{URL: url, Cloud: cloud}).Read(t.Context(), minutes("x", 1))
}

func expectToken(t *testing.T, cloud ingest.Cloud, token string) {
	t.Helper()
	series, err := readWith(t, guarded(t, func(*http.Request) string { return "Bearer " + token }), cloud)
	must(t, err)
	expect(t, series, "{} 7")
	_, err = readWith(t, guarded(t, func(*http.Request) string { return "another" }), cloud)
	expectError(t, err, "403", "denied: <secret>")
}

func staticKeys(t *testing.T, secret config.Secret) ingest.Cloud {
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
	t.Setenv("AWS_PROFILE", "")
	t.Setenv("AWS_CONFIG_FILE", os.DevNull)
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", os.DevNull)
	return ingest.Cloud{SigV4: &sigv4.SigV4Config{Region: "eu-west-1", AccessKey: "key", SecretKey: secret}}
}

func TestSigV4SignsWhatIsSent(t *testing.T) {
	url := guarded(t, func(r *http.Request) string {
		body, _ := io.ReadAll(r.Body)
		received, _ := http.NewRequest(r.Method, "http://"+r.Host+r.RequestURI, strings.NewReader(string(body)))
		names := regexp.MustCompile(`SignedHeaders=([^,]*)`).FindStringSubmatch(r.Header.Get("Authorization") + "SignedHeaders=")[1]
		for name := range strings.SplitSeq(names, ";") {
			if value := r.Header.Get(name); value != "" {
				received.Header.Set(name, value)
			}
		}
		at, _ := time.Parse("20060102T150405Z", r.Header.Get("X-Amz-Date"))
		_ = signer.NewSigner().SignHTTP(r.Context(), aws.Credentials{AccessKeyID: "key", SecretAccessKey: "right"},
			received, fmt.Sprintf("%x", sha256.Sum256(body)), "aps", "eu-west-1", at)
		return received.Header.Get("Authorization")
	})
	series, err := readWith(t, url+"/workspaces/ws-1", staticKeys(t, "right"))
	must(t, err)
	expect(t, series, "{} 7")
	_, err = readWith(t, url, staticKeys(t, "wrong"))
	expectError(t, err, "403")
}

func TestCloudCredentialsDoNotFollowARedirectToAnotherHost(t *testing.T) {
	other := guarded(t, func(*http.Request) string { return "" })
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, other, http.StatusTemporaryRedirect)
	})
	options := ingest.Options{URL: url, Cloud: staticKeys(t, "right"), HTTPClient: clientConfig(t, "follow_redirects: true")}
	expect(t, read(t, open(t, ingest.NewQueryRange, options), minutes("x", 1)), "{} 7")
}

func TestAzureTokensAreForQueries(t *testing.T) {
	// With these two set, the library asks the given address and no other.
	t.Setenv("IDENTITY_HEADER", "static")
	t.Setenv("IDENTITY_ENDPOINT", serve(t, func(w http.ResponseWriter, r *http.Request) {
		resource := r.FormValue("resource")
		fmt.Fprintf(w, `{"access_token":"for-%s","expires_on":"%d","resource":%[1]q,"token_type":"Bearer"}`, resource, time.Now().Add(time.Hour).Unix())
	}))
	identity := &azuread.ManagedIdentityConfig{}
	expectToken(t, ingest.Cloud{AzureAD: &azuread.AzureADConfig{ManagedIdentity: identity}}, "for-https://prometheus.monitor.azure.com")
	expectToken(t, ingest.Cloud{AzureAD: &azuread.AzureADConfig{ManagedIdentity: identity, Scope: "api://own/.default"}}, "for-api://own")
}

func TestGoogleTokensAreForQueries(t *testing.T) {
	tokens := serve(t, func(w http.ResponseWriter, r *http.Request) {
		var claims struct{ Scope string }
		text, _ := base64.RawURLEncoding.DecodeString(strings.Split(r.FormValue("assertion")+"..", ".")[1])
		_ = json.Unmarshal(text, &claims)
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(w, `{"access_token":"for-%s","expires_in":3600}`, claims.Scope)
	})
	key, err := rsa.GenerateKey(rand.Reader, 1024)
	must(t, err)
	file := filepath.Join(t.TempDir(), "key.json")
	must(t, os.WriteFile(file, fmt.Appendf(nil, `{"type":"service_account","client_email":"promcast@example.com","token_uri":%q,"private_key":%q}`,
		tokens, pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})), 0o600))

	const want = "for-https://www.googleapis.com/auth/monitoring.read"
	expectToken(t, ingest.Cloud{GoogleIAM: &ingest.GoogleIAM{CredentialsFile: file}}, want)
	t.Setenv("GOOGLE_APPLICATION_CREDENTIALS", file)
	expectToken(t, ingest.Cloud{GoogleIAM: &ingest.GoogleIAM{}}, want)

	_, err = ingest.NewQueryRange(ingest.Options{URL: tokens, Cloud: ingest.Cloud{GoogleIAM: &ingest.GoogleIAM{CredentialsFile: os.DevNull}}})
	expectError(t, err, "google_iam", "service account")
}
