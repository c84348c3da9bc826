package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

const certificates = "/etc/ssl/certs/ca-certificates.crt"

// TestImage builds the Dockerfile and runs the result, with no registry: the
// builder image is busybox, with this machine's Go and its caches mounted.
func TestImage(t *testing.T) {
	t.Parallel()
	b := newBuildah(t)
	goEnv := strings.Fields(output(t, "go", "env", "GOROOT", "GOMODCACHE", "GOCACHE"))
	goRoot, modules, cache := goEnv[0], goEnv[1], goEnv[2]
	builder := t.TempDir()
	output(t, "cp", testenv.Program(t, "busybox"), certificates, builder)
	writeFile(t, filepath.Join(builder, "Dockerfile"), fmt.Sprintf(`FROM scratch
COPY busybox /bin/
COPY ca-certificates.crt %s
RUN ["/bin/busybox", "sh", "-c", "/bin/busybox --install -s /bin && mkdir -m 1777 /tmp"]
ENV PATH=/bin:%s/bin GOMODCACHE=%s GOCACHE=/cache GOPROXY=off GOTOOLCHAIN=local
`, certificates, goRoot, modules))
	b.run("build", "--tag=builder", builder)
	b.run("build", "--tag=promcast", "--build-arg=BUILDER=localhost/builder", "--build-arg=VERSION=1.2.3",
		"--volume="+goRoot+":"+goRoot+":ro", "--volume="+modules+":"+modules+":ro", "--volume="+cache+":/cache", inRepository(""))
	b.run("from", "--name=promcast", "localhost/promcast")

	root := strings.TrimSpace(b.run("mount", "promcast"))
	files := strings.Fields(output(t, "find", root, "-type", "f", "-printf", "/%P "))
	if slices.Sort(files); !slices.Equal(files, []string{"/LICENSE", "/bin/promcast", certificates}) {
		t.Errorf("the image holds %q", files)
	}
	binary, err := os.Stat(filepath.Join(root, "bin/promcast"))
	if err != nil || binary.Size() > 64<<20 {
		t.Fatalf("the binary: %+v, %v", binary, err)
	}
	t.Logf("the binary has %.1f MB", float64(binary.Size())/1e6)

	command := strings.Fields(b.run("inspect", "--type=image",
		"--format={{range .OCIv1.Config.Entrypoint}}{{.}} {{end}}{{range .OCIv1.Config.Cmd}}{{.}} {{end}}", "localhost/promcast"))
	config := writeFile(t, filepath.Join(t.TempDir(), "promcast.yml"), `
source: {url: "`+promtest.Embed(t, embedded.Options{}).URL+`"}
forecasts: [{name: one, expr: vector(1), history: 1h, timezone: Europe/Berlin}]`)
	web := testenv.FreeAddress(t)
	container := promtest.Run(t, "env", b.argv("run", slices.Concat(
		[]string{"--volume=" + config + ":/etc/promcast/promcast.yml:ro", "promcast", "--"}, command, []string{"--web.listen-address=" + web})...)...)
	defer func() { _ = container.Stop() }() // buildah ends its child on SIGTERM, and calls that a failure
	container.WaitFor("http://" + web + "/-/ready")
	metrics, err := promtest.Get("http://" + web + "/metrics")
	if err != nil || !strings.Contains(metrics, `forecast_ready{forecast="one"} 1`) || !strings.Contains(metrics, `version="1.2.3"`) {
		t.Errorf("%v:\n%s", err, metrics)
	}
	if owners := strings.Fields(output(t, "find", filepath.Join(root, "data"), "-type", "f", "-printf", "%U ")); len(owners) == 0 || owners[0] != "65532" {
		t.Errorf("the files that it wrote belong to %q", owners)
	}
}

// buildah has a store of its own, and needs no namespaces or network of its own.
type buildah struct {
	t                 *testing.T
	path, dir, policy string
}

func newBuildah(t *testing.T) buildah {
	t.Helper()
	b := buildah{t: t, path: testenv.Program(t, "buildah"), dir: t.TempDir()}
	if os.Geteuid() != 0 {
		testenv.Missing(t, "buildah's chroot isolation needs root")
	}
	b.policy = writeFile(t, filepath.Join(b.dir, "policy.json"), `{"default": [{"type": "insecureAcceptAnything"}]}`)
	writeFile(t, filepath.Join(b.dir, "containers.conf"), "[engine]\nhelper_binaries_dir = [\"/usr/lib/podman\", \"/usr/libexec/podman\"]\n")
	return b
}

// argv returns the arguments of env for one buildah command.
func (b buildah) argv(command string, args ...string) []string {
	argv := []string{
		"CONTAINERS_CONF=" + b.dir + "/containers.conf", "BUILDAH_ISOLATION=chroot", "TMPDIR=" + b.dir,
		b.path, "--storage-driver=vfs", "--root=" + b.dir + "/root", "--runroot=" + b.dir + "/run", command,
	}
	if command == "build" || command == "from" {
		argv = append(argv, "--pull=never", "--signature-policy="+b.policy, "--ulimit=nofile=4096:4096", "--ulimit=nproc=4096:4096")
	}
	return append(argv, args...)
}

func (b buildah) run(command string, args ...string) string {
	b.t.Helper()
	return output(b.t, "env", b.argv(command, args...)...)
}
