package test

import (
	"encoding/json"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/ballast-control/ballast/internal/harness"
)

type verifyReport struct {
	OK     bool
	Checks []struct {
		Name, Size, Verdict, Summary string
		States                       int64
		Counterexample               []string
	}
}

// These are the figures of docs/verification.md, as "name: size: verdict, summary".
const verifiedFigures = `mostly/validity: n=10, t=3: holds
mostly/no-healthy-cut: n=10, t=3: holds
mostly/fixed-disagreements: n=4, t=1: holds, at most 0
mostly/fixed-disagreements: n=8, t=2: holds, at most 1
mostly/disagreements: n=4, t=1: holds, at most 0
mostly/disagreements: n=7, t=2: holds, at most 2
mostly/disagreements: n=8, t=2: holds, at most 1
mostly/disagreements: n=10, t=3: holds, at most 2
spares/validity: n=10, t=3: holds
spares/no-healthy-cut: n=4, t=1: holds
spares/disagreements: n=4, t=1: holds, at most 0
spares/disagreements: n=5, t=1: holds, at most 0
spares/disagreements: n=7, t=2: holds, at most 2
spares/disagreements: n=8, t=2: holds, at most 1
spares/disagreements: n=9, t=2: holds, at most 1
spares/disagreements: n=10, t=3: holds, at most 2
spares/disagreements: n=11, t=3: holds, at most 2
spares/disagreements: n=12, t=3: holds, at most 1
spares/silence: n=4, t=1: holds, at most 0
spares/silence: n=7, t=2: holds, at most 7
spares/silence: n=8, t=2: holds, at most 3
spares/silence: n=10, t=3: holds, at most 8
stabilize/agreement: n=7, t=2: holds
stabilize/convergence: n=4, t=1: holds, no deadlock and no wrong round, from 25,000,000 states a process
omh/hybrid: n=6, m=0 to 5: holds, 744 placements
smr/deadlock: n=4: holds, 0 deadlocks
bugs/algorithm-z: n=5, m=1: found
bugs/single-level: n=6, m=2: found
bugs/smr-correctors: n=4, without MRO7: found, 24 deadlocks
bugs/smr-correctors: n=4, without MRO8: found, 24 deadlocks
bugs/smr-correctors: n=4, without both: found, 60 deadlocks
bugs/no-correctors: n=4, t=1: found, 20 of the next 20 rounds wrong, and still blocked
bugs/figure-4.2: n=7, t=2: found, unbounded
bugs/figure-4.4: n=4, t=1: holds, at most 0
bugs/figure-4.4: n=7, t=2: found, unbounded
bugs/figure-4.4: n=8, t=2: holds, at most 1
bugs/figure-4.4: n=10, t=3: found, unbounded
bugs/no-suspicion: n=7, t=2: found, unbounded
bugs/3t-mostly: n=6, t=2: found, unbounded
bugs/3t-stabilize: n=3, t=1: found
bugs/3t-stabilize: n=6, t=2: found
limits/forgiven-silence: n=7, t=2: found, unbounded
agree/signed: n=4, t=2: holds
agree/early-crash: n=5, t=3: holds
agree/early-omission: n=5, t=3: holds
agree/early-timing: n=4, t=2: holds
agree/early-overload: n=4, t=2: holds
agree/hidden-value: n=7, t=5: holds
limits/crash-under-omission: early crash, n=7, t=5: found, healthy processes decide differently`

// This is the suite's one whole run. It is not parallel, since it takes a core from tests with deadlines.
func TestVerifyHoldsThePromisesAndFindsTheKnownBugs(t *testing.T) {
	out, err := exec.CommandContext(t.Context(), harness.Ballast, "verify", "--json").Output()
	var report verifyReport
	if bad := json.Unmarshal(out, &report); err != nil || bad != nil || !report.OK {
		t.Fatalf("%v, %v:\n%s", err, bad, out)
	}
	manual := read(t, harness.Root(), "docs", "verification.md")
	var results []string
	for _, c := range report.Checks {
		results = append(results, c.Name+": "+c.Size+": "+c.Verdict+", "+c.Summary+",")
		if c.States == 0 || (c.Verdict == "found") != (len(c.Counterexample) > 0) {
			t.Errorf("%+v", c)
		}
		if !strings.Contains(manual, "`"+c.Name+"`") {
			t.Errorf("docs/verification.md does not list %s", c.Name)
		}
	}
	for _, want := range strings.Split(verifiedFigures, "\n") {
		if !slices.ContainsFunc(results, func(got string) bool { return strings.HasPrefix(got, want+",") }) {
			t.Errorf("there is no result %q", want)
		}
	}
}

func TestVerifyTellsACounterexampleAndRefusesBadUsage(t *testing.T) {
	t.Parallel()
	wantExit(t, ballast(t, "verify", "--only", "bugs/algorithm-z"), 0,
		"Faulty: r1 (arbitrary), r2 (manifest).", "The general r2 sends nothing.", "Decided: A by r3, r4, r5.", "Held: 0. Known bugs found: 1. Failed: 0.")
	wantExit(t, ballast(t, "verify", "--only", "spare"), 2, `no check named "spare"`, "spares/validity")
	wantExit(t, ballast(t, "verify", "--deep", "pumps.gc"), 2, "leave them out, or the file")
	wantExit(t, ballast(t, "verify", "--tolerance", "masking"), 2, "is for a file")
	wantExit(t, ballast(t, "__complete", "verify", "--only", ""), 0, "omh/hybrid\n")
}

func TestVerifyStreamsItsResultsAndStopsOnASignal(t *testing.T) {
	t.Parallel()
	p := harness.Start(t, harness.Ballast, "verify", "--deep")
	p.Stdout.Await(t, "holds")
	p.Signal(syscall.SIGINT)
	if code := p.Wait(t); code != 1 || !strings.Contains(p.Stdout.String(), "Failed: 0. Not run:") {
		t.Errorf("exit status %d after\n%s", code, p.Stdout.String())
	}
}

func TestTheRuntimeCannotReachTheBrokenVariants(t *testing.T) {
	t.Parallel()
	const module = "github.com/ballast-control/ballast"
	// The command line runs the checks, so it and the programs around it link them.
	allowed := []string{"/internal/tools/verify", "/internal/cli", "", "/cmd/ballast"}
	reaches := map[string]bool{}
	for line := range strings.Lines(harness.Must(t, "go", "list", "-f", `{{.ImportPath}} {{join .Deps " "}}`, module+"/...")) {
		packages := strings.Fields(line)
		name := strings.TrimPrefix(packages[0], module)
		reaches[name] = slices.Contains(packages[1:], module+"/internal/tools/verify/internal/broken")
		if reaches[name] && !slices.Contains(allowed, name) && !strings.HasPrefix(name, "/examples/") {
			t.Errorf("%s depends on the broken variants", packages[0])
		}
	}
	for _, name := range []string{"/controller", "/internal/node", "/internal/sim", "/mostly", "/spares", "/stabilize"} {
		if _, seen := reaches[name]; !seen {
			t.Errorf("%s was not looked at", name)
		}
	}
	if !reaches["/internal/tools/verify"] {
		t.Error("the broken variants have moved, so this test no longer sees them")
	}
}
