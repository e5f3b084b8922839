package guarded

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// head has five lines, and leaves process p open.
const head = `version 1
var x, hidden : 0..3
var on : bool
var m[0..1] : {0, off}
process p
`

const complete = head + "writes x\ninvariant true\n"

func parse(t *testing.T, text string) *Model {
	t.Helper()
	m, err := Parse(t.Context(), "f.gc", text)
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return m
}

func lines(actions []*Action) (texts []string) {
	for _, a := range actions {
		texts = append(texts, fmt.Sprintf("%s: %s -> %s", a.Name, a.Guard, a.Statement))
	}
	return texts
}

func TestTheSampleOfVersion1Opens(t *testing.T) {
	m, err := Load(t.Context(), "testdata/version1.gc", WholeFile)
	if err != nil {
		t.Fatal(err)
	}
	if m.States != 64 || m.Tolerance != Nonmasking || len(m.Faults) != 3 || len(m.Processes[2].BadSteps) != 1 || strings.Contains(m.Source, "revised") {
		t.Errorf("%+v", m)
	}
	want := []string{
		"zone[1]: busy[1] -> mode[1] := idle",
		"zone[0]: load = 0 -> mode[0] := heating",
		"zone[0]: busy[0] -> mode[0] := idle",
		"gauge[0]: level != unknown and level * 2 / 2 < 1 -> level := level + 1 | -1",
		"gauge[0]: level in {unknown} -> level := if open then -1 else 0, alarm := any",
	}
	if got := lines(m.Revised.Actions); !slices.Equal(got, want) {
		t.Errorf("the revised program is:\n%s", strings.Join(got, "\n"))
	}
	e := m.Evaluator()
	var counts [6]int
	for s := range State(m.States) {
		for i, p := range []*Predicate{m.Original.Invariant, m.Revised.Invariant, m.Initial, m.BadStates[0]} {
			counts[i] += int(truthOf(e.Holds(p, s)))
		}
		for _, a := range m.Original.Actions {
			counts[4] += len(e.Steps(a, s, nil))
		}
		for next := range State(m.States) {
			counts[5] += int(truthOf(e.HoldsOn(m.BadSteps[0], s, next)))
		}
	}
	// The zones have 16 + 32 steps, and the gauge 48 + 32. A zone starts in 7 of 16 pairs of modes.
	if want := [6]int{48, 24, 16, 8, 128, 7 * 8 * 8}; counts != want || e.Err(t.Context()) != nil {
		t.Errorf("got %v, want %v; %v", counts, want, e.Err(t.Context()))
	}
}

var mistakes = [][2]string{
	{"", `1:1: a file of guarded commands begins with "version 1"`},
	{"version: 1", "1:8: this looks like YAML"},
	{"version 2", "1:9: this build reads version 1"},
	{"version 1\n", "2:1: no variable is declared"},
	{"version 1\nvar x : bool\n", "3:1: no process is declared"},
	{head + "writes x\n", "7:1: no invariant is declared"},
	{head + "invariant true", "5:9: process p writes nothing"},
	{head + "writes x\nx == 1 -> x := 0", `7:3: "==" is not in the language; write =`},
	{head + "writes x\nx = 1 → x := 0", `7:7: "→" is not in the language; write ->`},
	{head + "writes x\nx = 1 -> x = 0", `7:12: expected ":="`},
	{head + "writes x\nx := 0", "7:1: an action needs a guard"},
	{head + "writes x\nx = 1\nx = 2 -> x := 0", `7:6: expected "->"`},
	{head + "writes x\n(x = 1 -> x := 0", `7:8: expected ")" to close the "(" at line 7, column 1`},
	{head + "writes x\nhidden = 1 -> x := 0", "7:1: process p may not read hidden"},
	{head + "writes x\ntrue -> x := hidden", "7:14: process p may not read hidden"},
	{head + "writes x\nwhen on", "7:6: process p may not read on"},
	{complete + "define peek = on\nprocess q\nwrites x\npeek -> x := 0", "11:1: process q may not read on"},
	{head + "writes x\nreads on\ntrue -> on := true", "8:9: process p may not write on"},
	{head + "writes x\ntrue -> x := 1, x := 2", "7:17: x is assigned twice"},
	{head + "writes x\ntrue -> x := 4", "7:14: x is given 4, which is outside 0..3"},
	{head + "writes x\ntrue -> x := true", "7:14: x is given true, which is outside 0..3"},
	{head + "writes on\ntrue -> on := 1", "7:15: on is true or false, and 1 is a number"},
	{head + "writes x\nx > 0 -> x := x + 1\ninvariant true", "7:10: x is given 4, which is outside 0..3, when x=3"},
	{complete + "fault f: true -> x := 3 / hidden", "8:25: division by zero, when hidden=0"},
	{complete + "fault f: x * 2000000000 > 0 -> on := true", "8:12: the result 4000000000 overflows"},
	{complete + "fault f: m[0] > 0 -> on := true", `8:15: ">" needs numbers, and is given off, when m[0]=off`},
	{complete + "define n = 1 mod 0", "8:14: division by zero"},
	{complete + "define n = 2147483648", "8:12: the number is over the limit"},
	{complete + "define n = 1.5", `8:13: "." is not in the language`},
	{complete + "define n = 1e3", `8:12: "1e3" is neither`},
	{complete + "define n = n", "8:12: n is not declared"},
	{complete + "invariant x", "8:11: expected a condition, and x is a number"},
	{complete + "invariant on = 1", "8:14: on is a condition and 1 is a number"},
	{complete + "invariant on + 1 = 1", "8:11: expected a number"},
	{complete + "invariant x = off", "8:13: x and off have no value in common"},
	{complete + "invariant x != 7", "8:13: x and 7 have no value in common"},
	{complete + "invariant 0 < x < 3", "8:17: comparisons do not chain"},
	{complete + "invariant m[2] = 0", "8:11: there is no m[2]; its indexes are 0..1"},
	{complete + "invariant m[x] = 0", "8:13: an index must be a constant"},
	{complete + "invariant m = 0", "8:11: m needs an index"},
	{complete + "invariant x[0] = 0", "8:11: x takes no index"},
	{complete + "invariant x' = 0", "8:11: x' is the value after a step"},
	{complete + "bad state x' = 0", "8:11: x' is the value after a step"},
	{complete + "bad step x = 0", "8:10: this says nothing of the state after the step"},
	{complete + "bad x = 0", `8:5: expected "state" or "step"`},
	{complete + "invariant original", `8:11: "original" stands for`},
	{complete + "invariant forall x in 0..1: on", "8:11: x is already declared at line 2"},
	{complete + "invariant forall i in 0..1: on\nvar i : bool", "9:5: i is bound by a quantifier at line 8"},
	{complete + "invariant on and not on", "7:11: the invariant holds in no state"},
	{complete + "initial x > 3", "8:9: the initial condition holds in no state"},
	{complete + "var count : bool", `8:5: expected a variable's name, and found "count", which is a reserved word`},
	{complete + "var y : {a, a}", "8:13: a is in the set twice"},
	{complete + "var y : {true, false}", "8:10: a member of a set must be a number or a name"},
	{complete + "var y : 3..1", "8:9: the range 3..1 is empty"},
	{complete + "var y : 0..2000000000", "8:9: the set has 2000000001 members, over the limit of 256"},
	{complete + "var y[0..255] : 0..255", "8:5: with y[1] there are 8388608 states, over the limit of 2097152"},
	{complete + "var y[0..255] : {0}", "8:5: there are more variables than the limit"},
	{complete + "var y, z : 0..99\nfault f: true -> y := any, z := any", "9:10: with this there are up to 12800000000 steps"},
	{complete + "process q[i in 1..64]\nwrites x", "8:9: there are more processes than the limit"},
	{complete + "process p\nwrites x", "8:9: process p is already stated at line 5"},
	{complete + "tolerance total", `8:11: "total" is no tolerance`},
	{complete + "tolerance masking\ntolerance failsafe", "9:1: the tolerance is already stated"},
	{complete + "varr y : bool", "8:1: expected a line that begins with one of"},
	{complete + "revised\nvar y : bool", "9:1: the revised section holds only"},
	{complete + "revised\nprocess q", "9:9: the original program has no process q"},
	{complete + "revised\nprocess p\nreads hidden", `10:1: a revised process keeps the "reads" line`},
	{complete + "revised\nprocess p\nhidden = 0 -> x := 0", "10:1: process p may not read hidden"},
	{complete + "invariant " + strings.Repeat("(", 5000), "8:211: the expression nests deeper"},
	{complete + "invariant " + strings.Repeat("not ", 5000), "8:811: the expression nests deeper"},
	{complete + "invariant 0 = x" + strings.Repeat("+x", 5000), "the expression nests deeper"},
	{complete + "invariant forall a in 1..99: forall b in 1..99: forall c in 1..99: on", "written out, the file has over"},
}

func TestAMistakeNamesItsLineAndColumn(t *testing.T) {
	for _, c := range mistakes {
		_, err := Parse(t.Context(), "f.gc", c[0])
		want := c[1]
		if want[0] <= '9' {
			want = "f.gc:" + want
		}
		if !errors.As(err, new(*Error)) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.200s\ngot  %v\nwant %s", strings.TrimPrefix(c[0], head), err, want)
		}
	}
}

func TestExpressionsMeanWhatTheManualSaysAndPrintAsSuch(t *testing.T) {
	for _, text := range []string{
		"1 + 2 * 3 = 7", "(1 + 2) * 3 = 9", "7 - 2 - 1 = 4", "7 - (2 - 1) = 6", "-1 mod 4 = 3", "-7 / 2 = -4", "-(1 - 2) = 1", "1 - -1 = 2",
		"true or false and false", "not (false and false)", "not 1 = 2", "(not false) = true", "false implies false implies false",
		"not ((false implies false) implies false)", "false and false implies false", "(if false then 1 else 2) + 1 = 3", "2 in 1..3", "not 2 in {1, 3}",
		"(count i in 0..3: i > 0) = 3", "(exists i in 0..1: i = 1) and true", "forall i in 0..1: i > 0 implies m[i - 1] in {0, off}",
		"x = 0 or 6 / x >= 2", "false\n  # why\n  or true", "true and\n\n  true", "(true\n)",
	} {
		first := parse(t, complete+"bad state "+text).BadStates[0].Text
		m := parse(t, complete+"bad state "+text+"\nbad state "+first)
		e := m.Evaluator()
		for s := range State(m.States) {
			if !e.Holds(m.BadStates[0], s) || !e.Holds(m.BadStates[1], s) || e.Err(t.Context()) != nil {
				t.Fatalf("%q, printed as %q, fails at %s: %v", text, first, m.Describe(s), e.Err(t.Context()))
			}
		}
	}
}

func TestAssignmentsAreSimultaneousAndAnIdleOneIsNoStep(t *testing.T) {
	m := parse(t, complete+"fault swap: true -> x := hidden, hidden := x\nfault pick: true -> x := 1 | 2 | 2, on := any")
	for i, want := range [][]string{{"x := 0, hidden := 1"}, {"x := 2", "on := true", "x := 2, on := true"}} {
		var got []string
		for _, next := range m.Evaluator().Steps(m.Faults[i], 1, nil) {
			got = append(got, m.Change(1, next))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", m.Faults[i].Name, got, want)
		}
	}
}

func TestParsingStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Parse(ctx, "f.gc", complete); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

// budget ends after its Err has been asked some number of times, so that a large model cannot stall the fuzzer.
type budget struct {
	context.Context
	left int
}

func (b *budget) Err() error {
	if b.left--; b.left < 0 {
		return context.Canceled
	}
	return nil
}

func FuzzParse(f *testing.F) {
	paths, _ := filepath.Glob("../../../../examples/synth/*.gc")
	for _, path := range append(paths, "testdata/version1.gc") {
		text, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(string(text))
	}
	for _, c := range mistakes[:len(mistakes)-4] {
		f.Add(c[0])
	}
	f.Fuzz(func(t *testing.T, text string) {
		m, err := Parse(&budget{t.Context(), 5000}, "f.gc", text)
		var mistake *Error
		switch {
		case errors.As(err, &mistake):
			if mistake.Line < 1 || mistake.Line > 1+strings.Count(text, "\n") || mistake.Column < 1 {
				t.Fatalf("no such place: %v", err)
			}
		case err == nil:
			actionsReadBack(t, m)
		case !errors.Is(err, context.Canceled):
			t.Fatalf("no place is named: %v", err)
		}
	})
}

// actionsReadBack wants each action, as printed, to make the same steps in a revised section.
func actionsReadBack(t *testing.T, m *Model) {
	for _, a := range m.Original.Actions[:min(len(m.Original.Actions), 3)] {
		text := fmt.Sprintf("%s\nrevised\nprocess %s\n%s -> %s", m.Source, a.Name, a.Guard, a.Statement)
		again, err := Parse(&budget{t.Context(), 20000}, "f.gc", text)
		if errors.Is(err, context.Canceled) {
			return
		}
		if err != nil {
			t.Fatalf("%v\n%s", err, text)
		}
		before, after := m.Evaluator(), again.Evaluator()
		for s := range State(min(m.States, 256)) {
			if !slices.Equal(before.Steps(a, s, nil), after.Steps(again.Revised.Actions[0], s, nil)) {
				t.Fatalf("the steps differ at %s:\n%s", m.Describe(s), text)
			}
		}
	}
}
