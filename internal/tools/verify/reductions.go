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
	convicted = mostly.StrikeLimit
	levels    = convicted + 1
)

// levelScale reduces the values of Suspicion to levels. It knows nothing of their
// fields, and learns all from the shipped Judge.
type levelScale struct {
	group mostly.Group
	// suspicions holds a real Suspicion for each level, with its timer full.
	suspicions [levels]mostly.Suspicion
	// strikes holds the level of each Suspicion that is short of a conviction.
	strikes map[mostly.Suspicion]int
	clean   []mostly.Echo
}

func newLevelScale(g mostly.Group) *levelScale {
	scale := &levelScale{group: g, strikes: map[mostly.Suspicion]int{}, clean: slices.Repeat([]mostly.Echo{{Value: truth}}, g.Slots-1)}
	for level := 1; level < convicted; level++ {
		scale.suspicions[level] = g.Judge(scale.suspicions[level-1], mostly.Absent, scale.clean)
	}
	scale.suspicions[convicted] = scale.convict(mostly.Suspicion{})
	left := scale.suspicions[convicted-1]
	for periods := (convicted - 1) * mostly.ForgivePeriods; periods >= 0; periods-- {
		scale.strikes[left] = (periods + mostly.ForgivePeriods - 1) / mostly.ForgivePeriods
		left = g.Judge(left, truth, scale.clean)
	}
	return scale
}

func (scale *levelScale) convict(s mostly.Suspicion) mostly.Suspicion {
	return scale.group.Judge(s, "another value", scale.clean)
}

func (scale *levelScale) levelOf(s mostly.Suspicion) int {
	if level, known := scale.strikes[s]; known {
		return level
	}
	return convicted
}

// step returns the level after a period, and the lowest that it could be. The two
// differ in a period that runs the timer down, and so may forgive a strike.
func (scale *levelScale) step(r rule, level int, heard string, echoes []mostly.Echo) (next, lowest int) {
	judged := r.judge(scale.group, scale.suspicions[level], heard, echoes)
	if judged == scale.suspicions[level] {
		return level, level
	}
	if next = scale.levelOf(judged); next == level && level > 0 && level < convicted {
		return next, next - 1
	}
	return next, next
}

// levelsAreEnough tests the reduction to levels: whatever any reachable Suspicion does, its
// level does too.
func levelsAreEnough(s *search, g mostly.Group) finding {
	options := []spares.Echo{{Value: "A"}, {Value: "B"}, {Value: mostly.Absent}, {Incarnation: 1}, silence}
	scale, said := newLevelScale(g), make([]spares.Echo, g.Slots-1)
	queue, seen := []mostly.Suspicion{{}}, map[mostly.Suspicion]bool{{}: true}
	var e echoes
	for ; len(queue) > 0; queue = queue[1:] {
		before, level := queue[0], scale.levelOf(queue[0])
		for a := range s.Adversaries() {
			heard := pick(a, []string{"A", mostly.Absent})
			for i := range said {
				said[i] = pick(a, options)
			}
			e.keep(0)
			e.add(said...)
			after := g.Judge(before, heard, e.aboutPrimary)
			next, lowest := scale.step(figure43, level, heard, e.aboutPrimary)
			if level == convicted {
				next, lowest = convicted, convicted // The search for disagreements ends before a conviction expires.
			}
			if got := scale.levelOf(after); got < lowest || got > next || after.Halted() != (got == convicted) {
				return finding{Counterexample: []string{
					fmt.Sprintf("A replica holds %+v against r1, and hears %s from it.", before, valueName(heard)),
					"Then " + figure43.describeAll(said) + ".",
					fmt.Sprintf("It now holds %+v (%s; disconnected: %t), where its level leads to %s.", after, levelName(got), after.Halted(), levelName(next)),
				}}
			}
			if running := scale.levelOf(after) == convicted && after != scale.convict(after); !seen[after] && !running {
				seen[after], queue = true, append(queue, after)
			}
		}
	}
	return finding{Summary: fmt.Sprintf("%s suspicions, %d levels", thousands(len(seen)), levels)}
}

func levelName(level int) string {
	switch level {
	case convicted:
		return "a conviction"
	case 1:
		return "1 strike"
	default:
		return fmt.Sprint(level, " strikes")
	}
}

// orderDoesNotMatter tests the symmetry that the search for disagreements relies on.
func orderDoesNotMatter(s *search, g mostly.Group) finding {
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
			said = append(said, pick(a, options))
		}
		sorted = append(sorted[:0], said...)
		slices.SortFunc(sorted, func(x, y spares.Echo) int {
			return cmp.Or(x.Incarnation-y.Incarnation, cmp.Compare(x.Value, y.Value))
		})
		if one, other := conclude(said), conclude(sorted); one != other {
			const format = "If %s, then SelectFixed, Select, spares.Select and Judge give %q."
			return finding{Counterexample: []string{
				fmt.Sprintf(format, figure44Repaired.describeAll(said), one),
				fmt.Sprintf(format, figure44Repaired.describeAll(sorted), other),
			}}
		}
	}
	return finding{}
}
