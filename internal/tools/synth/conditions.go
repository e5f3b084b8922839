package synth

import (
	"context"
	"math"
	"slices"
	"strings"
)

// seeds is how many states each term is grown from, before the best is taken.
const seeds = 8

// An atomTable holds what can be said of some states by reading some variables, and writes
// short conditions that tell two sets of those states apart.
//
// A condition holds in every state that it must and in none that it must not. All
// other states are don't-cares, which it uses to be shorter. The search is greedy:
// the result is always right and has no needless part, but may not be the shortest.
type atomTable struct {
	size int
	// atoms come in pairs: each at an even place is followed by its negation.
	atoms []atom
}

// A term is a conjunction, given as places in atomTable.atoms.
type term []int

// separate returns a condition that holds in the table's states listed in yes, and in none
// of those in no. The lists must not overlap. If ctx ends, the result means nothing.
func (t *atomTable) separate(ctx context.Context, yes, no []int) condition {
	on, off := newStateSet(t.size, yes), newStateSet(t.size, no)
	direct := t.write(t.cover(ctx, on, off), false)
	if inverse := t.write(t.cover(ctx, off, on), true); inverse.cost < direct.cost {
		return inverse
	}
	return direct
}

// cover returns terms that together hold in all of on, and in none of off.
func (t *atomTable) cover(ctx context.Context, on, off stateSet) (terms []term) {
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
func (t *atomTable) tidy(ctx context.Context, terms []term, on, off stateSet) []term {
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
func (t *atomTable) grow(seed int, on, off stateSet) (grown term) {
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
func (t *atomTable) simplify(old term, on, off stateSet) term {
	for {
		better, found := t.trade(old, on, off)
		if !found {
			slices.Sort(old)
			return old
		}
		old = better
	}
}

func (t *atomTable) trade(old term, on, off stateSet) (term, bool) {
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
func (t *atomTable) within(of term, states stateSet) stateSet {
	states = slices.Clone(states)
	for _, i := range of {
		states.keep(t.atoms[i].holds)
	}
	return states
}

func (t *atomTable) cost(of term) (total int) {
	for _, i := range of {
		total += t.atoms[i].cost
	}
	return total
}

// A condition is the conjunction of its clauses, and so true if it has none.
type condition struct {
	clauses []clause
	// cost grows with the effort of reading it.
	cost int
}

// A clause is the disjunction of its alternatives, each in the language of guarded commands.
type clause []string

// write turns a disjunction of terms, or its negation, into a condition.
func (t *atomTable) write(terms []term, negated bool) (c condition) {
	if negated {
		for _, denied := range terms {
			c.clauses = append(c.clauses, t.texts(denied, 1))
			c.cost += t.cost(denied) + termCost*min(len(denied)-1, 1)
		}
		if slices.ContainsFunc(terms, func(denied term) bool { return len(denied) == 0 }) {
			return condition{clauses: []clause{{"false"}}}
		}
		slices.SortStableFunc(c.clauses, func(a, b clause) int { return len(a) - len(b) })
		return c
	}
	if len(terms) == 0 {
		return condition{clauses: []clause{{"false"}}}
	}
	common := slices.DeleteFunc(slices.Clone(terms[0]), func(a int) bool {
		return slices.ContainsFunc(terms, func(other term) bool { return !slices.Contains(other, a) })
	})
	c.cost = t.cost(common)
	for _, text := range t.texts(common, 0) {
		c.clauses = append(c.clauses, clause{text})
	}
	var alternatives clause
	for _, whole := range terms {
		rest := slices.DeleteFunc(slices.Clone(whole), func(a int) bool { return slices.Contains(common, a) })
		if len(rest) == 0 {
			return c
		}
		alternatives = append(alternatives, strings.Join(t.texts(rest, 0), " and "))
		c.cost += t.cost(rest) + termCost
	}
	c.clauses = append(c.clauses, alternatives)
	return c
}

// texts returns a term's atoms or, if flip is 1, their negations.
func (t *atomTable) texts(of term, flip int) (texts []string) {
	for _, i := range of {
		texts = append(texts, t.atoms[i^flip].text)
	}
	return texts
}

// phrases returns the condition, after another that may be empty, in pieces between
// which a line may break. Joined with spaces or line ends, they are its text.
func (c condition) phrases(after string) (phrases []string) {
	if after != "" {
		phrases = append(phrases, after)
	}
	for _, each := range c.clauses {
		joint, opening, closing := "and ", "", ""
		if phrases == nil {
			joint = ""
		}
		if len(each) > 1 && (after != "" || len(c.clauses) > 1) {
			opening, closing = "(", ")"
		}
		pieces := []string{joint + opening + each[0]}
		for _, alternative := range each[1:] {
			pieces = append(pieces, "or "+alternative)
		}
		pieces[len(pieces)-1] += closing
		if whole := strings.Join(pieces, " "); len(whole) <= longestPhrase {
			pieces = []string{whole}
		}
		phrases = append(phrases, pieces...)
	}
	if phrases == nil {
		return []string{"true"}
	}
	return phrases
}

// longestPhrase is the length up to which a clause stays in one piece.
const longestPhrase = 88
