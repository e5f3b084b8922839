package dashboards

import (
	"embed"
	"encoding/base64"
	"encoding/json"
	"io"
	"net/http"
	"path"
	"regexp"
	"strings"

	"github.com/ballast-control/ballast/internal/ops/history"
	"github.com/ballast-control/ballast/internal/ops/status"
)

// web holds the page as it is served. Nothing is built.
//
//go:embed web/*.html web/*.css web/*.js web/*.svg
var web embed.FS

// contentTypes are fixed, since browsers refuse a module to which the machine's own table gives a wrong type.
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

// Run is a simulated run, whose times count from its start. It is for the ballast command.
type Run struct {
	Title         string           `json:"title"`
	Description   string           `json:"description"`
	PeriodSeconds float64          `json:"period_seconds"`
	Report        status.RunReport `json:"report"`
	Group         *history.Table   `json:"group"`
	Loops         []RunLoop        `json:"loops"`
	Events        []status.Event   `json:"events"`
	// Omitted counts the events that did not fit.
	Omitted int `json:"omitted"`
}

// RunLoop is one loop of a Run.
type RunLoop struct {
	Name      string         `json:"name"`
	OutputMin float64        `json:"output_min"`
	OutputMax float64        `json:"output_max"`
	Table     *history.Table `json:"table"`
}

// WriteHTML writes the run as one page that loads nothing, with the live page's charts.
func (r Run) WriteHTML(w io.Writer) error {
	// Marshal escapes < and >, so no name can end the element that holds the data.
	data, err := json.Marshal(r)
	if err != nil {
		return err
	}
	modules := map[string]string{}
	inline("run.js", modules)
	imports, err := json.Marshal(map[string]any{"imports": modules})
	if err != nil {
		return err
	}
	fill := strings.NewReplacer("/* STYLE */", embedded("base.css")+embedded("trend.css"), `"IMPORTS"`, string(imports), `"RUN"`, string(data))
	_, err = fill.WriteString(w, embedded("run.html"))
	return err
}

// embedded returns a file that is known to be there.
func embedded(name string) string {
	content, _ := web.ReadFile("web/" + name)
	return string(content)
}

var relativeImport = regexp.MustCompile(`(?m)^(import .* from ')\./([a-z]+\.js)';$`)

// inline adds a module, and those that it imports, to an import map as data URLs.
// Nothing is relative to such a URL, so they import each other by bare name.
func inline(name string, modules map[string]string) {
	if modules[name] != "" {
		return
	}
	source := embedded(name)
	modules[name] = "data:text/javascript;base64," + base64.StdEncoding.EncodeToString([]byte(relativeImport.ReplaceAllString(source, "$1$2';")))
	for _, match := range relativeImport.FindAllStringSubmatch(source, -1) {
		inline(match[2], modules)
	}
}
