package dashboard

import (
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/ballast-control/ballast/internal/harness"
)

var rules = filepath.Join(harness.Root(), "dashboards", "alerts.yml")

func TestAlertRules(t *testing.T) {
	promtool := harness.Need(t, "promtool")
	harness.Must(t, promtool, "check", "rules", "--lint-fatal", rules)
	harness.Must(t, promtool, "test", "rules", filepath.Join("testdata", "alerts_test.yml"))
}

// checkMetrics returns a group's metrics, once promtool has accepted them.
func checkMetrics(t *testing.T, g *harness.Group) string {
	t.Helper()
	_, metrics := g.Request("GET", "/metrics", "", "")
	check := exec.Command(harness.Need(t, "promtool"), "check", "metrics")
	check.Stdin = strings.NewReader(metrics)
	if out, err := check.CombinedOutput(); err != nil {
		t.Errorf("promtool check metrics: %v\n%s", err, out)
	}
	for line := range strings.Lines(metrics) {
		if !strings.HasPrefix(line, "ballast_") && !strings.HasPrefix(line, "# ") {
			t.Errorf("this line is no metric of Ballast's: %s", line)
		}
	}
	return metrics
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return content
}

// grafanaQueries returns the panels' queries with their variables set to "all", and
// the selectors of the variables themselves.
func grafanaQueries(t *testing.T) (queries []string) {
	var dashboard struct {
		Panels     []struct{ Targets []struct{ Expr string } }
		Templating struct {
			List []struct{ Type, Query string }
		}
	}
	if err := json.Unmarshal(read(t, filepath.Join(harness.Root(), "dashboards", "grafana.json")), &dashboard); err != nil {
		t.Fatal(err)
	}
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, target.Expr)
		}
	}
	for _, variable := range dashboard.Templating.List {
		if variable.Type == "query" {
			queries = append(queries, regexp.MustCompile(`^label_values\((.*), \w+\)$`).ReplaceAllString(variable.Query, "$1"))
		}
	}
	for i := range queries {
		queries[i] = strings.NewReplacer("$instance", ".+", "$loop", ".+", "$__rate_interval", "1m", "$__range", "1h").Replace(queries[i])
	}
	return queries
}

func (d demo) testPrometheus(t *testing.T) {
	metrics := checkMetrics(t, d.Group)
	for _, name := range regexp.MustCompile(`ballast_\w+`).FindAllString(string(read(t, rules)), -1) {
		if !strings.Contains(metrics, "\n"+name) {
			t.Errorf("a rule uses %s, which is not among the metrics", name)
		}
	}
	dir, address := t.TempDir(), harness.FreeAddress(t)
	configuration := harness.WriteFile(t, dir, "prometheus.yml", fmt.Sprintf(
		"global: {scrape_interval: 1s, evaluation_interval: 1s}\nrule_files: [%q]\nscrape_configs: [{job_name: ballast, static_configs: [{targets: [%q]}]}]\n",
		rules, strings.TrimPrefix(d.URL, "http://")))
	harness.Start(t, harness.Need(t, "prometheus"), "--config.file", configuration, "--storage.tsdb.path", filepath.Join(dir, "data"), "--web.listen-address", address)
	prometheus, queries := &harness.Group{URL: "http://" + address}, grafanaQueries(t)
	if len(queries) < 20 {
		t.Fatalf("found only %d queries", len(queries))
	}
	for _, query := range queries {
		harness.Eventually(t, "there is data for "+query, func() bool {
			var answer struct {
				Data struct{ Result []struct{ Value [2]any } }
			}
			_, body := prometheus.Request("GET", "/api/v1/query?query="+url.QueryEscape(query), "", "")
			return json.Unmarshal([]byte(body), &answer) == nil && len(answer.Data.Result) > 0 && answer.Data.Result[0].Value[1] != "NaN"
		})
	}
}
