package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func loadSource(t *testing.T, dir string, lines ...string) (*Config, error) {
	path := filepath.Join(dir, "promcast.yml")
	if err := os.WriteFile(path, []byte(withSource(lines...)), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(path)
}

func TestCloudCredentialsAreSpeltAsInPrometheus(t *testing.T) {
	aws := mustParse(t, withSource("sigv4: {region: eu-west-1, access_key: a, secret_key: b}")).Source.Cloud.SigV4
	equal(t, "sigv4", []string{aws.Region, aws.AccessKey, string(aws.SecretKey)}, []string{"eu-west-1", "a", "b"})
	azure := mustParse(t, withSource("azuread: {cloud: AzureChina, sdk: {tenant_id: shop}}")).Source.Cloud.AzureAD
	equal(t, "azuread", []string{azure.Cloud, azure.SDK.TenantID}, []string{"AzureChina", "shop"})
	equal(t, "no key", mustParse(t, withSource("google_iam: {}")).Source.Cloud.GoogleIAM.CredentialsFile, "")

	dir := t.TempDir()
	c, err := loadSource(t, dir, "google_iam: {credentials_file: key.json}")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := c.Source.Open(); err == nil || !strings.Contains(err.Error(), filepath.Join(dir, "key.json")) {
		t.Errorf("opening without the key: %v", err)
	}
}

func TestBadCloudCredentialsAreRefused(t *testing.T) {
	for want, lines := range map[string][]string{
		`"region"`:                 {"sigv4: {regoin: x}"},
		"Secret Key":               {"sigv4: {secret_key: hunter2}"},
		"must provide an Azure":    {"azuread: {}"},
		"not sigv4 and google_iam": {"sigv4: {}", "google_iam: {}"},
		"not basic_auth and sigv4": {"sigv4: {}", "basic_auth: {username: me, password: hunter2}"},
	} {
		_, err := loadSource(t, t.TempDir(), lines...)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %s", lines, err, want)
		}
	}
}
