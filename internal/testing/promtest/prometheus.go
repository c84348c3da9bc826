package promtest

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"testing"

	"github.com/prometheus/common/model"

	"github.com/promcast/promcast/internal/testing/embedded"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// The programs that Start can run.
const (
	Debian  = "prometheus"
	Current = "prometheus3"
)

// Options describes a Prometheus server.
type Options struct {
	// Program is Debian by default.
	Program string
	// Config is the text of prometheus.yml.
	Config string
	// Files are written beside the configuration, such as rule files.
	Files map[string]string
	Flags []string
	// History is there from the start. Nothing older than its end can be scraped.
	History embedded.History
}

// Prometheus is a real server.
type Prometheus struct {
	*Process
	// Address is host:port, and stays the same over restarts.
	Address, URL string

	path string
	args []string
}

// Start runs a Prometheus and waits until it is ready.
func Start(t testing.TB, options Options) *Prometheus {
	t.Helper()
	path := testenv.Program(t, cmp.Or(options.Program, Debian))
	dir := t.TempDir()
	configFile, data := filepath.Join(dir, "prometheus.yml"), filepath.Join(dir, "data")
	must(t, os.WriteFile(configFile, []byte(options.Config), 0o600))
	for name, text := range options.Files {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	if len(options.History.Series) > 0 {
		must(t, embedded.WriteBlock(data, options.History))
	}
	address := testenv.FreeAddress(t)
	p := &Prometheus{Address: address, URL: "http://" + address, path: path, args: append([]string{
		"--config.file=" + configFile,
		"--storage.tsdb.path=" + data,
		"--storage.tsdb.retention.time=50y",
		"--web.listen-address=" + address,
	}, options.Flags...)}
	p.run(t)
	return p
}

func (p *Prometheus) run(t testing.TB) {
	t.Helper()
	p.Process = Run(t, p.path, p.args...)
	p.WaitFor(p.URL + "/-/ready")
}

// Restart runs the server again, with its data, whether or not it was stopped.
func (p *Prometheus) Restart() {
	p.t.Helper()
	p.Kill()
	p.run(p.t)
}

// Query evaluates an instant vector at the present.
func (p *Prometheus) Query(expr string) (model.Vector, error) {
	body, err := Get(p.URL + "/api/v1/query?query=" + url.QueryEscape(expr))
	if err != nil {
		return nil, err
	}
	var response struct{ Data struct{ Result model.Vector } }
	err = json.Unmarshal([]byte(body), &response)
	return response.Data.Result, err
}

// Await returns the first result of an expression that is not empty.
func (p *Prometheus) Await(expr string) (result model.Vector) {
	p.t.Helper()
	Eventually(p.t, func() (err error) {
		if result, err = p.Query(expr); err == nil && len(result) == 0 {
			err = fmt.Errorf("%s is empty", expr)
		}
		return err
	})
	return result
}

// Embedded is a database in the test's process that serves remote read, and needs no program.
type Embedded struct {
	*embedded.Prometheus
	URL string
}

// Embed serves an embedded database until the test ends.
func Embed(t testing.TB, options embedded.Options, histories ...embedded.History) *Embedded {
	t.Helper()
	db, err := embedded.Open(t.TempDir(), options)
	must(t, err)
	server := httptest.NewServer(db)
	t.Cleanup(func() {
		server.Close()
		must(t, db.Close())
	})
	for _, history := range histories {
		must(t, db.Fill(history))
	}
	return &Embedded{Prometheus: db, URL: server.URL}
}
