package promtest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

// buildDir is where Main lets the binary be built.
var buildDir string

// Main is the TestMain of a package that calls Binary or Serve.
func Main(m *testing.M) {
	var err error
	if buildDir, err = os.MkdirTemp("", "promcast-test"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(buildDir)
	m.Run()
}

var build = sync.OnceValues(func() (string, error) {
	path := filepath.Join(buildDir, "promcast")
	output, err := exec.Command("go", "build", "-ldflags=-s -w", "-o", path, "github.com/promcast/promcast/cmd/promcast").CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("building promcast: %w\n%s", err, output)
	}
	return path, nil
})

// Binary returns the path of promcast, which is built once for all tests of a package.
func Binary(t testing.TB) string {
	t.Helper()
	if buildDir == "" {
		t.Fatal("the package's TestMain must call promtest.Main")
	}
	path, err := build()
	must(t, err)
	return path
}

// Promcast is a running promcast serve.
type Promcast struct {
	*Process
	URL string
}

// Serve runs promcast serve on a host:port, and waits until it is healthy, which is before it is ready.
func Serve(t testing.TB, address string, flags ...string) *Promcast {
	t.Helper()
	args := append([]string{"serve", "--web.listen-address=" + address}, flags...)
	p := &Promcast{Process: Run(t, Binary(t), args...), URL: "http://" + address}
	p.WaitFor(p.URL + "/-/healthy")
	return p
}
