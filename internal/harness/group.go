package harness

import (
	"encoding/json"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ballast-control/ballast/internal/ops/status"
)

// Group is a configuration on disk, and the `ballast up` that runs it.
type Group struct {
	*Process
	Program, Dir, Config string
	// URL is the dashboard's, without a slash at the end.
	URL string
}

// NewGroup writes a configuration, in which DASHBOARD stands for a free address.
func NewGroup(t testing.TB, configuration string) *Group {
	t.Helper()
	address := FreeAddress(t)
	g := &Group{Program: Ballast, Dir: t.TempDir(), URL: "http://" + address}
	g.Config = WriteFile(t, g.Dir, "ballast.yaml", strings.ReplaceAll(configuration, "DASHBOARD", address))
	return g
}

// Up starts the group, and returns it once every process and a voter report.
func (g *Group) Up(t testing.TB) *Group {
	t.Helper()
	g.Process = Start(t, g.Program, "up", "-c", g.Config)
	g.Await(t, "all processes are up", func(s status.Status) bool {
		return s.Quorum && len(s.Voters) > 0 && !slices.ContainsFunc(s.Alarms, func(a status.Alarm) bool { return a.Code == "process_down" })
	})
	return g
}

// Command runs one of the program's commands on the group's configuration.
func (g *Group) Command(t testing.TB, name string, args ...string) Result {
	t.Helper()
	return Run(t, g.Program, append([]string{name, "-c", g.Config}, args...)...)
}

// Set makes a change that has to succeed.
func (g *Group) Set(t testing.TB, args ...string) {
	t.Helper()
	Must(t, g.Program, append([]string{"set", "-c", g.Config}, args...)...)
}

// Await polls the status route until the status passes a test, and returns it.
func (g *Group) Await(t testing.TB, what string, test func(status.Status) bool) (s status.Status) {
	t.Helper()
	passed := false
	defer func() {
		if !passed {
			t.Logf("the last status:\n%s", s)
		}
	}()
	Eventually(t, what, func() bool {
		code, body := g.Request("GET", "/api/v1/status", "", "")
		s = status.Status{}
		return code == http.StatusOK && json.Unmarshal([]byte(body), &s) == nil && test(s)
	})
	passed = true
	return s
}

// Request sends one to the dashboard, with a bearer token if given. The status
// code is zero if there was no answer.
func (g *Group) Request(method, path, token, body string) (int, string) {
	request, err := http.NewRequest(method, g.URL+path, strings.NewReader(body))
	if err != nil {
		return 0, err.Error()
	}
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := (&http.Client{Timeout: Patience}).Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	answer, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(answer)
}

// Token returns the operator's bearer token.
func (g *Group) Token(t testing.TB) string {
	t.Helper()
	token, err := os.ReadFile(filepath.Join(g.Dir, "data", "keys", "operator.token"))
	if err != nil {
		t.Fatal(err)
	}
	return strings.TrimSpace(string(token))
}

// Find returns a process's entry in a status.
func Find(s status.Status, id string) status.Process {
	return s.Processes[slices.IndexFunc(s.Processes, func(p status.Process) bool { return p.ID == id })]
}
