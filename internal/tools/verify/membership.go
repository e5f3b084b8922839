package verify

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ballast-control/ballast/spares"
)

// maxParticipants bounds the processes of a membership agreement that is explored.
const maxParticipants = 8

// participant is one healthy process in a membership agreement, and what it says in the next round.
type participant struct {
	call spares.RollCall
	says spares.Seats
}

// globalState is the state of all healthy processes between two rounds, with a way to get there.
type globalState struct {
	participants [maxParticipants]participant
	// lies holds what each process heard from the faulty ones in the round before.
	lies   [maxParticipants][]spares.Seats
	before *globalState
}

// unheard is the lie of saying nothing at all.
const unheard spares.Seats = "unheard"

// membershipSearch explores the membership agreement (spares.RollCall) of four slots,
// in which some processes are faulty. A membership is a spares.Seats.
type membershipSearch struct {
	search          *search
	layout          *spares.Layout
	memberships     []spares.Seats
	faulty, healthy []int
	// arbiter and own are what each process is given to trust.
	arbiter, own spares.Seats
}

// membership returns a check of a group with the given number of spares in each slot. The
// play is given each set of faulty processes in turn, and returns a counterexample if it finds one.
func membership(play func(*membershipSearch, spares.Set) []string, spareCounts ...int) Check {
	var incarnations []int
	for _, count := range spareCounts {
		incarnations = append(incarnations, 1+count)
	}
	layout := spares.NewLayout(1, incarnations)
	return Check{Size: fmt.Sprintf("n=%d, spares %v", layout.Slots, spareCounts), Run: func(s *search) finding {
		r := &membershipSearch{search: s, layout: layout}
		for a := range adversaries {
			var active []byte
			for _, count := range incarnations {
				active = append(active, byte(a.Choose(count)))
			}
			r.memberships = append(r.memberships, spares.Seats(active))
		}
		for faulty := spares.Set(1); faulty < layout.Everyone(); faulty++ {
			r.faulty, r.healthy = members(faulty), members(layout.Everyone()&^faulty)
			if lines := play(r, faulty); lines != nil {
				return finding{Counterexample: lines}
			}
		}
		return finding{}
	}}
}

// converges plays from all memberships, with one faulty slot, and with each arbiter or none.
func converges(r *membershipSearch, faulty spares.Set) []string {
	if r.layout.SlotsOf(faulty).Len() > 1 {
		return nil
	}
	for _, r.arbiter = range append([]spares.Seats{""}, r.memberships...) {
		var starts []*globalState
		for a := range adversaries {
			starts = append(starts, r.begin(func() spares.Seats { return pick(a, r.memberships) }))
		}
		// The first two rounds do not depend on the period, so they serve for every king.
		proposed := r.propose(starts)
		for period := range int64(r.layout.Slots) {
			for _, end := range r.kingRound(r.propose(r.kingRound(proposed, period)), period+1) {
				if !r.allHold(end, end.participants[r.healthy[0]].says) {
					return r.describe(end, period, "After t+1 periods, they still differ.")
				}
			}
		}
		for _, active := range r.memberships {
			if lines := r.keeps(active); lines != nil {
				return lines
			}
		}
	}
	return nil
}

// withstands plays each membership that has at most one faulty active replica, however many
// other processes are faulty. With trusted set, it does so with and without the voter's word.
func withstands(trusted bool) func(*membershipSearch, spares.Set) []string {
	return func(r *membershipSearch, faulty spares.Set) []string {
		for _, active := range r.memberships {
			liars := 0
			for slot := range r.layout.Slots {
				if faulty.Has(r.layout.Holder(active, slot)) {
					liars++
				}
			}
			for _, r.arbiter = range []spares.Seats{"", active} {
				if r.own = active; !trusted {
					r.arbiter, r.own = "", ""
				}
				if liars > 1 {
					break
				}
				if lines := r.keeps(active); lines != nil {
					return lines
				}
			}
		}
		return nil
	}
}

// keeps plays one period under each king, from a membership that all hold.
func (r *membershipSearch) keeps(active spares.Seats) []string {
	proposed := r.propose([]*globalState{r.begin(func() spares.Seats { return active })})
	for period := range int64(r.layout.Slots) {
		for _, end := range r.kingRound(proposed, period) {
			if !r.allHold(end, active) {
				return r.describe(end, period, "They had agreed, and did not keep that membership.")
			}
		}
	}
	return nil
}

func (r *membershipSearch) allHold(a *globalState, active spares.Seats) bool {
	return !slices.ContainsFunc(r.healthy, func(process int) bool { return a.participants[process].says != active })
}

func (r *membershipSearch) begin(active func() spares.Seats) *globalState {
	start := new(globalState)
	for _, process := range r.healthy {
		c := &start.participants[process]
		c.call, c.says = *spares.NewRollCall(r.layout), active()
		c.call.Trust(r.arbiter, r.own)
		c.call.Begin(c.says)
	}
	return start
}

func (r *membershipSearch) propose(from []*globalState) []*globalState {
	return r.round(r.round(from, (*spares.RollCall).Announced), func(c *spares.RollCall, said []spares.Seats, heard spares.Set) spares.Seats {
		c.Proposed(said, heard)
		return c.Seats()
	})
}

// kingRound plays the king's round, which ends a period, and begins the next with the
// membership that it settled.
func (r *membershipSearch) kingRound(from []*globalState, period int64) []*globalState {
	return r.round(from, func(c *spares.RollCall, said []spares.Seats, heard spares.Set) spares.Seats {
		c.Crowned(period, said, heard)
		c.Begin(c.Seats())
		return c.Seats()
	})
}

type roundHandler func(*spares.RollCall, []spares.Seats, spares.Set) spares.Seats

// round returns every global state that one round can make of those given.
func (r *membershipSearch) round(from []*globalState, hear roundHandler) (to []*globalState) {
	seen := map[[maxParticipants]participant]bool{}
	for _, before := range from {
		var participants [maxParticipants][]participant
		var lies [maxParticipants][][]spares.Seats
		for _, process := range r.healthy {
			participants[process], lies[process] = r.hearAll(before, process, hear)
		}
		for a := range adversaries {
			next := globalState{before: before}
			for _, process := range r.healthy {
				at := a.Choose(len(participants[process]))
				next.participants[process], next.lies[process] = participants[process][at], lies[process][at]
			}
			if !seen[next.participants] {
				seen[next.participants], to = true, append(to, new(next))
			}
		}
	}
	return to
}

// hearAll returns each state that the faulty can bring one process to, and a lie that does it.
func (r *membershipSearch) hearAll(before *globalState, process int, hear roundHandler) (participants []participant, lies [][]spares.Seats) {
	options := append([]spares.Seats{unheard, ""}, r.memberships...)
	said, lie, c := make([]spares.Seats, r.layout.Processes()), make([]spares.Seats, len(r.faulty)), new(participant)
	for _, speaker := range r.healthy {
		said[speaker] = before.participants[speaker].says
	}
	for a := range r.search.Adversaries() {
		heard := r.layout.Everyone()
		for i, liar := range r.faulty {
			lie[i] = pick(a, options)
			if said[liar] = lie[i]; lie[i] == unheard {
				heard &^= spares.Set(0).With(liar)
			}
		}
		*c = before.participants[process]
		if c.says = hear(&c.call, said, heard); !slices.Contains(participants, *c) {
			participants, lies = append(participants, *c), append(lies, slices.Clone(lie))
		}
	}
	return participants, lies
}

func (r *membershipSearch) describe(end *globalState, period int64, ending string) []string {
	var run []*globalState
	for a := end; a != nil; a = a.before {
		run = slices.Insert(run, 0, a)
	}
	lines := []string{fmt.Sprintf("Faulty: %s. A membership lists each slot's active incarnation.", processNames(r.layout, r.faulty))}
	for i, a := range run {
		if i > 0 {
			lies := list(r.healthy, func(process int) string {
				return describeMemberships(a.lies[process]...) + " to " + processName(r.layout, process)
			})
			lines = append(lines, fmt.Sprintf("  The faulty say %s.", lies))
		}
		says := list(r.healthy, func(process int) string {
			return processName(r.layout, process) + " " + describeMemberships(a.participants[process].says)
		})
		if a == end {
			return append(lines, fmt.Sprintf("Settled: %s. %s", says, ending))
		}
		lines = append(lines, fmt.Sprintf("Period %d, round %d: the healthy say %s.", period+int64(i/3), i%3+1, says))
	}
	return lines
}

func describeMemberships(all ...spares.Seats) string {
	var parts []string
	for _, active := range all {
		if active == unheard {
			parts = append(parts, "nothing")
		} else {
			parts = append(parts, fmt.Sprintf("%d", []byte(active)))
		}
	}
	return strings.Join(parts, " and ")
}
