package verify

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/spares"
)

// A level is a Suspicion without its timer: a number of strikes, or convicted.
const (
	convicted = mostly.StrikeLimit + 1
	levels    = convicted + 1
)

// ladder reduces the values of Suspicion to levels. It knows nothing of their
// fields, and learns all from the shipped Judge.
type ladder struct {
	group mostly.Group
	// rungs holds a real Suspicion for each level, with its timer full.
	rungs [levels]mostly.Suspicion
	known map[mostly.Suspicion]int
	clean []mostly.Echo
}

func newLadder(g mostly.Group) *ladder {
	l := &ladder{group: g, known: map[mostly.Suspicion]int{}, clean: slices.Repeat([]mostly.Echo{{Value: truth}}, g.Slots-1)}
	for level := 1; level < convicted; level++ {
		l.rungs[level] = g.Judge(l.rungs[level-1], mostly.Absent, l.clean)
	}
	l.rungs[convicted] = g.Judge(mostly.Suspicion{}, "another value", l.clean)
	return l
}

// levelOf goes by how many clean periods undo a suspicion.
func (l *ladder) levelOf(s mostly.Suspicion) int {
	level, known := l.known[s]
	if !known {
		for left := s; left != (mostly.Suspicion{}) && level < convicted; level++ {
			for range mostly.ForgivePeriods {
				left = l.group.Judge(left, truth, l.clean)
			}
		}
		l.known[s] = level
	}
	return level
}

// step returns the level after a period, and the lowest that it could be. The two
// differ in a period that runs the timer down, and so may forgive a strike.
func (l *ladder) step(r rule, level int, heard string, echoes []mostly.Echo) (next, lowest int) {
	judged := r.judge(l.group, l.rungs[level], heard, echoes)
	if judged == l.rungs[level] {
		return level, level
	}
	if next = l.levelOf(judged); next == level && level > 0 && level < convicted {
		return next, next - 1
	}
	return next, next
}

// levelsAreEnough tests the ladder: whatever any reachable Suspicion does, its
// level does too.
func levelsAreEnough(s *Search, g mostly.Group) Finding {
	options := []spares.Echo{{Value: "A"}, {Value: "B"}, {Value: mostly.Absent}, {Incarnation: 1}, silence}
	l, said := newLadder(g), make([]spares.Echo, g.Slots-1)
	queue, seen := []mostly.Suspicion{{}}, map[mostly.Suspicion]bool{{}: true}
	var e echoes
	for ; len(queue) > 0; queue = queue[1:] {
		before, level := queue[0], l.levelOf(queue[0])
		for a := range s.Adversaries() {
			heard := Pick(a, []string{"A", mostly.Absent})
			for i := range said {
				said[i] = Pick(a, options)
			}
			e.keep(0)
			e.add(said...)
			after := g.Judge(before, heard, e.aboutPrimary)
			next, lowest := l.step(figure43, level, heard, e.aboutPrimary)
			if level == convicted {
				next, lowest = convicted, convicted // The search for disagreements does not even ask.
			}
			if got := l.levelOf(after); got < lowest || got > next || after.Halted() != (got >= mostly.StrikeLimit) {
				return Finding{Counterexample: []string{
					fmt.Sprintf("A replica holds %+v against r1, and hears %s from it.", before, spoken(heard)),
					"Then " + figure43.describeAll(said) + ".",
					fmt.Sprintf("It now holds %+v (%s; disconnected: %t), where its level leads to %s.", after, levelName(got), after.Halted(), levelName(next)),
				}}
			}
			if !seen[after] {
				seen[after], queue = true, append(queue, after)
			}
		}
	}
	return Finding{Summary: fmt.Sprintf("%s suspicions, %d levels", thousands(len(seen)), levels)}
}

func levelName(level int) string {
	switch level {
	case convicted:
		return "proof of two faces"
	case 1:
		return "1 strike"
	default:
		return fmt.Sprint(level, " strikes")
	}
}

// orderDoesNotMatter tests the symmetry that the search for disagreements relies on.
func orderDoesNotMatter(s *Search, g mostly.Group) Finding {
	options := []spares.Echo{
		{Value: "A"}, {Value: "B"}, {Value: "C"}, {Value: mostly.Absent},
		{Incarnation: 1, Value: "A"}, {Incarnation: 1, Value: "B"}, {Incarnation: 2},
	}
	var heard echoes
	conclude := func(said []spares.Echo) [4]string {
		heard.keep(0)
		heard.add(said...)
		return [4]string{figure42.choose(g, &heard), figure43.choose(g, &heard), figure44Repaired.choose(g, &heard), cmp.Or(opinionAfter(g, &heard), "trusts r1")}
	}
	var said, sorted []spares.Echo
	for a := range s.Adversaries() {
		said = said[:0]
		for range g.Slots - 1 - a.Choose(g.Tolerate+1) {
			said = append(said, Pick(a, options))
		}
		sorted = append(sorted[:0], said...)
		slices.SortFunc(sorted, func(x, y spares.Echo) int {
			return cmp.Or(x.Incarnation-y.Incarnation, cmp.Compare(x.Value, y.Value))
		})
		if one, other := conclude(said), conclude(sorted); one != other {
			const format = "If %s, then SelectFixed, Select, spares.Select and Judge give %q."
			return Finding{Counterexample: []string{
				fmt.Sprintf(format, figure44Repaired.describeAll(said), one),
				fmt.Sprintf(format, figure44Repaired.describeAll(sorted), other),
			}}
		}
	}
	return Finding{}
}
