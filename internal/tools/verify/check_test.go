package verify

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"testing"
)

func always(f finding) func(*search) finding {
	return func(s *search) finding {
		s.Visit()
		return f
	}
}

var (
	holding = always(finding{})
	failing = always(finding{Counterexample: []string{"r1 lies."}})
)

func TestOnlyAPropertyThatHoldsOrABugThatIsFoundPasses(t *testing.T) {
	for name, c := range map[string]struct {
		check Check
		want  verdict
	}{
		"a property holds":     {Check{Run: holding}, verdictHolds},
		"a property fails":     {Check{Run: failing}, verdictFailed},
		"a bug is found":       {Check{Run: failing, KnownBug: true}, verdictFound},
		"a bug is not found":   {Check{Run: holding, KnownBug: true}, verdictMissed},
		"a figure is off":      {Check{Run: always(finding{Counterexample: []string{"r1 lies."}, Unexpected: true}), KnownBug: true}, verdictFailed},
		"the code panics":      {Check{Run: func(*search) finding { panic("out of range") }, KnownBug: true}, verdictFailed},
		"nothing was explored": {Check{Run: func(*search) finding { return finding{} }}, verdictFailed},
	} {
		var out strings.Builder
		err := Run(t.Context(), []Check{c.check}, false, &out)
		if !strings.Contains(strings.ToLower(out.String()), "  "+string(c.want)) || (err == nil) != (c.want == verdictHolds || c.want == verdictFound) {
			t.Errorf("when %s, want %q; got %v after\n%s", name, c.want, err, out.String())
		}
	}
}

func TestAStoppedRunKeepsItsResultsAndIsWholeJSON(t *testing.T) {
	for finished := range 3 {
		ctx, stop := context.WithCancel(t.Context())
		var out strings.Builder
		endless := Check{Run: func(s *search) finding {
			if written := strings.Count(out.String(), "verdict"); written != finished {
				t.Errorf("%d of %d results were written at once", written, finished)
			}
			for stop(); ; {
				s.Visit()
			}
		}}
		err := Run(ctx, append(slices.Repeat([]Check{{Run: holding}}, finished), endless, Check{Run: holding}), true, &out)
		var report struct {
			Checks []checkResult
			totals
		}
		if bad := json.Unmarshal([]byte(out.String()), &report); bad != nil || err == nil || len(report.Checks) != finished ||
			report.totals != (totals{Held: finished, NotRun: 2, States: int64(finished)}) {
			t.Errorf("got %v and %v after\n%s", err, bad, out.String())
		}
	}
}

func TestSelectGoesByNameOrSubject(t *testing.T) {
	checks := []Check{{Name: "a/x"}, {Name: "a/x", Deep: true}, {Name: "a/xy"}, {Name: "ab/x", Deep: true}}
	for _, c := range []struct {
		only    string
		deep    bool
		count   int
		refusal string
	}{
		{"", false, 2, ""}, {"", true, 4, ""}, {"a", true, 3, ""}, {"a/x", false, 1, ""}, {"a/xy ab", true, 2, ""},
		{"a ab", false, 0, "only with --deep"}, {"a b", true, 0, "choose from a/x, a/xy, ab/x"},
	} {
		chosen, err := Select(checks, strings.Fields(c.only), c.deep)
		if len(chosen) != c.count || (err != nil) != (c.refusal != "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%+v: got %d checks and %v", c, len(chosen), err)
		}
	}
}

func TestEachCheckCanBeToldFromTheOthers(t *testing.T) {
	seen := map[string]bool{}
	for _, c := range Checks() {
		if seen[c.Name+c.Size] || !strings.Contains(c.Name, "/") || c.Property == "" {
			t.Errorf("%s at %s is listed twice, or lacks a subject or a property", c.Name, c.Size)
		}
		seen[c.Name+c.Size] = true
	}
	if names := Names(Checks()); len(slices.Compact(slices.Sorted(slices.Values(names)))) != len(names) {
		t.Errorf("the sizes of a property do not follow each other in %v", names)
	}
}
