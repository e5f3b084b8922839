package synth

import (
	"flag"
	"strings"
	"testing"

	"github.com/ballast-control/ballast/internal/tools/synth/guarded"
	"github.com/ballast-control/ballast/internal/tools/synth/tolerance"
)

var problems = flag.Uint64("problems", 400, "how many random problems each property gets")

var levels = []guarded.Tolerance{guarded.Masking, guarded.Failsafe, guarded.Nonmasking}

// eachProblem passes over those whose invariant or initial condition makes no sense.
func eachProblem(t *testing.T, variables, largestDomain int, test func(m *guarded.Model, level guarded.Tolerance)) {
	t.Helper()
	for seed := range *problems {
		text := problem(seed, variables, largestDomain)
		m, err := guarded.Parse(t.Context(), "random.gc", text)
		if err != nil && !strings.Contains(err.Error(), "holds in no state") {
			t.Fatalf("%v\n%s", err, text)
		}
		for _, level := range levels {
			if err == nil {
				test(m, level)
			}
			if t.Failed() {
				t.Fatalf("seed %d, %s:\n%s", seed, level, text)
			}
		}
	}
}

func TestWhateverIsSynthesizedPassesTheChecker(t *testing.T) {
	if testing.Short() {
		t.Skip("it needs hundreds of random problems, which take seconds")
	}
	found, steps := 0, map[string]int{}
	eachProblem(t, 5, 3, func(m *guarded.Model, level guarded.Tolerance) {
		r := synthesize(t, m, level)
		if r.Synthesized {
			found++
			if report := check(t, parse(t, r.Program)); !report.Accepted || report.Tolerance != level {
				t.Error(report.Text())
			}
			return
		}
		if steps[r.Failure.Step]++; r.Failure.Step == "check" || len(r.Failure.Trace) == 0 {
			t.Error(r.Failure.Text())
		}
	})
	t.Logf("%d found; failures by step: %v", found, steps)
	if found < int(*problems) || len(steps) < 3 {
		t.Errorf("the problems are too one-sided to show much: %d found; failures by step: %v", found, steps)
	}
}

func TestTheCheckerAgreesWithThePapersConditions(t *testing.T) {
	verdicts := map[bool]int{}
	compare := func(m *guarded.Model, level guarded.Tolerance, p *guarded.Program) {
		report, err := tolerance.Check(t.Context(), m, level)
		if err != nil {
			t.Fatal(err)
		}
		o := newOracle(m, level)
		if verdicts[report.Accepted]++; report.Accepted != o.accepts(o.steps(p.Actions), o.where(p.Invariant)) {
			t.Errorf("the oracle disagrees with:\n%s", report.Text())
		}
	}
	eachProblem(t, 3, 4, func(m *guarded.Model, level guarded.Tolerance) {
		compare(m, level, &m.Original)
		if r := synthesize(t, m, level); r.Synthesized {
			revised := parse(t, r.Program)
			compare(revised, level, revised.Revised)
			// Spoil it a little, for verdicts near the edge.
			spoiled := parse(t, r.Program+"  v1 = 0 -> v1 := 1\n")
			compare(spoiled, level, spoiled.Revised)
		}
	})
	if min(verdicts[true], verdicts[false]) < int(*problems) {
		t.Errorf("the verdicts are too one-sided to show much: %v", verdicts)
	}
}

// The heuristics may miss a program. This measures how often, where trying all is possible.
func TestTheHeuristicsFindNearlyEveryProgramThatExists(t *testing.T) {
	found, missed, impossible := 0, 0, 0
	eachProblem(t, 3, 3, func(m *guarded.Model, level guarded.Tolerance) {
		o := newOracle(m, level)
		groups := o.groups()
		if len(groups) > 12 {
			return
		}
		switch r, exists := synthesize(t, m, level), o.solvable(groups); {
		case r.Synthesized && exists:
			found++
		case r.Synthesized, exists && r.Failure.Step == "1":
			t.Errorf("a program exists: %v, but:\n%s", exists, r.Summary())
		case exists:
			missed++
			t.Logf("missed, for %s:\n%s%s", level, m.Source, r.Summary())
		default:
			impossible++
		}
	})
	t.Logf("%d found, %d missed, %d impossible", found, missed, impossible)
	if found == 0 || impossible == 0 || missed*100 > found {
		t.Errorf("%d found, %d missed, %d impossible; want under 1%% missed", found, missed, impossible)
	}
}
