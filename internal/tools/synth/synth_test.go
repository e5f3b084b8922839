package synth

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/ballast-control/ballast/internal/tools/synth/guarded"
	"github.com/ballast-control/ballast/internal/tools/synth/tolerance"
)

func example(t testing.TB, name string) string {
	t.Helper()
	text, err := os.ReadFile("../../../examples/synth/" + name + ".gc")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func parse(t testing.TB, text string) *guarded.Model {
	t.Helper()
	m, err := guarded.Parse(t.Context(), "test.gc", text)
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return m
}

func synthesize(t testing.TB, m *guarded.Model, level guarded.Tolerance) *Result {
	t.Helper()
	r, err := Synthesize(t.Context(), m, level)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func check(t *testing.T, m *guarded.Model) *tolerance.Report {
	t.Helper()
	report, err := tolerance.Check(t.Context(), m, m.Tolerance)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

// solved synthesizes for the file's own tolerance, and wants each phrase in the revised section.
func solved(t *testing.T, text string, phrases ...string) *Result {
	t.Helper()
	m := parse(t, text)
	r := synthesize(t, m, m.Tolerance)
	_, revised, _ := strings.Cut(r.Program, "\nrevised\n")
	for _, phrase := range append(phrases, "invariant original") {
		if !strings.Contains(revised, phrase) {
			t.Fatalf("want %q, got %s%s", phrase, r.Summary(), revised)
		}
	}
	return r
}

// without returns a text that lacks one of its lines.
func without(t *testing.T, text, beginning string) string {
	t.Helper()
	before, rest, found := strings.Cut(text, "\n"+beginning)
	if !found {
		t.Fatalf("no line begins with %q", beginning)
	}
	_, after, _ := strings.Cut(rest, "\n")
	return before + "\n" + after
}

var examples = []string{"byzantine", "byzantine4", "byzantine-failstop", "tmr", "token-ring", "pumps"}

func TestEachExampleIsIntolerantAndBecomesTolerant(t *testing.T) {
	for _, name := range examples {
		t.Run(name, func(t *testing.T) {
			m := parse(t, example(t, name))
			before := check(t, m)
			if before.Accepted || !before.Conditions[0].Holds {
				t.Errorf("want it right without faults and wrong with them:\n%s", before.Text())
			}
			for _, c := range before.Conditions {
				if !c.Holds && !slices.ContainsFunc(c.Trace, func(s tolerance.Step) bool { return s.Kind == "fault" }) {
					t.Errorf("it fails with no fault:\n%s", before.Text())
				}
			}
			if name == "byzantine-failstop" {
				return // It takes seconds, and has a test of its own.
			}
			for _, level := range levels {
				r := synthesize(t, m, level)
				if !r.Synthesized {
					t.Fatal(level, r.Summary())
				}
				if after := check(t, parse(t, r.Program)); !after.Accepted || after.Tolerance != level {
					t.Error(level, after.Text())
				}
			}
		})
	}
}

const undecidedLine = "invariant forall p in Others: not b[p] and d[p] = none"

func TestStep4Keeps18Of18And16Of36Groups(t *testing.T) {
	ours := example(t, "byzantine")
	for _, text := range []string{ours, without(t, ours, undecidedLine)} {
		r := solved(t, text)
		if r.States != 6912 || len(r.Groups) != 6 {
			t.Fatal(r.States, r.Groups)
		}
		for i, got := range r.Groups {
			if want := [][2]int{{18, 18}, {16, 36}}[i%2]; [2]int{got.Kept, got.Total} != want {
				t.Errorf("%+v, want %v", got, want)
			}
		}
	}
}

func TestThePapersInvariantLosesTheStartUnlessItIsInitial(t *testing.T) {
	ours := example(t, "byzantine")
	keepsStart := func(text string) bool {
		_, revision, _ := strings.Cut(solved(t, text).Program, "\nrevised\n")
		return check(t, parse(t, without(t, ours, undecidedLine)+"revised\n"+revision)).Conditions[0].Holds
	}
	papers := without(t, ours, undecidedLine)
	if unanchored := without(t, papers, "initial"); keepsStart(unanchored) || solved(t, unanchored).Warning == "" {
		t.Error("the manual says that the start is lost, with a warning")
	}
	if !keepsStart(papers) {
		t.Error("the initial line does not keep the start")
	}
}

func TestAgreementWaitsForASecondOpinionAndFollowsTheMajority(t *testing.T) {
	r := solved(t, example(t, "byzantine"), `process other[j]
  d[j] = none and not f[j] -> d[j] := order
  d[j] != none and not f[j] and (count q in Others: d[q] = d[j]) >= 2 -> f[j] := true  # restricted
  d[j] != none and d[k] != none and d[k] = d[l] -> d[j] := d[k]  # added
`)
	// Step 6 takes the states in which one of three has finalized 0 or 1 alone.
	if lost := r.OriginalInvariantStates - r.InvariantStates; lost != 3*2 {
		t.Errorf("%d states left the invariant", lost)
	}
}

func TestTwoThatAgreeFinalizeBesideALiarAndAStoppedProcess(t *testing.T) {
	if testing.Short() {
		t.Skip("it synthesizes the largest example, of over a million states")
	}
	m := parse(t, solved(t, example(t, "byzantine-failstop")).Program)
	if report := check(t, m); !report.Accepted {
		t.Error(report.Text())
	}
	const wanted = "order=0 traitor=false d[j]=0 d[k]=0 d[l]=1 d[m]=none f[j]=false f[k]=false f[l]=false f[m]=false " +
		"b[j]=false b[k]=false b[l]=true b[m]=false stopped[j]=false stopped[k]=false stopped[l]=false stopped[m]=true"
	var s guarded.State
	for i, setting := range strings.Fields(wanted) {
		v := &m.Variables[i]
		s += guarded.State(v.Stride * slices.IndexFunc(v.Domain, func(value guarded.Value) bool { return v.Name+"="+m.Format(v, value) == setting }))
	}
	var changes []string
	for _, a := range m.Revised.Actions {
		for _, next := range m.Evaluator().Steps(a, s, nil) {
			changes = append(changes, m.Change(s, next))
		}
	}
	if !slices.Equal(changes, []string{"f[j] := true", "f[k] := true"}) {
		t.Errorf("from %s: %v", m.Describe(s), changes)
	}
}

func TestRedundancyGetsAVote(t *testing.T) {
	solved(t, example(t, "tmr"), "output = none and (count q in Channels: input[q] = input[y]) >= 2 -> output := input[y]")
}

func TestTheRingStopsCopyingBlanksAndMakesANewToken(t *testing.T) {
	solved(t, example(t, "token-ring"), "x[2] != x[1] and x[1] != blank -> x[2] := x[1]", "x[3] = 0 -> x[0] := 1", "x[3] = 1 -> x[0] := 0")
}

func TestFailsafeAddsNothingAndNonmaskingGuardsNothing(t *testing.T) {
	if r := synthesize(t, parse(t, example(t, "pumps")), guarded.Failsafe); strings.Contains(r.Program, "# added") || !strings.Contains(r.Program, "# restricted") {
		t.Error(r.Program)
	}
	if r := synthesize(t, parse(t, example(t, "tmr")), guarded.Nonmasking); strings.Contains(r.Program, "# restricted") || !strings.Contains(r.Program, "# added") {
		t.Error(r.Program)
	}
}

func TestStep8BreaksACycleAndKeepsTheGroupsThatTheInvariantNeeds(t *testing.T) {
	solved(t, `version 1
var x : 0..3
process p
  writes x
  x < 2 -> x := 1 - x
  x >= 2 -> x := 5 - x
fault jump: true -> x := 2
invariant x < 2
`, "x < 2 -> x := 1 - x\n", "# restricted", "# added")
}

func TestRecoveryMayTakeSeveralStepsThroughNewStates(t *testing.T) {
	solved(t, `version 1
var level : 0..9
process drain
  writes level
  never level' != level - 1
fault flood: true -> level := 9
invariant level = 0
`, "process drain\n  level > 0 -> level := level - 1  # added\n")
}

func TestSynthesizingTheOutputAgainGivesTheSame(t *testing.T) {
	first := solved(t, example(t, "byzantine4")).Program
	if second := solved(t, first).Program; second != first {
		t.Errorf("first:\n%s\nsecond:\n%s", first, second)
	}
}

func TestAFailureSaysWhereAndWhy(t *testing.T) {
	pumps := example(t, "pumps")
	for name, c := range map[string]struct {
		text  string
		words []string
	}{
		"faults alone": {pumps + "fault weld: true -> running[a] := true, running[b] := true\n",
			[]string{"step 1: faults alone break line 29 from an initial state", "fault weld: running[a] := true, running[b] := true"}},
		"both trip": {pumps + "fault outage: true -> tripped[a] := true, tripped[b] := true\n",
			[]string{"step 6: faults alone lead", "fault outage", "pump[a] cannot act, by line 16"}},
		"no initial state": {without(t, pumps, "initial") + "fault outage: true -> tripped[a] := true, tripped[b] := true\n",
			[]string{"cost the invariant every state", "fault outage"}},
		"exposed": {pumps + "fault weld: running[a] -> running[b] := true\n",
			[]string{"step 7", "pump[a] cannot do running[a] := true: that lets faults alone break line 29"}},
		"blind": {strings.Replace(example(t, "tmr"), "reads input", "reads input[c]", 1),
			[]string{"channel[x] cannot do output := 0: it reads the same at", "leads to a bad state, by line 24"}},
	} {
		r := synthesize(t, parse(t, c.text), guarded.Masking)
		for _, word := range c.words {
			if r.Synthesized || r.Program != "" || !strings.Contains(r.Summary(), word) {
				t.Errorf("%s: want %q, got:\n%s", name, word, r.Summary())
			}
		}
	}
}

func TestAWrongTextIsNeverReturned(t *testing.T) {
	for _, text := range []string{example(t, "pumps"), "no program"} {
		r := Result{Program: text}
		if r.check(t.Context()); r.Synthesized || r.Program != "" || r.Failure.Step != "check" {
			t.Errorf("%+v", r)
		}
	}
}

func TestMistakesThatOnlySynthesisMeets(t *testing.T) {
	const head = "version 1\nvar x, y : 0..255\nprocess p\n  writes x, y\ninvariant x > 0\n"
	for text, want := range map[string]string{
		head:                     "test.gc:3:9: the states to search, times the 65536 ways",
		head + "initial x = 0\n": "test.gc:6:9: an initial state is outside the invariant: x=0 y=0",
	} {
		if _, err := Synthesize(t.Context(), parse(t, text), guarded.Masking); !strings.HasPrefix(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

// countdown ends after its Err has been asked some number of times.
type countdown struct {
	context.Context
	left int
}

func (c *countdown) Err() error {
	if c.left--; c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestItStopsCleanlyAtAnyPoint(t *testing.T) {
	for _, text := range []string{example(t, "token-ring"), example(t, "pumps") + "fault outage: true -> tripped[a] := true, tripped[b] := true\n"} {
		m := parse(t, text)
		for patience := 0; ; patience += 1 + patience/200 {
			ctx := &countdown{t.Context(), patience}
			r, err := Synthesize(ctx, m, guarded.Masking)
			if ctx.left >= 0 {
				break
			}
			if r != nil || !errors.Is(err, context.Canceled) {
				t.Fatalf("stopped after %d: %+v, %v", patience, r, err)
			}
		}
	}
}

// BenchmarkSynthesize covers all from the text to the checked result.
func BenchmarkSynthesize(b *testing.B) {
	for _, name := range examples {
		text := example(b, name)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if r := synthesize(b, parse(b, text), guarded.Masking); !r.Synthesized {
					b.Fatal(r.Summary())
				}
			}
		})
	}
}

// Never heating is a correct answer to a door that may open at any time, and not one to miss.
func TestAnActionThatIsDroppedWholeGetsAWarning(t *testing.T) {
	r := solved(t, `version 1
tolerance masking
var open : bool
var heat : bool
process oven
  reads open
  writes heat
  not open and not heat -> heat := true
  heat -> heat := false
fault door: true -> open := true
invariant heat implies not open
initial open and not heat
bad state heat and open
`)
	if !strings.Contains(r.Warning, `"not open and not heat -> heat := true" is never taken`) {
		t.Errorf("%q for\n%s", r.Warning, r.Program)
	}
}
