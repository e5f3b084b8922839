package verify

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/spares"
)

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
		opinion := "trusts"
		if judged := g.Judge(mostly.Suspicion{}, truth, heard.aboutPrimary); judged.Halted() {
			opinion = "disconnects"
		} else if judged != (mostly.Suspicion{}) {
			opinion = "strikes"
		}
		return [4]string{figure42.choose(g, &heard), figure43.choose(g, &heard), figure44Repaired.choose(g, &heard), opinion}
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
