package verify

import (
	"fmt"
	"slices"

	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/spares"
)

// shortRules keep the roster's timers short, so that it has few states.
var shortRules = spares.Rules{AbsentPeriods: 2, GatheringPeriods: 1, ProbationPeriods: 2, LongestProbationPeriods: 4}

var offenceNames = [...]string{
	spares.TwoFaced: "equivocation", spares.Absent: "absence", spares.FalseReadings: "false readings", spares.WrongState: "a wrong state",
}

// accusationRound is one period's accusations, all of one offence. The first t slots are
// faulty, and the first has a healthy spare, which is process 1.
type accusationRound struct {
	offence spares.Offence
	// framed are the processes accused by every faulty slot.
	framed spares.Set
	// witnesses is how many healthy slots accuse process 0, the faulty r1.
	witnesses int
}

func (c accusationRound) accusations(g mostly.Group, into []spares.Accusations) []spares.Accusations {
	clear(into)
	for slot := range g.Tolerate {
		into[slot][c.offence] = c.framed
	}
	for witness := range c.witnesses {
		into[g.Tolerate+witness][c.offence] = 1
	}
	return into
}

// rosterKeepsTheHealthy explores every roster that can be reached while r1 is
// cut off, replaced and taken back, and the faulty slots accuse whom they like.
func rosterKeepsTheHealthy(s *search, g mostly.Group) finding {
	incarnations := slices.Repeat([]int{1}, g.Slots)
	incarnations[0]++
	layout := spares.NewLayout(g.Tolerate, incarnations)
	roster, accusations := spares.NewRoster(layout, shortRules), make([]spares.Accusations, g.Slots)
	histories := map[string][]accusationRound{roster.Encode(): nil}
	for queue := []string{roster.Encode()}; len(queue) > 0; queue = queue[1:] {
		if !roster.Decode(queue[0]) || roster.Encode() != queue[0] {
			return finding{Summary: "a roster does not survive Encode and Decode", Unexpected: true}
		}
		for a := range s.Adversaries() {
			c := accusationRound{
				offence:   spares.TwoFaced + spares.Offence(a.Choose(len(offenceNames)-1)),
				framed:    spares.Set(a.Choose(1 << layout.Processes())),
				witnesses: a.Choose(g.Quorum() + 1),
			}
			roster.Decode(queue[0])
			active := roster.Active()
			roster.Advance(c.accusations(g, accusations))
			if victim := wronged(layout, roster, active); victim >= 0 {
				return finding{Counterexample: describeAccusations(layout, append(histories[queue[0]], c), victim, roster)}
			}
			next := roster.Encode()
			if _, seen := histories[next]; !seen {
				histories[next], queue = append(slices.Clip(histories[queue[0]]), c), append(queue, next)
			}
		}
	}
	return finding{Summary: thousands(len(histories)) + " rosters"}
}

// wronged returns a healthy process that has a mark on its record or is no longer active, or -1.
func wronged(layout *spares.Layout, roster *spares.Roster, active spares.Set) int {
	replaced := active &^ roster.Active()
	for process := range layout.Processes() {
		healthy := process == 1 || layout.SlotOf(process) >= layout.Tolerate
		if healthy && (roster.Standing(process) != spares.Standing{} || roster.Doubted(process) || replaced.Has(process)) {
			return process
		}
	}
	return -1
}

func describeAccusations(layout *spares.Layout, history []accusationRound, victim int, roster *spares.Roster) []string {
	lines := []string{fmt.Sprintf("Faulty: %s. The spare r1-s1 is healthy.", replicas(members(1<<layout.Tolerate-1)))}
	for period, c := range history {
		lines = append(lines, fmt.Sprintf("Period %d: the faulty accuse %s of %s, and %d healthy slots accuse r1 of it.",
			period+1, processNames(layout, members(c.framed)), offenceNames[c.offence], c.witnesses))
	}
	return append(lines, fmt.Sprintf("The healthy %s now has the record %+v; active: %t; quarantined: %t.",
		processName(layout, victim), roster.Standing(victim), roster.Active().Has(victim), roster.Doubted(victim)))
}
