package verify

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/spares"
)

// truth is the value of a healthy sender.
const truth = "A"

// healthySender is the setting in which r1 tells everyone the truth, and some
// relayers are faulty. What they tell one replica is not tied to what they tell
// another, so one listener stands for all.
type healthySender struct {
	rule  rule
	group mostly.Group
	liars int
	// incarnation is the one that is healthy, and that healthy relayers listen to.
	incarnation int
}

// explore tries every place for the liars and everything that they can echo.
// harm says what went wrong for the listener, or nothing.
func (h healthySender) explore(s *Search, harm func(*echoes) string) Finding {
	var heard echoes
	said := make([]spares.Echo, h.group.Slots-1)
	for a := range s.Adversaries() {
		faulty, used := spares.Set(a.Subset(len(said), h.liars)), 1
		for i := range said {
			if said[i] = (spares.Echo{Incarnation: h.incarnation, Value: truth}); faulty.Has(i) {
				said[i] = h.lie(a, &used)
			}
		}
		heard.keep(0)
		heard.add(said...)
		if what := harm(&heard); what != "" {
			return Finding{Counterexample: []string{
				fmt.Sprintf("Faulty: %s. The healthy sender r1 sends %s to all.", replicas(members(faulty<<1)), truth),
				"To one healthy replica, " + h.rule.describeAll(said) + ".",
				"That replica " + what + ".",
			}}
		}
	}
	return Finding{}
}

// lie is any echo. Its value is none, one of those used so far, or a new one.
func (h healthySender) lie(a *Adversary, used *int) spares.Echo {
	incarnation := a.Choose(h.rule.incarnations + 2)
	if incarnation > h.rule.incarnations {
		return silence
	}
	value := a.Choose(*used + 2)
	if value == 0 {
		return spares.Echo{Incarnation: incarnation}
	}
	*used = max(*used, value)
	return spares.Echo{Incarnation: incarnation, Value: letters[value-1]}
}

func members(set spares.Set) (slots []int) {
	for slot := range spares.MaxProcesses {
		if set.Has(slot) {
			slots = append(slots, slot)
		}
	}
	return slots
}

func (h healthySender) isBelieved(s *Search) Finding {
	return h.explore(s, func(e *echoes) string {
		if value := h.rule.choose(h.group, e); value != truth {
			return "selects " + spoken(value)
		}
		return ""
	})
}

func (r rule) validity(s *Search, g mostly.Group) Finding {
	return healthySender{rule: r, group: g, liars: g.Tolerate}.isBelieved(s)
}

// takeover has one liar fewer among the relayers, since the primary is one too.
func takeover(s *Search, g mostly.Group) Finding {
	return healthySender{rule: figure44Repaired, group: g, liars: g.Tolerate - 1, incarnation: 1}.isBelieved(s)
}

// neverSuspected needs only one period, because that leaves the listener as it began.
func neverSuspected(s *Search, g mostly.Group) Finding {
	return healthySender{rule: figure43, group: g, liars: g.Tolerate}.explore(s, func(e *echoes) string {
		switch opinion := g.Judge(mostly.Suspicion{}, truth, e.aboutPrimary); {
		case opinion.Halted():
			return "disconnects r1"
		case opinion != mostly.Suspicion{}:
			return "holds a strike against r1"
		default:
			return ""
		}
	})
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
