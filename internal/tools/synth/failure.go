package synth

import (
	"cmp"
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
	// Earlier is the deadlock for which states were first given up, if that was another.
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

// faultsToHarm returns a path of faults to something bad, if there is one, and the line that declares it bad.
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

// maxExplained bounds the moves of one process that a failure accounts for.
const maxExplained = 4

// explainFirstDraft accounts for the first draft, whose deadlocks come from the problem
// itself and not from the search's choices. It prefers one that no choice could fix.
func (d *draft) explainFirstDraft() *Failure {
	if path := shortestPath(d.initial, d.faultsFrom, d.cannotRecover); path != nil {
		f := d.explain(path, "faults alone lead from an initial state to one from which no steps reach this invariant")
		f.decisive = true
		return f
	}
	path := d.pathTo(func(n node) bool { return d.deadlocked(n) && d.cannotRecover(n) })
	if path == nil {
		path = d.pathTo(d.deadlocked)
	}
	return d.explain(path, "a deadlock")
}

// explainEnd accounts for a draft that no remedy helps.
func (d *draft) explainEnd(firstFailure *Failure) *Failure {
	if firstFailure.decisive {
		return firstFailure
	}
	f := d.explain(d.pathTo(d.deadlocked), "this deadlock can be neither ended nor avoided without giving up an initial state")
	if !slices.Equal(f.Trace, firstFailure.Trace) || !slices.Equal(f.Obstacles, firstFailure.Obstacles) {
		f.Earlier = firstFailure
	}
	return f
}

// pathTo starts at an initial state if it can, and else anywhere in the invariant.
func (d *draft) pathTo(goal func(node) bool) []node {
	next := func(n node) []node {
		nodes := slices.Clone(d.faultsFrom(n))
		for g := range d.keptGroups(n) {
			nodes = append(nodes, d.step(n, g).to())
		}
		return nodes
	}
	if path := shortestPath(d.initial, next, goal); path != nil {
		return path
	}
	return shortestPath(d.invariant(), next, goal)
}

func (d *draft) explain(path []node, reason string) *Failure {
	stuck := path[len(path)-1]
	f := &Failure{Step: "6", Reason: reason, Trace: d.describePath(path)}
	if d.inInvariant(stuck) {
		f.Step = "7"
	}
	for _, v := range d.vertices[stuck].views {
		f.Obstacles = append(f.Obstacles, d.whyStuck(stuck, v)...)
	}
	return f
}

// whyStuck says why a process makes none of its moves, beginning with the likeliest.
func (d *draft) whyStuck(n node, v *view) (lines []string) {
	name := v.process.Name
	if !v.enabled {
		return []string{fmt.Sprintf("%s cannot act, by line %d", name, v.process.When.Line)}
	}
	var groups []group
	for g := range d.everyGroup(n) {
		if g.view == v && (g.original() || !d.inInvariant(n)) {
			groups = append(groups, g)
		}
	}
	effort := func(g group) int {
		if g.original() {
			return 0
		}
		return d.changes(g)
	}
	slices.SortStableFunc(groups, func(a, b group) int { return cmp.Compare(effort(a), effort(b)) })
	for _, g := range groups[:min(len(groups), maxExplained)] {
		change := d.model.Change(v.process.moves[v.held], v.process.moves[g.move])
		lines = append(lines, fmt.Sprintf("%s cannot do %s: %s", name, change, d.whyRefused(n, g)))
	}
	if len(groups) > maxExplained {
		lines = append(lines, fmt.Sprintf("%s can make none of its other moves either", name))
	}
	return lines
}

func (d *draft) whyRefused(n node, g group) string {
	if _, allowed := d.try(n, g); !allowed {
		return "that " + d.whyForbidden(n, g)
	}
	refusal, refused := d.refused[g.number()]
	switch {
	case !d.eligible(g):
		lookalike := g.members[slices.IndexFunc(g.members, d.inInvariant)]
		return "it reads the same in the invariant, where that would be new behavior, at " + d.describe(lookalike)
	case !refused || d.cannotRecover(d.step(n, g).to()):
		return "no steps lead from there to the invariant"
	case refusal.cycle:
		return "that closes a cycle outside the invariant (step 8), through " + d.describe(refusal.obstacles[0])
	case slices.Contains(g.members, refusal.obstacles[0]):
		return fmt.Sprintf("it reads the same at %s, where that %s", d.describe(refusal.obstacles[0]), d.whyForbidden(refusal.obstacles[0], g))
	default:
		return "that opens the way to " + d.describe(refusal.obstacles[0]) + ", where the program is unsafe"
	}
}

// whyForbidden says why a step is not allowed.
func (d *draft) whyForbidden(n node, g group) string {
	to := d.step(n, g).to()
	if bad := d.violated(g.process.forbidden, d.vertices[n].state, d.vertices[to].state); bad != nil && (d.level.Safe() || d.inInvariant(n)) {
		return fmt.Sprintf("is a bad step, by line %d", bad.Line)
	}
	switch path, line := d.faultsToHarm([]node{to}); {
	case d.level.Safe() && len(path) == 1:
		return fmt.Sprintf("leads to a bad state, by line %d", line)
	case d.level.Safe() && path != nil:
		return fmt.Sprintf("lets faults alone break line %d", line)
	case d.avoided.has(to):
		return "leads to a state that was eliminated, as a way to deadlock"
	default:
		return "leaves the invariant"
	}
}
