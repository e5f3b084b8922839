// Package condense writes a short condition that tells two sets of states apart.
//
// The condition holds in every state that it must and in none that it must not. All
// other states are don't-cares, which it uses to be shorter. The search is greedy:
// the result is always right and has no needless part, but may not be the shortest.
package condense

import (
	"context"
	"math"
	"slices"

	"github.com/ballast-control/ballast/internal/tools/synth/guarded"
)

// seeds is how many states each term is grown from, before the best is taken.
const seeds = 8

// A Table holds what can be said of some states by reading some variables.
type Table struct {
	size int
	// atoms come in pairs: each at an even place is followed by its negation.
	atoms []atom
}

// A term is a conjunction, given as places in Table.atoms.
type term []int

// Separate returns a condition that holds in the table's states listed in yes, and in none
// of those in no. The lists must not overlap. If ctx ends, the result means nothing.
func (t *Table) Separate(ctx context.Context, yes, no []int) Condition {
	on, off := newBits(t.size, yes), newBits(t.size, no)
	direct := t.write(t.cover(ctx, on, off), false)
	if inverse := t.write(t.cover(ctx, off, on), true); inverse.Cost < direct.Cost {
		return inverse
	}
	return direct
}

// cover returns terms that together hold in all of on, and in none of off.
func (t *Table) cover(ctx context.Context, on, off bits) (terms []term) {
	for left := slices.Clone(on); left.count() > 0 && ctx.Err() == nil; {
		var best term
		bestWorth := -1.0
		states := left.list()
		tries := min(seeds, len(states))
		for i := 0; i < tries && ctx.Err() == nil; i++ {
			grown := t.simplify(t.grow(states[i*len(states)/tries], left, off), left, off)
			if worth := float64(t.within(grown, left).count()) / float64(t.cost(grown)+termCost); worth > bestWorth {
				best, bestWorth = grown, worth
			}
		}
		terms = append(terms, best)
		left.remove(t.within(best, left))
	}
	return t.tidy(ctx, terms, on, off)
}

// tidy drops the terms that later ones made needless, and simplifies each of the rest
// for just the states that it alone covers.
func (t *Table) tidy(ctx context.Context, terms []term, on, off bits) []term {
	for i := len(terms) - 1; i >= 0 && ctx.Err() == nil; i-- {
		own := t.within(terms[i], on)
		for j, other := range terms {
			if j != i {
				own.remove(t.within(other, own))
			}
		}
		if own.count() == 0 {
			terms = slices.Delete(terms, i, i+1)
		} else {
			terms[i] = t.simplify(terms[i], own, off)
		}
	}
	return terms
}

// grow adds atoms that hold in the seed until all of off is shut out. Each time it takes
// the one with the most gain in information for its length.
func (t *Table) grow(seed int, on, off bits) (grown term) {
	purity := func(yes, no int) float64 { return math.Log2(float64(yes) / float64(yes+no)) }
	for off.count() > 0 {
		allOff := off.count()
		before, best, bestGain := purity(on.count(), allOff), -1, math.Inf(-1)
		for i, a := range t.atoms {
			if !a.holds.has(seed) {
				continue
			}
			if no := a.holds.shared(off); no < allOff {
				yes := a.holds.shared(on)
				// Rounding keeps ties as ties on every processor.
				if gain := math.Round(1e6 * float64(yes) * (purity(yes, no) - before) / float64(a.cost)); gain > bestGain {
					best, bestGain = i, gain
				}
			}
		}
		grown = append(grown, best)
		on, off = t.within(term{best}, on), t.within(term{best}, off)
	}
	return grown
}

// simplify drops atoms, and trades one or two for a better one, for as long as the term
// keeps the states of on that it has and stays clear of off.
func (t *Table) simplify(old term, on, off bits) term {
	for {
		better, found := t.trade(old, on, off)
		if !found {
			slices.Sort(old)
			return old
		}
		old = better
	}
}

func (t *Table) trade(old term, on, off bits) (term, bool) {
	for i := range old {
		if rest := slices.Delete(slices.Clone(old), i, i+1); t.within(rest, off).count() == 0 {
			return rest, true
		}
	}
	held := t.within(old, on)
	covered, cost := held.count(), t.cost(old)
	for i := range old {
		for j := i; j < len(old); j++ {
			rest := slices.DeleteFunc(slices.Clone(old), func(a int) bool { return a == old[i] || a == old[j] })
			wanted, leaks, budget := t.within(rest, on), t.within(rest, off), cost-t.cost(rest)
			for k, a := range t.atoms {
				if a.cost <= budget && !a.holds.meets(leaks) && a.holds.shared(held) == covered &&
					(a.cost < budget || a.holds.shared(wanted) > covered) {
					return append(rest, k), true
				}
			}
		}
	}
	return nil, false
}

// within returns the states of a set in which a term holds.
func (t *Table) within(of term, states bits) bits {
	states = slices.Clone(states)
	for _, i := range of {
		states.keep(t.atoms[i].holds)
	}
	return states
}

func (t *Table) cost(of term) (total int) {
	for _, i := range of {
		total += t.atoms[i].cost
	}
	return total
}

// NewTable prepares for conditions on some states, any two of which must differ in
// one of the variables.
func NewTable(ctx context.Context, m *guarded.Model, variables []int, states []guarded.State) *Table {
	b := builder{ctx: ctx, model: m, states: states, table: &Table{size: len(states)}, columns: map[int][]uint8{}}
	b.build(variables)
	return b.table
}
