package verify

import (
	"slices"

	"github.com/ballast-control/ballast/internal/tools/verify/internal/broken"
	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/stabilize"
)

// Checks returns every check, in the order in which they run.
func Checks() []Check {
	return slices.Concat(mostlyChecks(), sparesChecks(), stabilizeChecks(), knownBugs(), broadcastChecks())
}

func at(n, t int, run func(*search, mostly.Group) finding) Check {
	g := mostly.Group{Slots: n, Tolerate: t}
	return Check{Size: sizeOf(g), Run: func(s *search) finding { return run(s, g) }}
}

func deep(c Check) Check {
	c.Deep = true
	return c
}

// property gives its name and statement to the checks of one property, one for each size.
func property(name, statement string, sizes ...Check) []Check {
	for i := range sizes {
		sizes[i].Name, sizes[i].Property = name, statement
	}
	return sizes
}

// knownBug is like property, for checks that must find a counterexample.
func knownBug(name, statement string, sizes ...Check) []Check {
	checks := property(name, statement, sizes...)
	for i := range checks {
		checks[i].KnownBug = true
	}
	return checks
}

// everyGroup gives all the usual sizes, for checks that cost next to nothing.
func everyGroup(run func(*search, mostly.Group) finding) []Check {
	return []Check{at(4, 1, run), at(7, 2, run), at(10, 3, run), deep(at(5, 1, run)), deep(at(8, 2, run)), deep(at(12, 3, run)), deep(at(13, 4, run))}
}

func conflicting(r rule, n, t, most int) Check {
	return at(n, t, equivocation{rule: r, forgiving: true}.disagreements(most))
}

func withSilence(n, t, most int) Check {
	return at(n, t, equivocation{rule: figure44Repaired, silent: true}.disagreements(most))
}

func mostlyChecks() []Check {
	return slices.Concat(
		property("mostly/validity", "Every healthy replica selects a healthy sender's value (Fig. 4.3).", everyGroup(figure43.validity)...),
		property("mostly/fixed-validity", "With the fixed threshold too, a healthy sender's value is selected, where n ≥ 4t (Fig. 4.2).",
			at(4, 1, figure42.validity), at(8, 2, figure42.validity), deep(at(12, 3, figure42.validity))),
		property("mostly/no-healthy-cut", "No healthy replica holds anything against a healthy sender.", everyGroup(neverSuspected)...),
		property("mostly/order", "The order of the echoes changes no vote and no judgement.",
			at(4, 1, orderDoesNotMatter), at(7, 2, orderDoesNotMatter), deep(at(8, 2, orderDoesNotMatter)), deep(at(10, 3, orderDoesNotMatter))),
		property("mostly/strikes", "A suspicion acts as its count of strikes does, whatever its timer says.",
			at(4, 1, levelsAreEnough), deep(at(7, 2, levelsAreEnough))),
		property("mostly/disagreements", "A sender of conflicting values causes a bounded number of disagreements before a suspicion expires (Fig. 4.3).",
			conflicting(figure43, 4, 1, 0), conflicting(figure43, 7, 2, 2), conflicting(figure43, 8, 2, 1), conflicting(figure43, 10, 3, 2)),
		property("mostly/fixed-disagreements", "With the fixed threshold too, disagreements are bounded, where n ≥ 4t (Fig. 4.2).",
			conflicting(figure42, 4, 1, 0), conflicting(figure42, 8, 2, 1), deep(conflicting(figure42, 12, 3, 1))),
	)
}

func sparesChecks() []Check {
	repaired := figure44Repaired
	return slices.Concat(
		property("spares/validity", "Every healthy replica selects a healthy primary's value.", everyGroup(repaired.validity)...),
		property("spares/takeover", "Once all healthy replicas have switched, they select the spare's value.", everyGroup(takeover)...),
		property("spares/no-healthy-cut", "No accusation by faulty slots costs a healthy process its clean record or its place as the active replica.",
			at(4, 1, rosterKeepsTheHealthy), deep(at(7, 2, rosterKeepsTheHealthy))),
		property("spares/disagreements", "A primary that sends conflicting values causes a bounded number of disagreements before a suspicion expires (Fig. 4.4, repaired).",
			conflicting(repaired, 4, 1, 0), conflicting(repaired, 5, 1, 0),
			conflicting(repaired, 7, 2, 2), conflicting(repaired, 8, 2, 1), conflicting(repaired, 9, 2, 1),
			conflicting(repaired, 10, 3, 2), conflicting(repaired, 11, 3, 2), conflicting(repaired, 12, 3, 1)),
		property("spares/silence", "Disagreements are bounded if the primary also leaves some replicas out, as long as no strike is forgiven.",
			withSilence(4, 1, 0), withSilence(7, 2, 7), withSilence(8, 2, 3), withSilence(10, 3, 8)),
		property("spares/roll-call", "From any memberships, healthy processes agree on each slot's active replica within t+1 periods, and keep to it.",
			membership(converges, 1, 0, 0, 0), deep(membership(converges, 2, 0, 0, 0)), deep(membership(converges, 1, 1, 0, 0)), deep(membership(converges, 1, 0, 1, 0))),
		property("spares/replaced-liars", "Faulty processes that are not active, however many, cannot change the membership, even with a faulty active replica.",
			membership(withstands(true), 1, 0, 0, 0), membership(withstands(true), 1, 1, 0, 0), deep(membership(withstands(true), 1, 1, 1, 0))),
	)
}

func stabilizeChecks() []Check {
	liars, manyLiars := omh{admits: byzantine, letters: 3}, omh{admits: byzantine, letters: 3, alike: true}
	small, medium := omh{admits: withinBound, letters: 5}, omh{admits: withinBound, letters: 3}
	large := omh{admits: withinBound, letters: 3, alike: true}
	correct := (*stabilize.Agreement).Correct
	return slices.Concat(
		property("stabilize/agreement", "With t Byzantine slots, all healthy ones decide alike, and on each healthy general's value.",
			Check{Size: "n=4, t=1, whole periods", Run: masksAtFour}, liars.group(7, 2), deep(manyLiars.group(10, 3))),
		property("stabilize/convergence", "From every state, with a Byzantine slot, the very next period is right and leaves a legal state.",
			Check{Size: "n=4, t=1", Run: fromEveryState(nearSequences, correct)},
			Check{Size: "n=4, t=1, more numbers", Deep: true, Run: fromEveryState(farSequences, correct)}),
		property("omh/hybrid", "Agreement and validity hold for every placement of faults with a ≤ m and n > 2a+2s+c+m.",
			small.everyDepth(2), small.everyDepth(3), small.everyDepth(4), small.everyDepth(5), small.everyDepth(6),
			deep(medium.everyDepth(7)), deep(medium.at(8, 1)), deep(large.at(8, 2)), deep(large.at(9, 2)), deep(large.at(10, 3))),
		property("smr/deadlock", "Kulkarni and Arora's own program never deadlocks. This is a model of the paper, and not shipped code.",
			deadlocks("n=4", broken.SMR{MRO7: true, MRO8: true}, 0)),
	)
}

func knownBugs() []Check {
	const printed = "Zhao's Fig. 4.4 as printed can disagree for ever, where n < 4t."
	return slices.Concat(
		knownBug("bugs/algorithm-z", "Algorithm Z, which ignores every error, fails within its bound.",
			omh{admits: withinBound, letters: 3, variant: broken.AlgorithmZ}.at(5, 1)),
		knownBug("bugs/single-level", "The repair of Algorithm Z by one reported error (RE) fails once there are two relays.",
			omh{admits: withinBound, letters: 3, variant: broken.SingleLevel}.at(6, 2)),
		knownBug("bugs/smr-correctors", "Kulkarni and Arora's program deadlocks if it lacks a corrector.",
			deadlocks("n=4, without MRO7", broken.SMR{MRO8: true}, 24), deadlocks("n=4, without MRO8", broken.SMR{MRO7: true}, 24),
			deadlocks("n=4, without both", broken.SMR{}, 60)),
		knownBug("bugs/no-correctors", "The shipped program blocks too, if Correct is never called.",
			Check{Size: "n=4, t=1", Run: fromEveryState(nearSequences, func(*stabilize.Agreement, int64) bool { return false })}),
		knownBug("bugs/3t-stabilize", "With n = 3t, oral messages cannot mask t Byzantine slots.",
			omh{admits: byzantine, letters: 3}.group(3, 1), omh{admits: byzantine, letters: 3}.group(6, 2)),
		property("bugs/figure-4.4", printed, conflicting(figure44AsPrinted, 4, 1, 0), conflicting(figure44AsPrinted, 8, 2, 1)),
		knownBug("bugs/figure-4.4", printed, conflicting(figure44AsPrinted, 7, 2, unbounded), conflicting(figure44AsPrinted, 10, 3, unbounded)),
		knownBug("bugs/figure-4.2", "The fixed threshold can disagree for ever, where n < 4t.", conflicting(figure42, 7, 2, unbounded)),
		knownBug("bugs/no-suspicion", "Without suspicion, disagreements do not end.", conflicting(withoutSuspicion, 7, 2, unbounded)),
		knownBug("bugs/no-arbiter", "If every process has a say, a replaced liar and an active one can change the membership.", membership(withstands(false), 1, 0, 0, 0)),
		knownBug("bugs/3t-mostly", "With n = 3t, two rounds lose a healthy sender's value, and can disagree for ever.",
			at(3, 1, figure43.validity), conflicting(figure43, 6, 2, unbounded)),
		knownBug("limits/forgiven-silence", "A sender that waits for its strikes to be forgiven can go on causing disagreements.",
			at(7, 2, equivocation{rule: figure44Repaired, silent: true, forgiving: true}.disagreements(unbounded))),
	)
}
