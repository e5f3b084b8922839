// Package planted tests the judge: it builds the program with one bug at a time, and
// has the judge catch each. The product has no switch for this. The compiler is given a
// changed copy of one file, by -overlay.
//
//	go test ./test/planted -v -plant              # on the scenarios in testdata
//	go test ./test/planted -v -plant -search 500  # on a campaign, which finds them anew
package planted

import (
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/sim"
	"github.com/ballast-control/ballast/internal/sim/campaign"
)

var (
	plant  = flag.Bool("plant", false, "build the program with each bug, and have the judge catch it")
	search = flag.Int("search", 0, "with -plant, replace each bug's scenario by the first that catches it among so many of a campaign")
)

func (b bug) scenario() string { return filepath.Join("testdata", b.name+".yaml") }

// source returns the bug's file with the bug in it.
func (b bug) source(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(harness.Root(), b.file))
	if err != nil {
		t.Fatal(err)
	}
	if count := strings.Count(string(text), b.right); count != 1 {
		t.Fatalf("%s has %q %d times, so the bug cannot be planted; bring bugs_test.go up to date", b.file, b.right, count)
	}
	return strings.Replace(string(text), b.right, b.wrong, 1)
}

// build returns the path of a program with the bug.
func (b bug) build(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	changed := harness.WriteFile(t, dir, "changed.go", b.source(t))
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": {filepath.Join(harness.Root(), b.file): changed}})
	if err != nil {
		t.Fatal(err)
	}
	program := filepath.Join(dir, "ballast")
	cmd := exec.CommandContext(t.Context(), "go", "build", "-overlay", harness.WriteFile(t, dir, "overlay.json", string(overlay)), "-o", program, "./cmd/ballast")
	cmd.Dir = harness.Root()
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return program
}

// simulate runs `sim --json`, and decodes what it prints.
func simulate(t *testing.T, program string, into any, args ...string) {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), program, append([]string{"sim", "--json"}, args...)...)
	cmd.Stderr = &stderr
	// The exit status is 1 after a breach too, so only the output tells that from an error.
	out, runErr := cmd.Output()
	if err := json.Unmarshal(out, into); err != nil {
		t.Fatalf("%v\n%s", cmp.Or(runErr, err), &stderr)
	}
}

func load(t *testing.T, path string) *config.Scenario {
	t.Helper()
	scenario, err := config.LoadScenario(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	return scenario
}

// breachesWithoutBug plays a scenario on the unchanged product.
func breachesWithoutBug(t *testing.T, scenario *config.Scenario) []string {
	t.Helper()
	report, err := sim.Decide(t.Context(), scenario, scenario.Seed)
	if err != nil {
		t.Fatal(err)
	}
	return report.Broken
}

// find plays a campaign, seed by seed, and saves the first failure that is due to the bug.
func (b bug) find(t *testing.T, program string) {
	dir := t.TempDir()
	for seed := 1; seed <= *search; seed++ {
		var summary campaign.Summary
		simulate(t, program, &summary, "--campaign", "1", "--seed", strconv.Itoa(seed), "--out", dir)
		if len(summary.Failures) == 0 || len(breachesWithoutBug(t, load(t, summary.Failures[0].File))) > 0 {
			continue
		}
		text, err := os.ReadFile(summary.Failures[0].File)
		if err != nil {
			t.Fatal(err)
		}
		harness.WriteFile(t, ".", b.scenario(), fmt.Sprintf("# Found with the bug %s. Without it, this passes.\n%s", b.name, text))
		t.Logf("the campaign catches it at seed %d", seed)
		return
	}
	t.Fatalf("a campaign of %d scenarios does not catch it", *search)
}

// catch plays the bug's scenario until the judge finds a breach. It goes on to other seeds,
// since any change to the product moves the random draws on which that may depend.
func (b bug) catch(t *testing.T, program string) {
	const mostSeeds = 100
	scenario := load(t, b.scenario())
	for range mostSeeds {
		var report status.RunReport
		if simulate(t, program, &report, b.scenario(), "--seed", fmt.Sprint(scenario.Seed)); len(report.Broken) == 0 {
			scenario.Seed++
			continue
		}
		if broken := breachesWithoutBug(t, scenario); len(broken) > 0 {
			t.Fatalf("%s fails at seed %d without the bug too: %s", b.scenario(), scenario.Seed, broken[0])
		}
		t.Logf("caught at seed %d: %s, %s", scenario.Seed, report.FirstBroken, report.Broken[0])
		return
	}
	t.Fatalf("%s does not catch it; -search 500 looks for a scenario that does", b.scenario())
}

func TestEachBugCanBePlantedAndItsScenarioPassesWithoutIt(t *testing.T) {
	for _, b := range bugs {
		t.Run(b.name, func(t *testing.T) {
			b.source(t)
			if broken := breachesWithoutBug(t, load(t, b.scenario())); len(broken) > 0 {
				t.Error(broken[0])
			}
		})
	}
}

func TestTheJudgeCatchesEachBug(t *testing.T) {
	if !*plant {
		t.Skip("it builds the program once for each bug; add -plant")
	}
	for _, b := range bugs {
		t.Run(b.name, func(t *testing.T) {
			program := b.build(t)
			if *search > 0 {
				b.find(t, program)
			}
			b.catch(t, program)
		})
	}
}
