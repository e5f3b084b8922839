package synth

import (
	"slices"

	"github.com/ballast-control/ballast/internal/tools/synth/guarded"
)

// search holds the decisions that last from one round to the next. They only ever
// shrink the invariant and add to the states to avoid, so the rounds come to an end.
type search struct {
	*graph
	level guarded.Tolerance
	plan  plan
	// avoided is the paper's ms, and the states eliminated in steps 5.3 and 6.
	avoided marks[node]
	// judged counts the vertices on which step 1 has been done.
	judged int
	// demoted are the states that step 7 took out of the invariant. They may stay in the span.
	demoted marks[node]
	// unavoidable are the states to which faults alone lead from an initial state.
	unavoidable marks[node]
}

func newSearch(g *graph, level guarded.Tolerance, p plan) *search {
	s := &search{graph: g, level: level, plan: p}
	s.unavoidable.spread(g.initial, g.faultsFrom)
	s.markUnsafe()
	var used marks[node]
	if p.narrow {
		used.spread(g.initial, func(n node) []node {
			next := filter(g.faultsFrom(n), s.inInvariant)
			for original := range g.originalGroups(n) {
				if to, allowed := s.try(n, original); allowed {
					next = append(next, to)
				}
			}
			return next
		})
	}
	for n := range node(g.legitimate) {
		if g.vertices[n].bad || p.narrow && !used.has(n) {
			s.demoted.add(n)
		}
	}
	return s
}

func (g *graph) faultsFrom(n node) []node { return g.vertices[n].faults }
func (g *graph) causesOf(n node) []node   { return g.vertices[n].causes }

// markUnsafe is step 1, on the vertices that are new since it last ran.
func (s *search) markUnsafe() {
	for ; s.judged < s.linked; s.judged++ {
		v := &s.vertices[s.judged]
		if s.level.Safe() && (v.bad || v.exposed) || slices.ContainsFunc(v.faults, s.avoided.has) {
			s.avoid(node(s.judged))
		}
	}
}

// avoid eliminates states, and with them those from which faults lead there.
func (s *search) avoid(nodes ...node) { s.avoided.spread(nodes, s.causesOf) }

func (s *search) inInvariant(n node) bool {
	return int(n) < s.legitimate && !s.avoided.has(n) && !s.demoted.has(n)
}

func (s *search) invariant() (nodes []node) {
	for n := range node(s.legitimate) {
		if s.inInvariant(n) {
			nodes = append(nodes, n)
		}
	}
	return nodes
}

// try returns where a group leads from a node, and whether that one step is allowed.
// It is not if it is in the paper's mt (step 2), or leaves the invariant.
func (s *search) try(from node, g group) (to node, allowed bool) {
	step := s.step(from, g)
	s.markUnsafe()
	to, inside := step.to(), s.inInvariant(from)
	forbidden := step.bad() && (inside || s.level.Safe()) || s.avoided.has(to) || inside && !s.inInvariant(to)
	return to, !forbidden
}

// unsafeOriginals is steps 3 and 4. It finds the span of the original program, and returns
// the groups with a forbidden step from it. Steps from avoided states do not count
// (heuristic 1), nor do those from outside the span (heuristic 2).
func (s *search) unsafeOriginals() (unsafe marks[int]) {
	var span marks[node]
	var next []node
	span.spread(s.invariant(), func(n node) []node {
		if s.avoided.has(n) || s.err() != nil {
			return nil
		}
		next = append(next[:0], s.vertices[n].faults...)
		for g := range s.originalGroups(n) {
			to, allowed := s.try(n, g)
			if next = append(next, to); !allowed {
				unsafe.add(g.number())
			}
		}
		return next
	})
	return unsafe
}

// run repeats steps 3 to 8 until no state of the span is deadlocked. It returns that
// draft, or why there is none, or neither if it was stopped.
func (s *search) run() (*draft, *Failure) {
	if s.err() != nil {
		return nil, nil
	}
	if failure := s.unsafeAtOnce(); failure != nil {
		return nil, failure
	}
	var firstFailure *Failure
	for len(s.invariant()) > 0 {
		d := s.newDraft()
		if s.err() != nil {
			return nil, nil
		}
		if d.stuckInside == nil && d.stuckOutside == nil {
			return d, nil
		}
		if firstFailure == nil {
			firstFailure = d.explainFirstDraft()
		}
		if !slices.ContainsFunc(s.plan.remedies, func(apply remedy) bool { return apply(d) }) {
			return nil, d.explainEnd(firstFailure)
		}
	}
	firstFailure.Reason = "deadlocks cost the invariant every state, beginning with this one"
	return nil, firstFailure
}
