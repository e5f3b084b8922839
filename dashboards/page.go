package dashboards

import (
	"embed"
	"net/http"
	"path"
)

// web holds the page as it is served. Nothing is built.
//
//go:embed web/*.html web/*.css web/*.js web/*.svg
var web embed.FS

// contentTypes are fixed, since a machine's own table may get modules refused.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8", ".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".svg": "image/svg+xml",
}

func page(w http.ResponseWriter, _ *http.Request) { serveFile(w, "index.html") }

func asset(w http.ResponseWriter, r *http.Request) { serveFile(w, r.PathValue("file")) }

func serveFile(w http.ResponseWriter, name string) {
	content, err := web.ReadFile("web/" + name)
	if err != nil {
		refuse(w, http.StatusNotFound, "the page has no file %q", name)
		return
	}
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
	_, _ = w.Write(content) // the client has gone
}
