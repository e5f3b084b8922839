package synth

import (
	"math/bits"
	"slices"

	"github.com/ballast-control/ballast/internal/tools/synth/guarded"
)

// states is a set of up to 64 states, and a relation gives each state's successors.
type (
	states   uint64
	relation []states
)

func (set states) has(s int) bool { return set>>s&1 != 0 }

// oracle is the problem in the paper's own terms, slow and plain.
type oracle struct {
	model                         *guarded.Model
	level                         guarded.Tolerance
	invariant, initial, badStates states
	original, faults, badSteps    relation
}

func newOracle(m *guarded.Model, level guarded.Tolerance) *oracle {
	o, e := &oracle{model: m, level: level, badSteps: make(relation, m.States)}, m.Evaluator()
	o.invariant, o.initial, o.badStates = o.where(m.Original.Invariant), o.where(m.Initial), o.where(m.BadStates...)
	o.original, o.faults = o.steps(m.Original.Actions), o.steps(m.Faults)
	for from := range guarded.State(m.States) {
		for to := range guarded.State(m.States) {
			if slices.ContainsFunc(m.BadSteps, func(p *guarded.Predicate) bool { return e.HoldsOn(p, from, to) }) {
				o.badSteps[from] |= 1 << to
			}
		}
	}
	return o
}

func (o *oracle) those(test func(s int) bool) (set states) {
	for s := range o.model.States {
		if test(s) {
			set |= 1 << s
		}
	}
	return set
}

func (o *oracle) where(predicates ...*guarded.Predicate) states {
	e := o.model.Evaluator()
	return o.those(func(s int) bool {
		return slices.ContainsFunc(predicates, func(p *guarded.Predicate) bool { return p != nil && e.Holds(p, guarded.State(s)) })
	})
}

func (o *oracle) steps(actions []*guarded.Action) relation {
	r, e := make(relation, o.model.States), o.model.Evaluator()
	for s := range r {
		for _, a := range actions {
			for _, to := range e.Steps(a, guarded.State(s), nil) {
				r[s] |= 1 << to
			}
		}
	}
	return r
}

func fixpoint(set states, next func(states) states) states {
	for after := next(set); after != set; after = next(set) {
		set = after
	}
	return set
}

// sound returns an invariant as it is if the five conditions hold for a program, and
// otherwise without some states that no smaller one can keep either.
func (o *oracle) sound(p relation, invariant states) states {
	unsafe := func(s int) bool { return o.badStates.has(s) || p[s]&o.badSteps[s] != 0 }
	if wrong := invariant & o.those(func(s int) bool {
		return unsafe(s) || !o.invariant.has(s) || p[s]&^(invariant&o.original[s]) != 0 || p[s] == 0 && o.original[s] != 0
	}); wrong != 0 {
		return invariant &^ wrong
	}
	recovering := fixpoint(invariant, func(set states) states {
		return set | o.those(func(s int) bool { return p[s] != 0 && p[s]&^set == 0 })
	})
	wrong := o.those(func(s int) bool {
		return o.level.Safe() && (unsafe(s) || o.faults[s]&o.badSteps[s] != 0) || o.level.Recovers() && !recovering.has(s)
	})
	return invariant &^ fixpoint(wrong, func(set states) states {
		return set | o.those(func(s int) bool { return (p[s]|o.faults[s])&set != 0 })
	})
}

func (o *oracle) accepts(p relation, invariant states) bool {
	return invariant != 0 && o.initial&^invariant == 0 && o.sound(p, invariant) == invariant
}

// groups lists every group of every process, by the definition in section 4.
func (o *oracle) groups() (groups []relation) {
	m := o.model
	for _, process := range m.Processes {
		for view := range m.Valuations(process.Reads) {
			var shift guarded.State
			for _, i := range process.Writes {
				shift += guarded.State(m.Variables[i].Place(view) * m.Variables[i].Stride)
			}
			for written := range m.Valuations(process.Writes) {
				if written == shift || process.When != nil && !o.where(process.When).has(int(view)) {
					continue
				}
				group := make(relation, m.States)
				for s := range guarded.State(m.States) {
					if !slices.ContainsFunc(process.Reads, func(i int) bool { return m.Variables[i].In(s) != m.Variables[i].In(view) }) {
						group[s] = 1 << (s - shift + written)
					}
				}
				groups = append(groups, group)
			}
		}
	}
	return groups
}

// solvable tries every choice of groups, each with its largest invariant.
func (o *oracle) solvable(groups []relation) bool {
	p := make(relation, o.model.States)
	for choice := uint(1); ; choice++ {
		if invariant := fixpoint(o.invariant, func(set states) states { return o.sound(p, set) }); o.accepts(p, invariant) {
			return true
		}
		if choice == 1<<len(groups) {
			return false
		}
		// In the order of a Gray code, one group changes at a time.
		for s, to := range groups[bits.TrailingZeros(choice)] {
			p[s] ^= to
		}
	}
}
