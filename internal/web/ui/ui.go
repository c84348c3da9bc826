// Package ui serves the page, and the API that it reads.
package ui

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/promcast/promcast/internal/alerting/incident"
	"github.com/promcast/promcast/internal/engine/view"
	"github.com/promcast/promcast/internal/teams"
	"github.com/promcast/promcast/internal/web/api"
	"github.com/promcast/promcast/internal/web/ui/static"
)

const securityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

// contentTypes are fixed, since a machine's own table may call a script plain text.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".svg":  "image/svg+xml",
	"":      "text/plain; charset=utf-8",
}

// Handler serves the page at "/". Every address in it is relative, so it works under any prefix.
func Handler(board view.Board, inspector view.Inspector, incidents *incident.Log, definitions func() []teams.Status) http.Handler {
	data := api.Handler(board, inspector, incidents, definitions)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", securityPolicy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Referrer-Policy", "no-referrer")
		name, isStatic := strings.CutPrefix(r.URL.Path, "/static/")
		switch {
		case strings.HasPrefix(r.URL.Path, "/api/"):
			data.ServeHTTP(w, r)
		case r.URL.Path == "/":
			serveFile(w, r, "page/index.html")
		case isStatic:
			serveFile(w, r, name)
		default:
			http.NotFound(w, r)
		}
	})
}

// serveFile has the browser ask each time, so that an upgrade never mixes old scripts with new.
func serveFile(w http.ResponseWriter, r *http.Request, name string) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "Use GET.", http.StatusMethodNotAllowed)
		return
	}
	content, err := fs.ReadFile(static.Files, name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("ETag", fmt.Sprintf(`"%.12x"`, sha256.Sum256(content)))
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(content))
}
