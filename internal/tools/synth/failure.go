package synth

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ballast-control/ballast/internal/tools/synth/guarded"
)

// A Failure says where the heuristics gave up.
type Failure struct {
	// Step is the paper's step, or "check" if the result did not pass.
	Step   string `json:"step"`
	Reason string `json:"reason"`
	// Trace leads to the state at fault, and Obstacles says why no process can go on from it.
	Trace     []string `json:"trace,omitempty"`
	Obstacles []string `json:"obstacles,omitempty"`
	// Earlier is the deadlock with which the giving up began, if that was another.
	Earlier *Failure `json:"earlier,omitempty"`

	// decisive says that the deadlock alone accounts for a failure.
	decisive bool
}

// Text writes the failure for people.
func (f *Failure) Text() string {
	text := fmt.Sprintf("Synthesis failed at step %s: %s.\n%s", f.Step, f.Reason, f.details())
	if f.Earlier != nil {
		text += "The first deadlock that it had tried to avoid:\n" + f.Earlier.details()
	}
	return text
}

func (f *Failure) details() (text string) {
	for _, line := range f.Trace {
		text += "    " + line + "\n"
	}
	if f.Obstacles != nil {
		text += "In the last state:\n    " + strings.Join(f.Obstacles, "\n    ") + "\n"
	}
	return text
}

// unsafeAtOnce reports that step 1 alone costs an initial state, or the whole invariant.
func (s *search) unsafeAtOnce() *Failure {
	lost, which := filter(s.initial, func(n node) bool { return !s.inInvariant(n) }), "an initial state"
	if len(lost) == 0 && len(s.invariant()) > 0 {
		return nil
	}
	if len(lost) == 0 {
		lost, which = []node{0}, "every state of the invariant"
	}
	if !s.level.Safe() {
		return &Failure{Step: "1", Reason: which + " is bad, so no program can help", Trace: s.describePath(lost[:1])}
	}
	path, line := s.faultsToHarm(lost)
	return &Failure{Step: "1", Reason: fmt.Sprintf("faults alone break line %d from %s, so no program can help", line, which), Trace: s.describePath(path)}
}

// faultsToHarm returns a path of faults to something bad, if there is one, and the line that says it is.
func (g *graph) faultsToHarm(starts []node) (path []node, line int) {
	path = shortestPath(starts, g.faultsFrom, func(n node) bool { return g.vertices[n].bad || g.vertices[n].exposed })
	if path == nil {
		return nil, 0
	}
	last := g.vertices[path[len(path)-1]]
	for _, bad := range g.model.BadStates {
		if g.evaluate.Holds(bad, last.state) {
			return path, bad.Line
		}
	}
	for _, to := range last.faults {
		if bad := g.violated(g.model.BadSteps, last.state, g.vertices[to].state); bad != nil {
			return append(path, to), bad.Line
		}
	}
	return nil, 0
}

// shortestPath returns nil if no goal can be reached.
func shortestPath(starts []node, next func(node) []node, goal func(node) bool) (path []node) {
	queue, parents := slices.Clone(starts), slices.Repeat([]int{-1}, len(starts))
	var seen marks[node]
	for _, n := range starts {
		seen.add(n)
	}
	for i := 0; i < len(queue); i++ {
		if goal(queue[i]) {
			for ; i >= 0; i = parents[i] {
				path = append(path, queue[i])
			}
			slices.Reverse(path)
			return path
		}
		for _, to := range next(queue[i]) {
			if seen.add(to) {
				queue, parents = append(queue, to), append(parents, i)
			}
		}
	}
	return nil
}

func (g *graph) describe(n node) string { return g.model.Describe(g.vertices[n].state) }

func (g *graph) describePath(path []node) []string {
	lines := []string{"from " + g.describe(path[0])}
	for i, n := range path[1:] {
		from, to := g.vertices[path[i]].state, g.vertices[n].state
		var actor string
		if f := slices.IndexFunc(g.model.Faults, func(f *guarded.Action) bool { return slices.Contains(g.evaluate.Steps(f, from, nil), to) }); f >= 0 {
			actor = "fault " + g.model.Faults[f].Name
		} else {
			for kept := range g.keptGroups(path[i]) {
				if g.step(path[i], kept).to() == n {
					actor = "process " + kept.process.Name
				}
			}
		}
		lines = append(lines, actor+": "+g.model.Change(from, to))
	}
	return lines
}
