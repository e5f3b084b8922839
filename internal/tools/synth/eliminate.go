package synth

import "slices"

// A rule picks states to eliminate because of the deadlocks, among those that are spare.
type rule func(d *draft, spare func(node) bool) []node

// A remedy gives up some states because of the deadlocks, and says whether it found any.
type remedy func(*draft) bool

// A plan is one way to make the choices that the paper leaves open.
type plan struct {
	// remedies are tried in order, and the first that applies ends the round.
	remedies []remedy
	// narrow starts from only the states of the invariant to which the original and its
	// faults lead from the initial ones.
	narrow bool
}

var (
	// certain gives up only what every program with this invariant would have to.
	certain = slices.Concat(cheaply((*draft).hopeless), dearly((*draft).hopeless))
	// bold rules are for deadlocks outside the invariant, from the mildest on.
	bold    = []rule{(*draft).stuckObstacles, (*draft).recoveryObstacles, (*draft).stuckStates}
	unblock = rule((*draft).invariantObstacles)
	demote  = []remedy{(*draft).demote}

	// The plans differ in how soon they let go of a deadlocked state of the invariant.
	late  = slices.Concat(certain, cheaply(unblock), cheaply(bold...), dearly(unblock), dearly(bold...), demote)
	early = slices.Concat(certain, cheaply(unblock), demote, late)
	first = slices.Concat(demote, late)

	plans = []plan{{remedies: late}, {remedies: early}, {remedies: first}, {remedies: late, narrow: true}}
)

// cheaply is steps 5.2 and 5.3: it spares what faults alone reach from the invariant.
func cheaply(rules ...rule) []remedy {
	return eliminating(rules, func(d *draft, n node) bool { return !d.precious.has(n) })
}

// dearly is step 6, which costs states of the invariant, though never an initial one.
func dearly(rules ...rule) []remedy {
	return eliminating(rules, func(d *draft, n node) bool { return !d.unavoidable.has(n) })
}

func eliminating(rules []rule, spare func(*draft, node) bool) (remedies []remedy) {
	for _, pick := range rules {
		remedies = append(remedies, func(d *draft) bool {
			victims := pick(d, func(n node) bool { return spare(d, n) })
			d.avoid(victims...)
			return len(victims) > 0
		})
	}
	return remedies
}

// hopeless picks the states from which no program could recover.
func (d *draft) hopeless(spare func(node) bool) []node {
	return filter(d.span, func(n node) bool { return d.beyondHope(n) && spare(n) })
}

func (d *draft) beyondHope(n node) bool { return d.stuckOutside != nil && d.distance[n] == never }

func (d *draft) stuckStates(spare func(node) bool) []node { return filter(d.stuckOutside, spare) }

func (d *draft) invariantObstacles(spare func(node) bool) []node {
	return d.obstacles(d.stuckInside, spare)
}

func (d *draft) recoveryObstacles(spare func(node) bool) []node {
	return d.obstacles(d.stuckOutside, spare)
}

// obstacles picks, for each deadlock, the fewest states that keep a group from ending it.
// This is the paper's choice to put a group back and to eliminate where it does harm.
func (d *draft) obstacles(stuck []node, spare func(node) bool) (victims []node) {
	var picked marks[node]
	for _, n := range stuck {
		if picked.has(n) || d.err() != nil {
			continue
		}
		var fewest []node
		found := false
		for _, g := range d.candidates(n) {
			rest := filter(d.refused[g.number()].obstacles, func(o node) bool { return !picked.has(o) })
			if !slices.ContainsFunc(rest, func(o node) bool { return o == n || !spare(o) }) && (!found || len(rest) < len(fewest)) {
				fewest, found = rest, true
			}
		}
		victims = append(victims, picked.spread(fewest, d.causesOf)...)
	}
	return victims
}

// stuckObstacles picks the deadlocks that keep a group from ending another deadlock. It
// prefers no group, so processes that are alike stay so.
func (d *draft) stuckObstacles(spare func(node) bool) (victims []node) {
	var considered marks[int]
	for _, n := range d.stuckOutside {
		for g := range d.options(n) {
			if considered.add(g.number()) {
				victims = append(victims, filter(d.refused[g.number()].obstacles, func(o node) bool {
					return o != n && spare(o) && d.inSpan.has(o) && !d.inInvariant(o) && d.deadlocked(o)
				})...)
			}
		}
	}
	return victims
}

// demote is step 7: it takes deadlocked states out of the invariant.
func (d *draft) demote() (progress bool) {
	for _, n := range d.stuckInside {
		if _, initial := slices.BinarySearch(d.initial, n); !initial {
			progress = d.demoted.add(n) || progress
		}
	}
	return progress
}
