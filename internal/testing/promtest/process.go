// Package promtest runs real servers on loopback for tests: Prometheus, as a
// program or embedded, and promcast itself.
package promtest

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

// waitTimeout is generous, since tests share their machine.
const waitTimeout = 2 * time.Minute

// Eventually calls check until it returns nil, and fails the test with its last error if that takes too long.
func Eventually(t testing.TB, check func() error) {
	t.Helper()
	deadline := time.Now().Add(waitTimeout)
	for err := check(); err != nil; err = check() {
		if time.Now().After(deadline) {
			t.Fatalf("after %s: %v", waitTimeout, err)
		}
		time.Sleep(100 * time.Millisecond)
	}
}

// Get returns the body of a page. Any status but 200 is an error.
func Get(url string) (string, error) {
	client := http.Client{Timeout: waitTimeout}
	response, err := client.Get(url)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s: %s", url, response.Status, body)
	}
	return string(body), err
}

// Process is a running program. It is killed when its test ends, and its output is shown if the test failed.
type Process struct {
	t       testing.TB
	command *exec.Cmd
	logFile string
	exited  chan struct{}
	exitErr error
}

// Run starts a program.
func Run(t testing.TB, path string, args ...string) *Process {
	t.Helper()
	p := &Process{t: t, command: exec.Command(path, args...), logFile: filepath.Join(t.TempDir(), "output"), exited: make(chan struct{})}
	log, err := os.Create(p.logFile)
	must(t, err)
	defer log.Close()
	p.command.Stdout, p.command.Stderr = log, log
	must(t, p.command.Start())
	go func() {
		p.exitErr = p.command.Wait()
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.Kill()
		if output := p.Output(); t.Failed() {
			t.Logf("%s printed:\n%s", filepath.Base(path), output[max(len(output)-8000, 0):])
		}
	})
	return p
}

// PID returns the process's number.
func (p *Process) PID() int { return p.command.Process.Pid }

// Output returns all that the program has printed.
func (p *Process) Output() string {
	output, err := os.ReadFile(p.logFile)
	must(p.t, err)
	return string(output)
}

// Signal sends a signal.
func (p *Process) Signal(signal os.Signal) {
	p.t.Helper()
	must(p.t, p.command.Process.Signal(signal))
}

// Stop sends SIGTERM, and returns how the program exited.
func (p *Process) Stop() error {
	p.t.Helper()
	p.Signal(syscall.SIGTERM)
	select {
	case <-p.exited:
	case <-time.After(waitTimeout):
		p.t.Fatalf("%s did not stop", p.command.Path)
	}
	return p.exitErr
}

// Kill ends the program at once, if it still runs.
func (p *Process) Kill() {
	_ = p.command.Process.Kill() // fails only if it has exited
	<-p.exited
}

// WaitFor waits until a page answers 200, and fails the test if the program exits first.
func (p *Process) WaitFor(url string) {
	p.t.Helper()
	Eventually(p.t, func() error {
		select {
		case <-p.exited:
			p.t.Fatalf("%s exited: %v", p.command.Path, p.exitErr)
		default:
		}
		_, err := Get(url)
		return err
	})
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
