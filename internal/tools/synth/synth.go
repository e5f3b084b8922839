// Package synth adds fault tolerance to a program of guarded commands, by the
// heuristics in section 7 of Kulkarni, Arora and Chippada, "Polynomial Time Synthesis
// of Byzantine Agreement". docs/synthesis.md says where it goes beyond them.
//
// It returns a program only after parsing the printed text again and having package
// tolerance accept it. Equal input gives equal output. The problem is NP-hard, so a
// failure does not prove that there is no such program.
//
// The paper's S' is search.inInvariant, T' is draft.span, p' the kept moves of the
// views, ms is within search.avoided, and mt is what search.try forbids.
package synth

import (
	"context"
	"fmt"
	"strings"

	"github.com/ballast-control/ballast/internal/tools/synth/guarded"
	"github.com/ballast-control/ballast/internal/tools/synth/tolerance"
)

// A Result is a tolerant program, or the reason why none was found.
type Result struct {
	File        string            `json:"file"`
	Tolerance   guarded.Tolerance `json:"tolerance"`
	Synthesized bool              `json:"synthesized"`
	States      int               `json:"states"`
	// OriginalInvariantStates and InvariantStates count the invariant before and after.
	OriginalInvariantStates int `json:"original_invariant_states"`
	InvariantStates         int `json:"invariant_states"`
	SpanStates              int `json:"span_states"`
	// Groups says what step 4 first made of each original action.
	Groups []Groups `json:"groups"`
	// Program is the whole file: the input, and a revised section.
	Program string   `json:"program,omitempty"`
	Warning string   `json:"warning,omitempty"`
	Failure *Failure `json:"failure,omitempty"`
}

// Groups counts the groups of steps of one action of one process.
type Groups struct {
	Process string `json:"process"`
	Line    int    `json:"line"`
	Total   int    `json:"total"`
	Kept    int    `json:"kept_by_step_4"`
}

// Synthesize revises the model's original program, whatever revision it already has.
// An error is a mistake in the file, a limit or the end of ctx.
func Synthesize(ctx context.Context, m *guarded.Model, level guarded.Tolerance) (*Result, error) {
	g, err := newGraph(ctx, m)
	if err != nil {
		return nil, err
	}
	r := &Result{File: m.Path, Tolerance: level, States: m.States, OriginalInvariantStates: g.legitimate}
	r.Groups = newSearch(g, level, plans[0]).countGroups()
	r.Program, r.Failure = solve(g, level)
	if err := g.err(); err != nil {
		return nil, err
	}
	if r.Failure == nil {
		r.check(ctx)
	}
	if r.Synthesized {
		r.warn(m)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return r, nil
}

// warn points out what a correct program may still have lost.
func (r *Result) warn(m *guarded.Model) {
	var warnings []string
	for line := range strings.Lines(r.Program) {
		if action, dropped := strings.CutPrefix(strings.TrimSuffix(line, "\n"), droppedMark); dropped {
			warnings = append(warnings, fmt.Sprintf("the action %q is never taken, so the program may no longer do its job", action))
		}
	}
	if m.Initial == nil && r.InvariantStates < r.OriginalInvariantStates {
		warnings = append(warnings, `the states that left the invariant may include those in which the program starts; an "initial" line keeps them`)
	}
	r.Warning = strings.Join(warnings, "; ")
}

// solve returns the best program that any plan finds: the one with the largest invariant,
// and then the shortest. If there is none, it returns the failure of the first plan.
func solve(g *graph, level guarded.Tolerance) (best string, failure *Failure) {
	largest := 0
	for _, p := range plans {
		if p.narrow && (best != "" || g.initial == nil) {
			continue
		}
		s := newSearch(g, level, p)
		whole := len(s.invariant())
		d, reason := s.run()
		if failure == nil {
			failure = reason
		}
		if size := len(s.invariant()); d != nil && size >= largest {
			if text := d.write(); size > largest || len(text) < len(best) {
				best, largest = text, size
			}
		}
		if d != nil && largest == whole {
			break
		}
	}
	if best != "" {
		return best, nil
	}
	return "", failure
}

// check judges the text, and not the draft, so that a mistake in writing it shows too.
func (r *Result) check(ctx context.Context) {
	var report *tolerance.Report
	printed, err := guarded.Parse(ctx, "the result", r.Program)
	if err == nil {
		report, err = tolerance.Check(ctx, printed, printed.Tolerance)
	}
	switch {
	case err != nil:
		r.Program, r.Failure = "", &Failure{Step: "check", Reason: fmt.Sprintf("a program was found, but its text cannot be checked: %v", err)}
	case !report.Accepted:
		r.Program, r.Failure = "", &Failure{Step: "check", Reason: "the checker rejects the program that was found, which is a bug in Ballast; please report it with this file\n" + report.Text()}
	default:
		r.Synthesized, r.InvariantStates, r.SpanStates = true, report.InvariantStates, report.SpanStates
	}
}

// countGroups counts over all states, as the paper does, and not only over the span.
func (s *search) countGroups() []Groups {
	counts := []Groups{}
	unsafe := s.unsafeOriginals()
	for _, a := range s.model.Original.Actions {
		w, count := s.writers[a.Process], Groups{Process: a.Name, Line: a.Line}
		for sample := range s.model.Valuations(w.Reads) {
			if s.err() != nil {
				break
			}
			for _, move := range s.movesOf(a, w, sample) {
				count.Total++
				if v := w.views[sample]; v == nil || !unsafe.has(group{v, move}.number()) {
					count.Kept++
				}
			}
		}
		counts = append(counts, count)
	}
	return counts
}

// Text returns the program, which is empty if none was found.
func (r *Result) Text() string { return r.Program }

// Summary says in a few lines how it went.
func (r *Result) Summary() string {
	if r.Failure != nil {
		return r.Failure.Text()
	}
	text := fmt.Sprintf("Found and checked a %s program.\nStates: %d in all, %d in the invariant (%d before), %d in the span.\n",
		r.Tolerance, r.States, r.InvariantStates, r.OriginalInvariantStates, r.SpanStates)
	if r.Warning != "" {
		text += "Warning: " + r.Warning + ".\n"
	}
	return text
}
