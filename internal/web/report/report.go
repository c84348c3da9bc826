// Package report writes the outcome of a backtest or a simulation as one HTML
// file that needs nothing else. The scripts that draw it are in internal/web/ui/static.
package report

import (
	"cmp"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"io/fs"
	"path"
	"regexp"
	"strings"

	"github.com/promcast/promcast/internal/web/ui/static"
)

const (
	// listed is how many series, alerts or errors one list holds.
	listed = 100
	// maxSummaryBytes bounds the text that stands in where scripts do not run, as in a mail preview.
	maxSummaryBytes = 64 << 10
)

//go:embed report.html
var layout string

var page = template.Must(template.New("report").Parse(layout))

func write(w io.Writer, command string, outcome any, writeSummary func(io.Writer) error) error {
	// The template would hide a failure to encode in a comment.
	encoded, err := json.Marshal(outcome)
	if err != nil {
		return err
	}
	var summary strings.Builder
	if err := writeSummary(&summary); err != nil {
		return err
	}
	var files inliner
	modules := files.modules("shared/*.js", "report/*.js")
	importMap, err := json.Marshal(map[string]any{"imports": modules})
	if err != nil {
		return err
	}
	hash := sha256.Sum256(importMap)
	fields := map[string]any{
		"Command": command, "Outcome": json.RawMessage(encoded), "Summary": shorten(summary.String()),
		"ImportMap": template.HTML(importMap), "Main": modules[command+".js"],
		"Plotter": dataURL("text/javascript", files.read("uplot/uPlot.iife.min.js")), "Licence": files.read("uplot/LICENSE"),
		"Style": dataURL("text/css", files.read("uplot/uPlot.min.css")+files.read("shared/style.css")+files.read("report/report.css")),
		"Icon":  dataURL("image/svg+xml", files.read("page/icon.svg")),
		"Policy": fmt.Sprintf("default-src 'none'; script-src data: 'sha256-%s'; style-src data:; img-src data:; "+
			"base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'", base64.StdEncoding.EncodeToString(hash[:])),
	}
	if files.err != nil {
		return files.err
	}
	return page.Execute(w, fields)
}

func shorten(text string) string {
	if len(text) <= maxSummaryBytes {
		return text
	}
	return text[:strings.LastIndexByte(text[:maxSummaryBytes], '\n')+1] + "…"
}

func first[T any](all []T, n int) []T { return all[:min(n, len(all))] }

// inliner reads static files, and keeps the first error.
type inliner struct{ err error }

func (in *inliner) read(name string) string {
	content, err := fs.ReadFile(static.Files, name)
	in.err = cmp.Or(in.err, err)
	return string(content)
}

// relativeImport cannot be resolved from a data URL, so each becomes a bare name for the import map.
var relativeImport = regexp.MustCompile(`from "\.[./a-z]*/([a-z]+\.js)"`)

func (in *inliner) modules(patterns ...string) map[string]template.URL {
	modules := map[string]template.URL{}
	for _, pattern := range patterns {
		names, err := fs.Glob(static.Files, pattern)
		in.err = cmp.Or(in.err, err)
		for _, name := range names {
			modules[path.Base(name)] = dataURL("text/javascript", relativeImport.ReplaceAllString(in.read(name), `from "$1"`))
		}
	}
	return modules
}

func dataURL(mediaType, content string) template.URL {
	return template.URL("data:" + mediaType + ";charset=utf-8;base64," + base64.StdEncoding.EncodeToString([]byte(content)))
}
