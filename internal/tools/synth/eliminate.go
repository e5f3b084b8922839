package synth

import "slices"

// A rule picks states to eliminate because of the deadlocks, among those that are expendable.
type rule func(d *draft, expendable func(node) bool) []node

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
	certain = slices.Concat(keepingInvariant((*draft).unrecoverable), shrinkingInvariant((*draft).unrecoverable))
	// speculative rules may give up more than is needed. They are for deadlocks outside
	// the invariant, and the mildest comes first.
	speculative = []rule{(*draft).stuckObstacles, (*draft).recoveryObstacles, (*draft).stuckStates}
	unblock     = rule((*draft).invariantObstacles)
	demote      = []remedy{(*draft).demote}

	// The plans differ in how soon they let go of a deadlocked state of the invariant.
	late  = slices.Concat(certain, keepingInvariant(unblock), keepingInvariant(speculative...), shrinkingInvariant(unblock), shrinkingInvariant(speculative...), demote)
	early = slices.Concat(certain, keepingInvariant(unblock), demote, late)
	first = slices.Concat(demote, late)

	plans = []plan{{remedies: late}, {remedies: early}, {remedies: first}, {remedies: late, narrow: true}}
)

// keepingInvariant is steps 5.2 and 5.3: it gives up no state that faults alone reach from the invariant.
func keepingInvariant(rules ...rule) []remedy {
	return eliminating(rules, func(d *draft, n node) bool { return !d.faultReachable.has(n) })
}

// shrinkingInvariant is step 6, which costs states of the invariant, though never an initial one.
func shrinkingInvariant(rules ...rule) []remedy {
	return eliminating(rules, func(d *draft, n node) bool { return !d.unavoidable.has(n) })
}

func eliminating(rules []rule, expendable func(*draft, node) bool) (remedies []remedy) {
	for _, pick := range rules {
		remedies = append(remedies, func(d *draft) bool {
			victims := pick(d, func(n node) bool { return expendable(d, n) })
			d.avoid(victims...)
			return len(victims) > 0
		})
	}
	return remedies
}

// unrecoverable picks the states from which no program could recover.
func (d *draft) unrecoverable(expendable func(node) bool) []node {
	return filter(d.span, func(n node) bool { return d.cannotRecover(n) && expendable(n) })
}

func (d *draft) cannotRecover(n node) bool { return d.stuckOutside != nil && d.distance[n] == never }

func (d *draft) stuckStates(expendable func(node) bool) []node {
	return filter(d.stuckOutside, expendable)
}

func (d *draft) invariantObstacles(expendable func(node) bool) []node {
	return d.obstacles(d.stuckInside, expendable)
}

func (d *draft) recoveryObstacles(expendable func(node) bool) []node {
	return d.obstacles(d.stuckOutside, expendable)
}

// obstacles picks, for each deadlock, the fewest states that keep a group from ending it.
// This is the paper's choice to put a group back and to eliminate where it does harm.
func (d *draft) obstacles(stuck []node, expendable func(node) bool) (victims []node) {
	var picked marks[node]
	for _, n := range stuck {
		if picked.has(n) || d.err() != nil {
			continue
		}
		var fewest []node
		found := false
		for _, g := range d.candidates(n) {
			rest := filter(d.refused[g.number()].obstacles, func(o node) bool { return !picked.has(o) })
			if !slices.ContainsFunc(rest, func(o node) bool { return o == n || !expendable(o) }) && (!found || len(rest) < len(fewest)) {
				fewest, found = rest, true
			}
		}
		victims = append(victims, picked.spread(fewest, d.causesOf)...)
	}
	return victims
}

// stuckObstacles picks the deadlocks that keep a group from ending another deadlock. It
// prefers no group, so processes that are alike stay so.
func (d *draft) stuckObstacles(expendable func(node) bool) (victims []node) {
	var considered marks[int]
	for _, n := range d.stuckOutside {
		for g := range d.options(n) {
			if considered.add(g.number()) {
				victims = append(victims, filter(d.refused[g.number()].obstacles, func(o node) bool {
					return o != n && expendable(o) && d.inSpan.has(o) && !d.inInvariant(o) && d.deadlocked(o)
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
