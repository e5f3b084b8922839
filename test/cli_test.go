package test

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/ballast-control/ballast/internal/harness"
)

func ballast(t *testing.T, args ...string) harness.Result {
	t.Helper()
	return harness.Run(t, harness.Ballast, args...)
}

// This follows docs/getting-started.md.
func TestFromInitToATunedLoop(t *testing.T) {
	t.Parallel()
	broker := harness.StartMosquitto(t)
	devices := harness.Dial(t, broker.URL(), heater)
	devices.Keep("50", "oven/t2", "oven/t3")
	devices.Keep(`{"DS18B20":{"Temperature":50}}`, "tele/oven/SENSOR")
	g := harness.NewGroup(t, "")
	arguments := []string{"--mqtt", broker.URL(), "--sensor", "tele/oven/SENSOR=DS18B20.Temperature", "--sensor", "oven/t2", "--sensor", "oven/t3"}
	wantExit(t, g.Command(t, "init", arguments...), 2, "exists, and is left as it is")
	wantExit(t, g.Command(t, "init", "--force", "--mqtt", "nonsense"), 2, "nothing is written")
	wantExit(t, g.Command(t, "init", append(arguments, "--force")...), 0, "ballast check")
	harness.WriteFile(t, g.Dir, "ballast.yaml", edit(t, read(t, g.Config), "127.0.0.1:8080", strings.TrimPrefix(g.URL, "http://")))
	wantExit(t, g.Command(t, "check"), 0, "is valid", "oven/heater gets 0")
	wantExit(t, g.Command(t, "probe", "--duration", "3s"), 0, `oven/t1  tele/oven/SENSOR  {"DS18B20":{"Temperature":50}}  ->  reads 50`)
	g.Up(t).Await(t, "it is in control", mode("auto"))

	// A step test takes minutes, so only the export's header is the real one.
	_, export := g.Request("GET", "/api/v1/history.csv?loop=oven&from=-20m", "", "")
	header, _, _ := strings.Cut(export, "\n")
	if !strings.HasPrefix(header, "time,setpoint (°C),value (°C),output (%),") {
		t.Fatal(export)
	}
	recording := header + "\n"
	for second := range 600 {
		value := fmt.Sprintf(",%.2f", 20+20*(1-math.Exp(-max(float64(second-30), 0)/100)))
		recording += fmt.Sprintf("2027-01-01T00:%02d:%02d.000Z,60%s,%d%s\n", second/60, second%60, value, min(second/20, 1)*40,
			strings.Repeat(value, strings.Count(header, ",")-3))
	}
	proposal := regexp.MustCompile(`pid: \{kp: ([\d.]+), ti: (\w+), td: (\w+)\}`).FindStringSubmatch(
		ballast(t, "tune", harness.WriteFile(t, g.Dir, "step.csv", recording)).Stdout)
	if proposal == nil {
		t.Fatal("tune proposed nothing")
	}
	g.Set(t, "oven", "kp", proposal[1], "ti", proposal[2], "td", proposal[3])
	harness.WriteFile(t, g.Dir, "ballast.yaml", edit(t, read(t, g.Config), "pid: {kp: 4, ti: 120s, td: 0s}", proposal[0]))
	wantExit(t, g.Command(t, "check"), 0)
}

func TestBadUsageAndBadFilesExit2(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	bad := harness.WriteFile(t, dir, "bad.yaml", edit(t, oven, "BROKER", "tcp://127.0.0.1", "DASHBOARD", ":0", "kp: 4", "kq: 4"))
	for _, command := range []string{"up", "run", "voter", "plant", "dashboard", "broker", "check", "keygen", "probe", "status"} {
		wantExit(t, ballast(t, command, "-c", bad), 2, "bad.yaml:9:", `did you mean "kp"?`)
	}
	wantExit(t, ballast(t, "sim", harness.WriteFile(t, dir, "s.yaml", "plant: tank\nreplicas: 6\ntolerate: 2\n")), 2, "s.yaml:3:", "add 1 more")
	wantExit(t, ballast(t, "check", "-c", filepath.Join(dir, "missing.yaml")), 2, "missing.yaml")
	wantExit(t, ballast(t, "check", bad), 2, "write -c before it")
	wantExit(t, ballast(t, "stauts"), 2, "status")
	wantExit(t, ballast(t, "demo", "--speed"), 2, "ballast demo --help")
	wantExit(t, ballast(t, "sim"), 2, "name one scenario")
}

func TestSimReportsEveryFieldAndRepeatsItself(t *testing.T) {
	t.Parallel()
	scenario := harness.WriteFile(t, t.TempDir(), "s.yaml", "plant: heater\nperiods: 200\nfaults: [{at: 50, target: r1, kind: omit}]")
	first := ballast(t, "sim", scenario, "--seed", "5", "--json")
	var report map[string]any
	if err := json.Unmarshal([]byte(first.Stdout), &report); err != nil || first != ballast(t, "sim", scenario, "--seed", "5", "--json") {
		t.Fatal(first, err)
	}
	for _, field := range strings.Fields("periods disagreements missed_commands bad_commands wrongly_cut switchovers recovery_periods iae iae_fault_free trace_hash") {
		if report[field] == nil {
			t.Errorf("there is no %s", field)
		}
	}
}

func TestEveryCommandHasAnExampleAndTheShellCompletes(t *testing.T) {
	t.Parallel()
	for line := range strings.Lines(ballast(t, "__complete", "").Stdout) {
		if command, _, ok := strings.Cut(line, "\t"); ok && command != "help" && command != "completion" {
			wantExit(t, ballast(t, command, "--help"), 0, "Examples:\n  ballast "+command)
		}
	}
	file := filepath.Join(harness.Root(), "examples", "oven.yaml")
	wantExit(t, ballast(t, "completion", "bash"), 0, "complete ")
	wantExit(t, ballast(t, "__complete", "set", "-c", file, ""), 0, "oven\n")
	wantExit(t, ballast(t, "__complete", "set", "-c", file, "oven", ""), 0, "setpoint\n", "kp\n")
	wantExit(t, ballast(t, "__complete", "run", "-c", file, "--id", ""), 0, "r1-s1\n")
	wantExit(t, ballast(t, "version"), 0, "wire version 3")
}
