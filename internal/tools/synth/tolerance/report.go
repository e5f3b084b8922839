package tolerance

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/ballast-control/ballast/internal/tools/synth/guarded"
)

// A Report is the verdict on one program.
type Report struct {
	File            string            `json:"file"`
	Tolerance       guarded.Tolerance `json:"tolerance"`
	Accepted        bool              `json:"accepted"`
	States          int               `json:"states"`
	InvariantStates int               `json:"invariant_states"`
	SpanStates      int               `json:"span_states"`
	Conditions      []Condition       `json:"conditions"`
}

// A Condition is one of the five, with a counterexample if it fails.
type Condition struct {
	Number int    `json:"number"`
	Name   string `json:"name"`
	Holds  bool   `json:"holds"`
	Reason string `json:"reason,omitempty"`
	Trace  []Step `json:"trace,omitempty"`
}

// A Step is one state of a trace, and what led to it.
type Step struct {
	// Kind is start, process or fault.
	Kind string `json:"kind"`
	Name string `json:"name,omitempty"`
	Line int    `json:"line,omitempty"`
	// State gives each variable's value: a number, a truth value or a name.
	State map[string]json.RawMessage `json:"state"`
	// Change is what the step did, or the whole state at the start.
	Change string `json:"change"`
}

func trace(m *guarded.Model, path []visit) (steps []Step) {
	for i, at := range path {
		step := Step{Kind: "start", State: map[string]json.RawMessage{}, Change: m.Describe(at.state)}
		for _, v := range m.Variables {
			text := m.Format(&v, v.In(at.state))
			if _, err := strconv.Atoi(text); err != nil && !v.Boolean() {
				text = `"` + text + `"` // A name has only letters, digits and underscores.
			}
			step.State[v.Name] = json.RawMessage(text)
		}
		if a := at.action; a != nil {
			step.Kind, step.Name, step.Line, step.Change = "process", a.Name, a.Line, m.Change(path[i-1].state, at.state)
			if a.Process < 0 {
				step.Kind = "fault"
			}
		}
		steps = append(steps, step)
	}
	return steps
}

// Text writes the report for people.
func (r *Report) Text() string {
	var text strings.Builder
	verdict := "is"
	if !r.Accepted {
		verdict = "is not"
	}
	fmt.Fprintf(&text, "%s %s %s tolerant.\nStates: %d in all, %d in the invariant, %d in the span.\n\n",
		r.File, verdict, r.Tolerance, r.States, r.InvariantStates, r.SpanStates)
	for _, c := range r.Conditions {
		if c.Holds {
			fmt.Fprintf(&text, "%d %-16s holds\n", c.Number, c.Name)
			continue
		}
		fmt.Fprintf(&text, "%d %-16s FAILS: %s\n%s", c.Number, c.Name, c.Reason, traceText(c.Trace))
	}
	return text.String()
}

func traceText(steps []Step) string {
	if len(steps) == 0 {
		return ""
	}
	var text strings.Builder
	text.WriteString("    from  " + steps[0].Change + "\n")
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for i, step := range steps[1:] {
		_, _ = fmt.Fprintf(table, "%8d\t%s %s\tline %d\t%s\n", i+1, step.Kind, step.Name, step.Line, step.Change)
	}
	_ = table.Flush() // A strings.Builder takes everything.
	return text.String()
}
