// Package testenv finds the programs and data that some tests need. Without
// them a test skips, or fails when PROMCAST_TEST_STRICT is set. The value
// "programs" lets the tests that need real traces skip all the same.
package testenv

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Program returns the path of a program on PATH.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, "%s is not on PATH", name)
	}
	return path
}

// Data returns the path of a file or folder below the folder of real traces
// that PROMCAST_TEST_DATA names.
func Data(t testing.TB, name string) string {
	t.Helper()
	root := os.Getenv("PROMCAST_TEST_DATA")
	if root == "" && os.Getenv("PROMCAST_TEST_STRICT") == "programs" {
		t.Skip("PROMCAST_TEST_DATA does not name a folder of real traces")
	} else if root == "" {
		Missing(t, "PROMCAST_TEST_DATA does not name a folder of real traces")
	}
	path := filepath.Join(root, name)
	if _, err := os.Stat(path); err != nil {
		Missing(t, "%v", err)
	}
	return path
}

// Missing ends a test that lacks something it needs.
func Missing(t testing.TB, format string, args ...any) {
	t.Helper()
	reason := fmt.Sprintf(format, args...)
	if os.Getenv("PROMCAST_TEST_STRICT") != "" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// FreeAddress returns a loopback host:port that nothing listens on.
func FreeAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := listener.Addr().String()
	if err := listener.Close(); err != nil {
		t.Fatal(err)
	}
	return address
}
