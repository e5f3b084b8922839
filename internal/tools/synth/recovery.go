package synth

import (
	"cmp"
	"math"
	"slices"
)

// never is the distance of a state from which no steps lead to the invariant.
const never = math.MaxInt32

// eligible says whether a group could be part of any program with this invariant,
// within which only the original's steps may occur.
func (d *draft) eligible(g group) bool { return !d.guarding.has(g.first) || g.original() }

// options yields the eligible groups whose step from a node is allowed, with where it ends.
func (d *draft) options(from node) func(func(group, node) bool) {
	return func(yield func(group, node) bool) {
		for g := range d.everyGroup(from) {
			if !d.eligible(g) {
				continue
			}
			if to, allowed := d.try(from, g); allowed && !yield(g, to) {
				return
			}
		}
	}
}

// measure finds how many steps each state needs to recover if it could take any of its
// options, whatever they do in other states. No program does better, so a state
// whose distance is the constant never must be avoided.
func (d *draft) measure() {
	var reached marks[node]
	var next, queue []node
	var sources [][]node
	reached.spread(d.span, func(n node) []node {
		if next = append(next[:0], d.vertices[n].faults...); d.inInvariant(n) {
			queue = append(queue, n)
		} else if d.err() == nil {
			for _, to := range d.options(n) {
				sources = append(sources, make([][]node, len(d.vertices)-len(sources))...)
				next, sources[to] = append(next, to), append(sources[to], n)
			}
		}
		return next
	})
	sources = append(sources, make([][]node, len(d.vertices)-len(sources))...)
	d.distance = slices.Repeat([]int32{never}, len(d.vertices))
	for _, n := range queue {
		d.distance[n] = 0
	}
	for i := 0; i < len(queue); i++ {
		for _, source := range sources[queue[i]] {
			if d.distance[source] == never {
				d.distance[source], queue = d.distance[queue[i]]+1, append(queue, source)
			}
		}
	}
}

// addRecovery is step 5.1. The paper adds only steps that end in the invariant. We
// go on outwards from there, so that recovery may take several steps.
func (d *draft) addRecovery() {
	if !slices.ContainsFunc(d.span, d.deadlocked) {
		return
	}
	d.measure()
	for done := 0; done < len(d.span); {
		stuck := filter(d.span[done:], func(n node) bool { return !d.inInvariant(n) && d.deadlocked(n) })
		slices.SortStableFunc(stuck, func(a, b node) int { return cmp.Compare(d.distance[a], d.distance[b]) })
		done = len(d.span)
		for _, n := range stuck {
			if size := len(d.span); d.err() == nil && d.deadlocked(n) && slices.ContainsFunc(d.candidates(n), d.admit) {
				d.admitOriginals(size, everything)
			}
		}
	}
}

// candidates returns the groups that could end a deadlock, best first: by how near they bring
// it to the invariant, how few other states they set back, and how little they change.
func (d *draft) candidates(from node) []group {
	type candidate struct {
		group
		cost [3]int
	}
	var ranked []candidate
	for g, to := range d.options(from) {
		switch {
		case d.inInvariant(from):
			ranked = append(ranked, candidate{group: g})
		case d.distance[to] != never:
			ranked = append(ranked, candidate{g, [...]int{int(d.distance[to]), d.setbacks(g), d.changes(g)}})
		}
	}
	slices.SortStableFunc(ranked, func(a, b candidate) int { return slices.Compare(a.cost[:], b.cost[:]) })
	groups := make([]group, len(ranked))
	for i, c := range ranked {
		groups[i] = c.group
	}
	return groups
}

// setbacks counts the states of the span that a group takes further from the invariant.
func (d *draft) setbacks(g group) (count int) {
	for _, n := range g.members {
		if to, allowed := d.try(n, g); !allowed || d.distance[to] > d.distance[n] {
			count++
		}
	}
	return count
}

// changes counts the variables that a group changes. One that other processes write too
// counts a little more, so that each process sees to its own first.
func (d *draft) changes(g group) (count int) {
	for _, i := range g.process.Writes {
		if v := &d.model.Variables[i]; v.Place(g.sample) != v.Place(g.process.moves[g.move]) {
			count += 2
			if d.writersOf[i] > 1 {
				count++
			}
		}
	}
	return count
}
