package synth

import (
	"context"
	"slices"

	"github.com/ballast-control/ballast/internal/tools/synth/guarded"
)

// maxTable bounds the states met times the ways in which the processes can write.
const maxTable = 1 << 26

// A node numbers a state in the order in which synthesis met it.
type node int32

// A view is what one process reads in some states. It must act alike in all of them.
type view struct {
	process *writer
	// sample is one of those states.
	sample guarded.State
	// held is the place in process.moves of the values that its written variables now hold.
	held    int
	enabled bool
	// originals are the moves that the original program makes here.
	originals []int
	// first is the number of the group of move 0.
	first int

	// members are its states in the span, and kept the moves of the program so far.
	members []node
	kept    []int
}

// A group is the paper's: the steps by which a process makes one move from one view.
type group struct {
	*view
	move int
}

func (g group) number() int    { return g.first + g.move }
func (g group) original() bool { return slices.Contains(g.originals, g.move) }

// writer is a process with its moves: the ways to set the variables that it writes.
type writer struct {
	*guarded.Process
	moves []guarded.State
	// column is where its moves begin in a row of the table of steps.
	column  int
	actions []*guarded.Action
	// forbidden is the bad steps of the model, and its own.
	forbidden []*guarded.Predicate
	views     map[guarded.State]*view
}

// A step is the node where a move ends, plus one and doubled, with the low bit set if it is a bad step.
type step int32

func (s step) to() node  { return node(s>>1) - 1 }
func (s step) bad() bool { return s&1 != 0 }

// vertex is what holds of a state whatever the program.
type vertex struct {
	state guarded.State
	views []*view
	// steps is filled in on demand.
	steps          []step
	faults, causes []node
	// bad says that the state is bad, and exposed that a fault can take a bad step from it.
	bad, exposed bool
}

// graph holds the states met so far. They are closed under faults.
type graph struct {
	ctx      context.Context
	model    *guarded.Model
	evaluate *guarded.Evaluator
	writers  []*writer
	// writersOf counts, for each variable, the processes that write it.
	writersOf map[int]int
	// width counts the moves of all the processes, and groups those of all the views.
	width, groups int
	vertices      []vertex
	// nodes gives a state's node plus one, or 0.
	nodes []node
	// The first legitimate nodes are the states of the original invariant.
	legitimate int
	initial    []node
	// linked counts the vertices whose faults are known.
	linked   int
	tooLarge bool
	buffer   []guarded.State
}

func newGraph(ctx context.Context, m *guarded.Model) (*graph, error) {
	g := &graph{ctx: ctx, model: m, evaluate: m.Evaluator(), nodes: make([]node, m.States), writersOf: map[int]int{}}
	for i := range m.Processes {
		process := &m.Processes[i]
		w := &writer{Process: process, moves: slices.Collect(m.Valuations(process.Writes)), column: g.width, views: map[guarded.State]*view{}}
		w.forbidden = slices.Concat(m.BadSteps, process.BadSteps)
		g.writers, g.width = append(g.writers, w), g.width+len(w.moves)
		for _, variable := range process.Writes {
			g.writersOf[variable]++
		}
	}
	for _, a := range m.Original.Actions {
		g.writers[a.Process].actions = append(g.writers[a.Process].actions, a)
	}
	for s := guarded.State(0); int(s) < m.States && g.err() == nil; s++ {
		initial := m.Initial != nil && g.evaluate.Holds(m.Initial, s)
		if g.evaluate.Holds(m.Original.Invariant, s) {
			if n := g.add(s); initial {
				g.initial = append(g.initial, n)
			}
		} else if initial && g.err() == nil {
			return nil, m.ErrorAt(m.Initial.Position, "an initial state is outside the invariant: %s", m.Describe(s))
		}
	}
	g.legitimate = len(g.vertices)
	g.linkFaults()
	return g, g.err()
}

// err returns the reason to stop, if there is one. Loops end early once it is set, so
// their results are valid only while it is nil.
func (g *graph) err() error {
	if g.tooLarge {
		widest := slices.MaxFunc(g.writers, func(a, b *writer) int { return len(a.moves) - len(b.moves) })
		return g.model.ErrorAt(widest.Position, "the states to search, times the %d ways in which the processes can write, pass the limit of %d; let %s write less, or use fewer states",
			g.width, maxTable, widest.Name)
	}
	return g.evaluate.Err(g.ctx)
}

// project keeps the listed variables of a state, and gives the others their first values.
func (g *graph) project(s guarded.State, variables []int) (part guarded.State) {
	for _, i := range variables {
		v := &g.model.Variables[i]
		part += guarded.State(v.Place(s) * v.Stride)
	}
	return part
}

func (g *graph) moveOf(w *writer, s guarded.State) int {
	move, _ := slices.BinarySearch(w.moves, g.project(s, w.Writes))
	return move
}

func (g *graph) viewOf(w *writer, s guarded.State) *view {
	sample := g.project(s, w.Reads)
	if v := w.views[sample]; v != nil {
		return v
	}
	v := &view{process: w, sample: sample, held: g.moveOf(w, s), first: g.groups, enabled: w.When == nil || g.evaluate.Holds(w.When, s)}
	for _, a := range w.actions {
		v.originals = append(v.originals, g.movesOf(a, w, s)...)
	}
	slices.Sort(v.originals)
	v.originals = slices.Compact(v.originals)
	w.views[sample], g.groups = v, g.groups+len(w.moves)
	return v
}

func (g *graph) movesOf(a *guarded.Action, w *writer, s guarded.State) (moves []int) {
	for _, next := range g.evaluate.Steps(a, s, nil) {
		moves = append(moves, g.moveOf(w, next))
	}
	return moves
}

func (g *graph) add(s guarded.State) node {
	if g.nodes[s] == 0 {
		v := vertex{state: s, views: make([]*view, len(g.writers))}
		for i, w := range g.writers {
			v.views[i] = g.viewOf(w, s)
		}
		v.bad = slices.ContainsFunc(g.model.BadStates, func(p *guarded.Predicate) bool { return g.evaluate.Holds(p, s) })
		g.vertices = append(g.vertices, v)
		g.nodes[s] = node(len(g.vertices))
		g.tooLarge = len(g.vertices)*g.width > maxTable
	}
	return g.nodes[s] - 1
}

// violated returns the first of the bad-step predicates that a step matches, or nil.
func (g *graph) violated(badSteps []*guarded.Predicate, from, to guarded.State) *guarded.Predicate {
	for _, bad := range badSteps {
		if g.evaluate.HoldsOn(bad, from, to) {
			return bad
		}
	}
	return nil
}

// linkFaults adds the fault steps of the new vertices, and the vertices that they lead to.
func (g *graph) linkFaults() {
	for ; g.linked < len(g.vertices) && g.err() == nil; g.linked++ {
		from, s := node(g.linked), g.vertices[g.linked].state
		for _, fault := range g.model.Faults {
			g.buffer = g.evaluate.Steps(fault, s, g.buffer)
			for _, next := range g.buffer {
				to := g.add(next)
				source, target := &g.vertices[from], &g.vertices[to]
				source.faults, target.causes = append(source.faults, to), append(target.causes, from)
				source.exposed = source.exposed || g.violated(g.model.BadSteps, s, next) != nil
			}
		}
	}
}

// step returns the step of a group from one of its view's states.
func (g *graph) step(from node, of group) step {
	v := &g.vertices[from]
	if v.steps == nil {
		v.steps = make([]step, g.width)
	}
	known := &v.steps[of.process.column+of.move]
	if *known == 0 {
		s := v.state
		next := s - of.process.moves[of.held] + of.process.moves[of.move]
		*known = step(g.add(next)+1) << 1
		if g.violated(of.process.forbidden, s, next) != nil {
			*known |= 1
		}
		g.linkFaults()
	}
	return *known
}

// everyGroup yields each group that has a step from a node.
func (g *graph) everyGroup(from node) func(func(group) bool) {
	return func(yield func(group) bool) {
		for _, v := range g.vertices[from].views {
			for move := 0; v.enabled && move < len(v.process.moves); move++ {
				if move != v.held && !yield(group{v, move}) {
					return
				}
			}
		}
	}
}

// originalGroups yields the original program's groups that have a step from a node.
func (g *graph) originalGroups(from node) func(func(group) bool) {
	return g.groupsBy(from, func(v *view) []int { return v.originals })
}

// keptGroups yields the groups of the program so far that have a step from a node.
func (g *graph) keptGroups(from node) func(func(group) bool) {
	return g.groupsBy(from, func(v *view) []int { return v.kept })
}

func (g *graph) groupsBy(from node, moves func(*view) []int) func(func(group) bool) {
	return func(yield func(group) bool) {
		for _, v := range g.vertices[from].views {
			for _, move := range moves(v) {
				if !yield(group{v, move}) {
					return
				}
			}
		}
	}
}
