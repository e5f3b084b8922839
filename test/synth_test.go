package test

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/ballast-control/ballast/internal/harness"
)

func synthExample(name string) string {
	return filepath.Join(harness.Root(), "examples", "synth", name+".gc")
}

func TestVerifyRejectsEachSynthExampleAndAcceptsItsRevision(t *testing.T) {
	t.Parallel()
	paths, _ := filepath.Glob(synthExample("*"))
	if len(paths) < 6 {
		t.Fatal("examples are missing:", paths)
	}
	for _, path := range paths {
		wantExit(t, ballast(t, "verify", path), 1, "is not masking tolerant", "FAILS", "    from  ", "  fault ")
		result := ballast(t, "synth", path)
		wantExit(t, result, 0, "Found and checked")
		wantExit(t, ballast(t, "verify", harness.WriteFile(t, t.TempDir(), "out.gc", result.Stdout)), 0, "is masking tolerant")
	}
}

func TestTheToleranceFlagOverridesTheFileAndStaysInTheOutput(t *testing.T) {
	t.Parallel()
	output := ballast(t, "synth", synthExample("pumps"), "--tolerance", "fail-safe").Stdout
	wantExit(t, ballast(t, "verify", harness.WriteFile(t, t.TempDir(), "out.gc", output)), 0, "is failsafe tolerant")
	claimed := edit(t, output, "tolerance failsafe", "tolerance masking")
	wantExit(t, ballast(t, "verify", harness.WriteFile(t, t.TempDir(), "out.gc", claimed)), 1, "deadlock")
}

func TestSynthReplacesARevisionThatNoLongerFits(t *testing.T) {
	t.Parallel()
	output := ballast(t, "synth", synthExample("pumps")).Stdout
	stale := harness.WriteFile(t, t.TempDir(), "out.gc", output+"  removed -> duty := a\n")
	wantExit(t, ballast(t, "verify", stale), 2, "removed is not declared")
	if again := ballast(t, "synth", stale); again.Stdout != output {
		t.Error(again)
	}
}

func TestVerifyReadsWhatPowerShellRedirects(t *testing.T) {
	t.Parallel()
	var saved []byte
	for _, unit := range utf16.Encode([]rune("\uFEFF" + strings.ReplaceAll(ballast(t, "synth", synthExample("tmr")).Stdout, "\n", "\r\n"))) {
		saved = append(saved, byte(unit), byte(unit>>8))
	}
	wantExit(t, ballast(t, "verify", harness.WriteFile(t, t.TempDir(), "out.gc", string(saved))), 0, "is masking tolerant")
}

func TestSynthAndVerifyPrintJSON(t *testing.T) {
	t.Parallel()
	var got struct {
		Synthesized, Accepted bool
		States                int
		Program               string
		Groups                []struct {
			Total int
			Kept  int `json:"kept_by_step_4"`
		}
		Conditions []struct{ Trace []struct{ Kind string } }
	}
	decode := func(code int, args ...string) {
		t.Helper()
		result := ballast(t, append(args, "--json")...)
		if err := json.Unmarshal([]byte(result.Stdout), &got); err != nil || result.Code != code {
			t.Fatal(err, result)
		}
	}
	if decode(0, "synth", synthExample("byzantine")); !got.Synthesized || got.States != 6912 || got.Groups[1].Kept != 16 || got.Groups[1].Total != 36 {
		t.Fatalf("%+v", got)
	}
	if decode(0, "verify", harness.WriteFile(t, t.TempDir(), "out.gc", got.Program)); !got.Accepted {
		t.Fatalf("%+v", got)
	}
	if decode(1, "verify", synthExample("byzantine")); got.Accepted || got.Conditions[3].Trace[1].Kind != "fault" {
		t.Fatalf("%+v", got)
	}
}

func TestSynthExits1WithNoProgramAnd2ForABadFile(t *testing.T) {
	t.Parallel()
	pumps := read(t, synthExample("pumps"))
	changed := func(pairs ...string) string {
		return harness.WriteFile(t, t.TempDir(), "pumps.gc", edit(t, pumps, pairs...))
	}
	result := ballast(t, "synth", changed("not tripped[other[p]] -> tripped", "true -> tripped"))
	if wantExit(t, result, 1, "failed at step 6", "fault trip[b]"); result.Stdout != "" {
		t.Error("a failure printed", result.Stdout)
	}
	for _, command := range []string{"synth", "verify"} {
		wantExit(t, ballast(t, command, changed("reads running, tripped", "reads running")), 2, "pumps.gc:16:12: process pump[a] may not read tripped[a]")
		wantExit(t, ballast(t, command, changed("var duty", "var big[0..40] : bool\nvar duty")), 2, "pumps.gc:7:5:", "over the limit of 2097152")
		wantExit(t, ballast(t, command, synthExample("absent")), 2, "check the path")
	}
	wantExit(t, ballast(t, "synth"), 2, "name one file")
	wantExit(t, ballast(t, "synth", synthExample("pumps"), "--tolerance", "total"), 2, "choose from masking")
}

func TestTheSynthesisManualShowsWhatTheProgramPrints(t *testing.T) {
	t.Parallel()
	manual := read(t, harness.Root(), "docs", "synthesis.md")
	input, revision, _ := strings.Cut(ballast(t, "synth", synthExample("pumps")).Stdout, "\nrevised\n")
	_, report, _ := strings.Cut(ballast(t, "verify", synthExample("pumps")).Stdout, "\n")
	for _, part := range []string{input, revision, report} {
		if part == "" || !strings.Contains(manual, part) {
			t.Errorf("the manual lacks:\n%s", part)
		}
	}
}
