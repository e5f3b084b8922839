package tolerance

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/ballast-control/ballast/internal/tools/synth/guarded"
)

// counter goes between 0 and 1, and a fault can put it at 3, where it stays.
const counter = `version 1
var x : 0..5
process p
  writes x
  x < 2 -> x := 1 - x
fault jump: x = 1 -> x := 3
invariant x < 2
initial x = 0
`

// fixed recovers by way of 2.
const fixed = counter + "revised\nprocess p\n  x < 2 -> x := 1 - x\n  x in 2..3 -> x := x - 1\n"

func judge(ctx context.Context, t *testing.T, text string, level guarded.Tolerance) (*Report, error) {
	t.Helper()
	m, err := guarded.Parse(t.Context(), "f.gc", text)
	if err != nil {
		t.Fatal(err)
	}
	return Check(ctx, m, level)
}

// failures lists each condition that fails, with the values of x along its trace.
func failures(r *Report) (text string) {
	for _, c := range r.Conditions {
		if !c.Holds {
			text += fmt.Sprintf("%d:", c.Number)
			for _, step := range c.Trace {
				text += string(step.State["x"])
			}
			text += " " + c.Reason + ";"
		}
	}
	return text
}

func TestEachConditionFailsWithAShortestTrace(t *testing.T) {
	declaring := func(line string) string { return strings.Replace(fixed, "revised", line+"\nrevised", 1) }
	for _, c := range []struct {
		text  string
		level guarded.Tolerance
		want  string
	}{
		{fixed, guarded.Masking, ""},
		{fixed + "span x < 4", guarded.Masking, ""},
		{strings.Replace(fixed, "initial x = 0", "", 1) + "invariant false", guarded.Masking, "1: the invariant holds in no state"},
		{fixed + "invariant x < 3", guarded.Masking, "1:2 this state is in the revised invariant, but not in the original one;3:21"},
		{fixed + "invariant x = 1", guarded.Masking, "1:0 this initial state"},
		{fixed + "invariant x = 0", guarded.Masking, "1:01 the program leaves the invariant"},
		{fixed + "span x != 2 and x < 4", guarded.Masking, "2:132 the last state is outside the span"},
		{fixed + "span true", guarded.Masking, "5:4 deadlock"},
		{strings.Replace(fixed, "x < 2 ->", "x = 0 ->", 1), guarded.Masking, "3:10 this step within the invariant"},
		{declaring("bad state x = 2"), guarded.Masking, "4:132 the last state is bad by line 9: x = 2"},
		{declaring("bad state x = 2"), guarded.Failsafe, "4:132"},
		{declaring("bad state x = 2"), guarded.Nonmasking, ""},
		{declaring("bad state x = 1"), guarded.Nonmasking, "4:1 "},
		{declaring("bad state x = 5"), guarded.Masking, ""},
		{declaring("bad step x' = x + 2"), guarded.Masking, "4:13 the last step is bad"},
		{declaring("bad step x' = x + 2"), guarded.Nonmasking, ""},
		{declaring("bad step x' = x + 1"), guarded.Nonmasking, "4:01 "},
		{strings.Replace(fixed, "fault", "never x' = 2\nfault", 1), guarded.Masking, "4:132 the last step is bad by line 6"},
		{strings.Replace(fixed, "fault", "never x' = 3\nfault", 1), guarded.Masking, ""},
		{counter, guarded.Masking, "5:13 deadlock"},
		{counter, guarded.Nonmasking, "5:13 deadlock"},
		{counter, guarded.Failsafe, ""},
		{counter + "revised\nprocess p\n  x = 0 -> x := 1", guarded.Failsafe, "5:1 deadlock: no process can act in this state of the invariant"},
		{counter + "revised\nprocess p\n  x < 2 -> x := 1 - x\n  x = 3 -> x := 3", guarded.Masking, "5:13 deadlock"},
		{fixed + "  x = 2 -> x := 4\n  x = 4 -> x := 5 | 2\n  x = 5 -> x := 2", guarded.Masking, "5:13242 cycle: steps 3 to 4 "},
		{fixed + "  x = 2 -> x := 3", guarded.Failsafe, ""},
	} {
		r, err := judge(t.Context(), t, c.text, c.level)
		if err != nil {
			t.Fatal(err)
		}
		if got := failures(r); !strings.HasPrefix(got, c.want) || r.Accepted != (c.want == "") || strings.Count(got, ";") > 1+strings.Count(c.want, ";") {
			t.Errorf("%s, %s\ngot  %s\nwant %s", c.text, c.level, got, c.want)
		}
	}
}

func TestTheReportReads(t *testing.T) {
	r, err := judge(t.Context(), t, counter+"var on : bool\nvar pump : {north}", guarded.Masking)
	if err != nil {
		t.Fatal(err)
	}
	const want = `f.gc is not masking tolerant.
States: 12 in all, 4 in the invariant, 6 in the span.

1 invariant        holds
2 span             holds
3 no new behavior  holds
4 safety           holds
5 progress         FAILS: deadlock: the last state is outside the invariant, and no process can act
    from  x=1 on=false pump=north
       1  fault jump  line 6  x := 3
`
	if r.Text() != want {
		t.Error(r.Text())
	}
	step, _ := json.Marshal(r.Conditions[progressCondition].Trace[1])
	if string(step) != `{"kind":"fault","name":"jump","line":6,"state":{"on":false,"pump":"north","x":3},"change":"x := 3"}` {
		t.Error(string(step))
	}
}

func TestAMistakeOrAStopIsNoVerdict(t *testing.T) {
	if r, err := judge(t.Context(), t, counter+"bad state 1 / (x - 3) = 1", guarded.Masking); r != nil || fmt.Sprint(err) != "f.gc:9:13: division by zero, when x=3" {
		t.Error(r, err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if r, err := judge(ctx, t, counter, guarded.Masking); r != nil || !errors.Is(err, context.Canceled) {
		t.Error(r, err)
	}
}
