// Package kubetest runs a real Kubernetes control plane, without nodes, on loopback.
package kubetest

import (
	"crypto/rand"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testcert"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// Cluster is etcd and an API server.
type Cluster struct {
	// Kubeconfig is the path of an administrator's kubeconfig.
	Kubeconfig string
	// Identity is the certificate of every part of the cluster, and their authority.
	Identity testcert.Identity

	dir, url, token string
	client          *http.Client
}

// Start runs a cluster until the test ends.
func Start(t testing.TB) *Cluster {
	t.Helper()
	testenv.Program(t, "kubectl")
	apiServer, etcd := testenv.Program(t, "kube-apiserver"), startEtcd(t)
	address := testenv.FreeAddress(t)
	c := &Cluster{dir: t.TempDir(), url: "https://" + address, token: rand.Text()}
	c.Identity = testcert.New(t, c.dir)
	c.client = &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: c.Identity.Pool}}}
	cert, key := c.Identity.CertFile, c.Identity.KeyFile
	c.Kubeconfig = c.write(t, "kubeconfig", fmt.Sprintf(`
apiVersion: v1
kind: Config
current-context: test
clusters: [{name: test, cluster: {server: %q, certificate-authority: %q}}]
users: [{name: test, user: {token: %q}}]
contexts: [{name: test, context: {cluster: test, user: test, namespace: default}}]
`, c.url, cert, c.token))

	promtest.Run(t, apiServer, "--etcd-servers="+etcd,
		"--bind-address=127.0.0.1", "--advertise-address=127.0.0.1", "--secure-port="+Port(address),
		"--endpoint-reconciler-type=none", "--service-cluster-ip-range=127.1.0.0/24",
		"--tls-cert-file="+cert, "--tls-private-key-file="+key,
		"--token-auth-file="+c.write(t, "tokens.csv", c.token+",admin,1,system:masters\n"), "--authorization-mode=RBAC",
		"--service-account-key-file="+cert, "--service-account-signing-key-file="+key, "--service-account-issuer=https://localhost",
		"--proxy-client-cert-file="+cert, "--proxy-client-key-file="+key, "--requestheader-client-ca-file="+cert,
		"--requestheader-username-headers=X-Remote-User", "--requestheader-group-headers=X-Remote-Group",
		"--disable-admission-plugins=ServiceAccount")
	promtest.Eventually(t, func() error { return c.Get("/readyz", nil) })
	promtest.Eventually(t, func() error { return c.Get("/api/v1/namespaces/default", nil) })
	return c
}

func startEtcd(t testing.TB) (url string) {
	t.Helper()
	url, peer := "http://"+testenv.FreeAddress(t), "http://"+testenv.FreeAddress(t)
	promtest.Run(t, testenv.Program(t, "etcd"), "--data-dir="+t.TempDir(), "--unsafe-no-fsync", "--log-level=warn",
		"--listen-client-urls="+url, "--advertise-client-urls="+url,
		"--listen-peer-urls="+peer, "--initial-advertise-peer-urls="+peer, "--initial-cluster=default="+peer)
	return url
}

// StartControllers runs the HPA controller, syncing every second, and those that make pods.
func (c *Cluster) StartControllers(t testing.TB) {
	t.Helper()
	promtest.Run(t, testenv.Program(t, "kube-controller-manager"), "--kubeconfig="+c.Kubeconfig,
		"--secure-port=0", "--leader-elect=false", "--horizontal-pod-autoscaler-sync-period=1s",
		"--controllers=horizontalpodautoscaling,deployment,replicaset,statefulset")
}

// Environ is the whole environment of a program that is to talk to this cluster alone.
func (c *Cluster) Environ() []string { return []string{"KUBECONFIG=" + c.Kubeconfig, "HOME=" + c.dir} }

// Run runs a client such as kubectl or helm on the given input. Its error holds what the client said.
func (c *Cluster) Run(input, program string, args ...string) error {
	cmd := exec.Command(program, args...)
	cmd.Env, cmd.Stdin = c.Environ(), strings.NewReader(input)
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", cmd, err, out)
	}
	return nil
}

// Output is what kubectl prints.
func (c *Cluster) Output(args ...string) (string, error) {
	cmd := exec.Command("kubectl", args...)
	cmd.Env = c.Environ()
	out, err := cmd.CombinedOutput()
	return strings.TrimSpace(string(out)), err
}

// KubeconfigOf returns the text of a kubeconfig that has only the rights of a service account.
func (c *Cluster) KubeconfigOf(t testing.TB, namespace, account string) string {
	t.Helper()
	token, err := c.Output("create", "token", "--namespace="+namespace, account)
	admin, readErr := os.ReadFile(c.Kubeconfig)
	if err != nil || readErr != nil {
		t.Fatal(token, err, readErr)
	}
	return strings.Replace(string(admin), c.token, token, 1)
}

// Apply applies manifests. It tries again while they fail, since a new CRD takes a moment to be served.
func (c *Cluster) Apply(t testing.TB, manifests string) {
	t.Helper()
	promtest.Eventually(t, func() error {
		return c.Run(manifests, "kubectl", "apply", "--server-side", "--filename=-")
	})
}

// Get decodes the JSON at a path of the API, unless into is nil.
func (c *Cluster) Get(path string, into any) error {
	request, err := http.NewRequest(http.MethodGet, c.url+path, nil)
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+c.token)
	response, err := c.client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	switch {
	case err != nil:
		return err
	case response.StatusCode != http.StatusOK:
		return fmt.Errorf("GET %s: %s: %s", path, response.Status, body)
	case into == nil:
		return nil
	}
	return json.Unmarshal(body, into)
}

func (c *Cluster) write(t testing.TB, name, text string) (path string) {
	t.Helper()
	path = filepath.Join(c.dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// Port returns the port of a host:port.
func Port(address string) string {
	_, port, _ := net.SplitHostPort(address)
	return port
}
