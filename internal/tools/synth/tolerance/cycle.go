package tolerance

import (
	"context"
	"slices"
)

// findCycle looks for a way to stay outside the invariant for ever with no more faults.
// No fairness is assumed: one cycle is enough, though some process could leave it.
func (c *checker) findCycle(ctx context.Context) error {
	if !c.level.Recovers() || !c.holds(progressCondition) {
		return nil
	}
	search := components{checker: c, order: make([]int32, len(c.visits)), nearest: -1}
	for i := c.report.InvariantStates; i < len(c.visits); i++ {
		if search.order[i] == 0 {
			if err := search.from(ctx, int32(i)); err != nil {
				return err
			}
		}
	}
	if search.nearest >= 0 {
		approach := c.pathTo(c.visits[search.nearest])
		loop := c.shortestLoop(search.nearest)
		c.reject(progressCondition, append(approach, loop...),
			"cycle: steps %d to %d can repeat for ever outside the invariant", len(approach), len(approach)+len(loop)-1)
	}
	return nil
}

// stepsOutside returns the program's steps from a visit that end outside the invariant.
func (c *checker) stepsOutside(from int32) (steps []visit) {
	for _, a := range c.program.Actions {
		c.buffer = c.evaluate.Steps(a, c.visits[from].state, c.buffer)
		for _, next := range c.buffer {
			if !c.legitimate(next) {
				steps = append(steps, visit{state: next, from: from, action: a})
			}
		}
	}
	return steps
}

// components finds strongly connected components by the path-based method, with its
// own stack, since a path may be as long as the span.
type components struct {
	*checker
	// order is 0 for a new visit, its place in open plus one while it is there, then finished.
	order []int32
	open  []int32
	// roots holds the orders at which the components in open begin.
	roots []int32
	// nearest is the first visit that lies on a cycle, or -1.
	nearest int32
}

const finished = -1

func (s *components) from(ctx context.Context, start int32) error {
	type frame struct {
		at   int32
		todo []visit
	}
	enter := func(at int32) frame {
		s.open = append(s.open, at)
		s.order[at] = int32(len(s.open))
		s.roots = append(s.roots, s.order[at])
		return frame{at, s.stepsOutside(at)}
	}
	for path := []frame{enter(start)}; len(path) > 0 && ctx.Err() == nil; {
		top := &path[len(path)-1]
		if len(top.todo) == 0 {
			s.leave(top.at)
			path = path[:len(path)-1]
			continue
		}
		next := s.place[top.todo[0].state] - 1
		top.todo = top.todo[1:]
		if s.order[next] == 0 {
			path = append(path, enter(next))
		}
		for s.order[next] != finished && s.roots[len(s.roots)-1] > s.order[next] {
			s.roots = s.roots[:len(s.roots)-1]
		}
	}
	return ctx.Err()
}

func (s *components) leave(at int32) {
	order := s.order[at]
	if s.roots[len(s.roots)-1] != order {
		return
	}
	component := s.open[order-1:]
	if first := slices.Min(component); len(component) > 1 && (s.nearest < 0 || first < s.nearest) {
		s.nearest = first
	}
	for _, member := range component {
		s.order[member] = finished
	}
	s.roots, s.open = s.roots[:len(s.roots)-1], s.open[:order-1]
}

// shortestLoop returns the steps that lead from a visit on a cycle back to it.
func (c *checker) shortestLoop(start int32) (loop []visit) {
	arrival := make([]visit, len(c.visits))
	for queue := []int32{start}; arrival[start].action == nil; queue = queue[1:] {
		for _, step := range c.stepsOutside(queue[0]) {
			if next := c.place[step.state] - 1; arrival[next].action == nil {
				arrival[next], queue = step, append(queue, next)
			}
		}
	}
	for at := start; len(loop) == 0 || at != start; at = arrival[at].from {
		loop = append(loop, arrival[at])
	}
	slices.Reverse(loop)
	return loop
}
