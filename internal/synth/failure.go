package synth

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ballast-control/ballast/internal/guarded"
)

// maxExcuses bounds the moves of one process that a failure accounts for.
const maxExcuses = 4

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
	path := shortestPath(lost, s.faultsFrom, func(n node) bool { return s.vertices[n].bad || s.vertices[n].exposed })
	if last := &s.vertices[path[len(path)-1]]; !last.bad {
		if i := slices.IndexFunc(last.faults, func(to node) bool { return s.badStep(last.state, s.vertices[to].state) }); i >= 0 {
			path = append(path, last.faults[i])
		}
	}
	return &Failure{Step: "1", Reason: "faults alone break safety from " + which + ", so no program can help", Trace: s.describePath(path)}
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

// explainOpening accounts for the first draft, whose deadlocks are the problem's own,
// and no result of choices. It prefers one that no choice could mend.
func (d *draft) explainOpening() *Failure {
	if path := shortestPath(d.initial, d.faultsFrom, d.beyondHope); path != nil {
		f := d.explain(path, "faults alone lead from an initial state to one from which no steps reach this invariant")
		f.decisive = true
		return f
	}
	path := d.pathTo(func(n node) bool { return d.deadlocked(n) && d.beyondHope(n) })
	if path == nil {
		path = d.pathTo(d.deadlocked)
	}
	return d.explain(path, "a deadlock")
}

// explainEnd accounts for a draft that no remedy helps.
func (d *draft) explainEnd(opening *Failure) *Failure {
	if opening.decisive {
		return opening
	}
	f := d.explain(d.pathTo(d.deadlocked), "this deadlock can be neither ended nor avoided without giving up an initial state")
	if !slices.Equal(f.Trace, opening.Trace) || !slices.Equal(f.Obstacles, opening.Obstacles) {
		f.Earlier = opening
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
		f.Obstacles = append(f.Obstacles, d.excuses(stuck, v)...)
	}
	return f
}

// excuses says why a process makes none of its moves, beginning with the likeliest.
func (d *draft) excuses(n node, v *view) (lines []string) {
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
	for _, g := range groups[:min(len(groups), maxExcuses)] {
		change := d.model.Change(v.process.moves[v.held], v.process.moves[g.move])
		lines = append(lines, fmt.Sprintf("%s cannot do %s: %s", name, change, d.excuse(n, g)))
	}
	if len(groups) > maxExcuses {
		lines = append(lines, fmt.Sprintf("%s has %d more moves, and none will do", name, len(groups)-maxExcuses))
	}
	return lines
}

func (d *draft) excuse(n node, g group) string {
	if _, allowed := d.try(n, g); !allowed {
		return "that " + d.harm(n, g)
	}
	refusal, refused := d.refused[g.number()]
	switch {
	case !d.eligible(g):
		twin := g.members[slices.IndexFunc(g.members, d.inInvariant)]
		return "it reads the same in the invariant, where that would be new behavior, at " + d.describe(twin)
	case !refused || d.beyondHope(d.step(n, g).to()):
		return "no steps lead from there to the invariant"
	case refusal.cycle:
		return "that closes a cycle outside the invariant (step 8), through " + d.describe(refusal.obstacles[0])
	case slices.Contains(g.members, refusal.obstacles[0]):
		return fmt.Sprintf("it reads the same at %s, where that %s", d.describe(refusal.obstacles[0]), d.harm(refusal.obstacles[0], g))
	default:
		return "that opens the way to " + d.describe(refusal.obstacles[0]) + ", where the program is unsafe"
	}
}

// harm says why a step is not allowed.
func (d *draft) harm(n node, g group) string {
	step := d.step(n, g)
	from, to := d.vertices[n].state, d.vertices[step.to()].state
	if d.level.Safe() || d.inInvariant(n) {
		for _, bad := range d.model.BadSteps {
			if d.evaluate.HoldsOn(bad, from, to) {
				return fmt.Sprintf("is a bad step, by line %d", bad.Line)
			}
		}
		for _, bad := range d.model.BadStates {
			if d.evaluate.Holds(bad, to) {
				return fmt.Sprintf("leads to a bad state, by line %d", bad.Line)
			}
		}
	}
	if d.avoided.has(step.to()) {
		return "leads to a state that was eliminated, as a way to deadlock or to something bad"
	}
	return "leaves the invariant"
}
