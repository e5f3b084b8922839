package test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/sim/campaign"
)

func campaignSummary(t *testing.T, stdout string) (summary campaign.Summary) {
	t.Helper()
	if err := json.Unmarshal([]byte(stdout), &summary); err != nil {
		t.Fatal(err, stdout)
	}
	return summary
}

func TestACampaignIsTheSumOfItsSeeds(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	play := func(args ...string) harness.Result {
		return ballast(t, append([]string{"sim", "--out", dir, "--campaign"}, args...)...)
	}
	both := play("2", "--seed", "1", "--jobs", "2", "--json")
	wantExit(t, both, 0, `"message":"campaign"`, `"faults_by_kind"`, `"scenarios_by_replicas"`, `"failures": []`)
	first, second := campaignSummary(t, play("1", "--json").Stdout), campaignSummary(t, play("1", "--seed", "2", "--json").Stdout)
	if sum := campaignSummary(t, both.Stdout); sum.Scenarios != 2 || sum.Periods == 0 || sum.Periods != first.Periods+second.Periods {
		t.Errorf("%s\n%s\n%s", sum, first, second)
	}
	wantExit(t, play("1"), 0, "No scenario broke a promise.")
	if files, _ := os.ReadDir(dir); len(files) > 0 {
		t.Errorf("it wrote %v", files)
	}
}

func TestAnInterruptedCampaignSaysWhatItDid(t *testing.T) {
	t.Parallel()
	p := harness.Start(t, harness.Ballast, "sim", "--campaign", "1000000", "--jobs", "1", "--json", "--out", t.TempDir())
	p.Stderr.Await(t, `"periods"`)
	p.Signal(syscall.SIGINT)
	code := p.Wait(t)
	if s := campaignSummary(t, p.Stdout.String()); code != 1 || !s.Interrupted || s.Scenarios == 0 || !strings.Contains(p.Stderr.String(), "stopped after") {
		t.Errorf("exit status %d", code)
	}
}

func TestABadCampaignExits2(t *testing.T) {
	t.Parallel()
	for want, args := range map[string][]string{
		"plays nothing":       {"--campaign", "0"},
		"ballast sim --help":  {"--campaign", "many"},
		"its own scenarios":   {"--campaign", "1", "s.yaml"},
		"charts one scenario": {"--campaign", "1", "--html", "run.html"},
		"out of range":        {"--campaign", "1", "--jobs", "0"},
		"too large":           {"--campaign", "2", "--seed", "9223372036854775807"},
		"not a folder":        {"--campaign", "1", "--out", filepath.Join(t.TempDir(), "missing")},
		"are for a campaign":  {"s.yaml", "--jobs", "2"},
	} {
		wantExit(t, ballast(t, append([]string{"sim"}, args...)...), 2, want)
	}
}
