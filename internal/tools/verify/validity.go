package verify

import (
	"fmt"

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
func (h healthySender) explore(s *search, harm func(*echoes) string) finding {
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
			return finding{Counterexample: []string{
				h.describeSetting(faulty << 1),
				"To one healthy replica, " + h.rule.describeAll(said) + ".",
				"That replica " + what + ".",
			}}
		}
	}
	return finding{}
}

func (h healthySender) describeSetting(faulty spares.Set) string {
	if h.incarnation > 0 {
		return fmt.Sprintf("Faulty: %s. All have left r1 for its healthy spare, which sends them %s.", replicas(members(faulty.With(0))), truth)
	}
	return fmt.Sprintf("Faulty: %s. The healthy sender r1 sends %s to all.", replicas(members(faulty)), truth)
}

// lie is any echo. Its value is none, one of those used so far, or a new one.
func (h healthySender) lie(a *adversary, used *int) spares.Echo {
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

func (h healthySender) isBelieved(s *search) finding {
	return h.explore(s, func(e *echoes) string {
		if value := h.rule.choose(h.group, e); value != truth {
			return "selects " + valueName(value)
		}
		return ""
	})
}

func (r rule) validity(s *search, g mostly.Group) finding {
	return healthySender{rule: r, group: g, liars: g.Tolerate}.isBelieved(s)
}

// takeover has one liar fewer among the relayers, since the faulty primary counts as one.
func takeover(s *search, g mostly.Group) finding {
	return healthySender{rule: figure44Repaired, group: g, liars: g.Tolerate - 1, incarnation: 1}.isBelieved(s)
}

// neverSuspected needs only one period, because that leaves the listener as it began.
func neverSuspected(s *search, g mostly.Group) finding {
	return healthySender{rule: figure43, group: g, liars: g.Tolerate}.explore(s, func(e *echoes) string { return opinionAfter(g, e) })
}

// opinionAfter says what a replica that trusted r1, and heard the truth from it, does
// after the echoes. It is empty if the replica still trusts r1.
func opinionAfter(g mostly.Group, e *echoes) string {
	switch opinion := g.Judge(mostly.Suspicion{}, truth, e.aboutPrimary); {
	case opinion.Halted():
		return "disconnects r1"
	case opinion != mostly.Suspicion{}:
		return "holds a strike against r1"
	default:
		return ""
	}
}
