package synth

import "slices"

// A draft is one round's program with its span. It starts with no group, and takes one
// in only if the whole stays safe and, outside the invariant, free of cycles. So
// deadlock is the only flaw that a draft can have.
type draft struct {
	*search
	span   []node
	inSpan marks[node]
	// guarding marks the views, by their first group, that have a state in the invariant.
	guarding marks[int]
	// refused holds the groups that were turned away, by number.
	refused map[int]refusal
	// faultReachable are the states to which faults alone lead from the invariant.
	faultReachable marks[node]
	// stuckInside and stuckOutside are the deadlocks, in the invariant and not.
	stuckInside, stuckOutside []node
	// distance is the fewest steps in which a state could recover. See measure.
	distance []int32
	// seen and walk are the marks of the search for cycles.
	seen []int32
	walk int32
}

// A refusal lists the states that stood in a group's way.
type refusal struct {
	obstacles []node
	cycle     bool
}

func (s *search) newDraft() *draft {
	d := &draft{search: s, refused: map[int]refusal{}}
	for _, w := range s.writers {
		for _, v := range w.views {
			v.members, v.kept = v.members[:0], v.kept[:0]
		}
	}
	invariant := s.invariant()
	for _, n := range invariant {
		for _, v := range s.vertices[n].views {
			d.guarding.add(v.first)
		}
	}
	d.join(d.inSpan.spread(invariant, s.faultsFrom))
	d.faultReachable.in = slices.Clone(d.inSpan.in)
	// What step 4 passes goes in first. The rest may then be safe in the smaller span.
	unsafe := s.unsafeOriginals()
	d.admitOriginals(0, func(g group) bool { return d.guarding.has(g.first) && !unsafe.has(g.number()) })
	d.admitOriginals(0, func(g group) bool { return d.guarding.has(g.first) })
	d.admitOriginals(0, func(g group) bool { return !unsafe.has(g.number()) })
	d.admitOriginals(0, everything)
	if s.level.Recovers() {
		d.addRecovery()
	}
	d.stuckInside = filter(invariant, d.deadlocked)
	d.stuckOutside = filter(d.span[len(invariant):], d.deadlocked)
	return d
}

func everything(group) bool { return true }

func (d *draft) join(nodes []node) {
	d.span = append(d.span, nodes...)
	for _, n := range nodes {
		for _, v := range d.vertices[n].views {
			v.members = append(v.members, n)
		}
	}
}

// admitOriginals offers the wanted original groups of the span, from a place in it onwards.
func (d *draft) admitOriginals(from int, wanted func(group) bool) {
	for i := from; i < len(d.span) && d.err() == nil; i++ {
		for g := range d.originalGroups(d.span[i]) {
			if !slices.Contains(g.kept, g.move) && wanted(g) {
				d.admit(g)
			}
		}
	}
}

// admit adds a group if nothing stands in its way (heuristic 3). The span only grows
// within a draft, so a refusal is final.
func (d *draft) admit(g group) bool {
	if _, refused := d.refused[g.number()]; refused {
		return false
	}
	targets, obstacles := d.targets(g)
	cycle := false
	if obstacles == nil {
		g.kept = append(g.kept, g.move)
		var added []node
		if added, obstacles = d.extend(targets); obstacles == nil {
			obstacles = d.cycle(g, added)
			cycle = obstacles != nil
		}
		if obstacles == nil {
			d.join(added)
			return true
		}
		g.kept = g.kept[:len(g.kept)-1]
		for _, n := range added {
			d.inSpan.remove(n)
		}
	}
	d.refused[g.number()] = refusal{obstacles, cycle}
	return false
}

// targets returns where a group leads from the span, and the states where it may not run.
func (d *draft) targets(g group) (targets, obstacles []node) {
	for _, n := range g.members {
		if to, allowed := d.try(n, g); allowed {
			targets = append(targets, to)
		} else {
			obstacles = append(obstacles, n)
		}
	}
	return targets, obstacles
}

// extend marks the states that newly come within reach. Its obstacles are those of
// them in which the program would take a forbidden step.
func (d *draft) extend(targets []node) (added, obstacles []node) {
	var next []node
	added = d.inSpan.spread(targets, func(n node) []node {
		if obstacles != nil {
			return nil
		}
		next = append(next[:0], d.vertices[n].faults...)
		for g := range d.keptGroups(n) {
			to, allowed := d.try(n, g)
			if next = append(next, to); !allowed {
				obstacles = []node{n}
			}
		}
		return next
	})
	return added, obstacles
}

// cycle is step 8. It returns a state on a cycle outside the invariant, if a group
// that has just been kept makes one, by its own steps or in the states that it adds.
func (d *draft) cycle(g group, added []node) []node {
	if !d.level.Recovers() {
		return nil
	}
	d.seen = append(d.seen, make([]int32, len(d.vertices)-len(d.seen))...)
	d.walk += 2
	for _, starts := range [][]node{g.members, added} {
		for _, start := range starts {
			if n, found := d.cycleFrom(start); found {
				return []node{n}
			}
		}
	}
	return nil
}

// cycleFrom searches depth first. A state is seen at walk while it is on the path,
// and at walk+1 afterwards. The stack holds ^n for leaving n.
func (d *draft) cycleFrom(start node) (node, bool) {
	for stack := []node{start}; len(stack) > 0 && d.err() == nil; {
		n := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		switch {
		case n < 0:
			d.seen[^n] = d.walk + 1
		case d.seen[n] == d.walk:
			return n, true
		case d.seen[n] < d.walk && !d.inInvariant(n):
			d.seen[n], stack = d.walk, append(stack, ^n)
			for g := range d.keptGroups(n) {
				stack = append(stack, d.step(n, g).to())
			}
		}
	}
	return 0, false
}

// deadlocked says whether the program has no step in a state where it needs one.
func (d *draft) deadlocked(n node) bool {
	views := d.vertices[n].views
	if slices.ContainsFunc(views, func(v *view) bool { return len(v.kept) > 0 }) {
		return false
	}
	if d.inInvariant(n) {
		return slices.ContainsFunc(views, func(v *view) bool { return len(v.originals) > 0 })
	}
	return d.level.Recovers()
}
