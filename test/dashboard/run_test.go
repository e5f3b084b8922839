package dashboard

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/ballast-control/ballast/internal/harness"
)

const scenario = `plant: tank
replicas: 7
spares: 1
periods: 900
faults:
  - {at: 100, until: 200, target: r3, kind: split}
  - {at: 100, until: 200, target: r6, kind: split}
  - {at: 350, until: 450, target: "sensor:a2", kind: drift}
  - {at: 600, target: all, kind: corrupt}
`

func TestSimulatedRunAsOnePage(t *testing.T) {
	const name = "<!--<script><img src=x>.yaml"
	dir := t.TempDir()
	file, page := harness.WriteFile(t, dir, name, scenario), filepath.Join(dir, "run.html")
	if plain, recorded := harness.Must(t, harness.Ballast, "sim", file, "--json"), harness.Must(t, harness.Ballast, "sim", file, "--json", "--html", page); plain != recorded {
		t.Errorf("recording changed the run:\n%s\n%s", plain, recorded)
	}
	b := newTab(t)
	run(b, chromedp.Navigate("file://"+page))
	b.awaitText("#headline", "Every promise held")
	b.awaitText("#title", name)
	b.awaitText("#events", "fault: every process has every variable overwritten")
	if charts, loaded := b.count("canvas"), evaluate[int](b, `performance.getEntriesByType('resource').length`); charts != 5 || loaded > 0 || b.count("img") > 0 {
		t.Errorf("there are %d charts, want 2 for each loop and the spread, and %d things were loaded", charts, loaded)
	}
	b.write("#trend", strings.Repeat(kb.ArrowLeft, 100))
	b.awaitText(".readout", "period 450, at 45 s")
	b.awaitText(".readout", "cleared: sensor:a2")
	b.awaitText(".readout", " cm")
	b.checkLayout("run")
}

func TestSimRefusesABadPagePath(t *testing.T) {
	dir := t.TempDir()
	file := harness.WriteFile(t, dir, "s.yaml", scenario)
	for _, path := range []string{dir, file, filepath.Join(dir, "missing", "run.html")} {
		if result := harness.Run(t, harness.Ballast, "sim", file, "--html", path); result.Code != 2 || !strings.Contains(result.Stderr, "--html") {
			t.Errorf("--html %s: %+v", path, result)
		}
	}
	if kept, _ := os.ReadFile(file); string(kept) != scenario {
		t.Error("the scenario was overwritten")
	}
}
