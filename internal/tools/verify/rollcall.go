package verify

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ballast-control/ballast/spares"
)

// mostCalled bounds the processes of a roll call that is explored.
const mostCalled = 8

// caller is one healthy process in a roll call, and what it says in the next round.
type caller struct {
	call spares.RollCall
	says spares.Seats
}

// assembly is the state of all healthy processes between two rounds, with a way to get there.
type assembly struct {
	callers [mostCalled]caller
	// lies holds what each process heard from the faulty ones in the round before.
	lies   [mostCalled][]spares.Seats
	before *assembly
}

// unheard is the lie of saying nothing at all.
const unheard spares.Seats = "unheard"

// rollCalls explores roll calls of four slots, with some incarnations of one faulty.
type rollCalls struct {
	search          *Search
	layout          *spares.Layout
	seatings        []spares.Seats
	faulty, healthy []int
}

// rollCall returns a check of a group with the given number of spares in each slot.
func rollCall(reserves ...int) Check {
	var incarnations []int
	for _, count := range reserves {
		incarnations = append(incarnations, 1+count)
	}
	layout := spares.NewLayout(1, incarnations)
	return Check{Size: fmt.Sprintf("n=%d, spares %v", layout.Slots, reserves), Run: func(s *Search) Finding {
		r := &rollCalls{search: s, layout: layout}
		for a := range adversaries {
			var seats []byte
			for _, count := range incarnations {
				seats = append(seats, byte(a.Choose(count)))
			}
			r.seatings = append(r.seatings, spares.Seats(seats))
		}
		for faulty := spares.Set(1); faulty <= layout.Everyone(); faulty++ {
			if layout.SlotsOf(faulty).Len() > 1 {
				continue
			}
			r.faulty, r.healthy = members(faulty), members(layout.Everyone()&^faulty)
			if lines := r.explore(); lines != nil {
				return Finding{Counterexample: lines}
			}
		}
		return Finding{}
	}}
}

func (r *rollCalls) explore() []string {
	var starts []*assembly
	for a := range adversaries {
		starts = append(starts, r.begin(func() spares.Seats { return Pick(a, r.seatings) }))
	}
	// The first two rounds do not depend on the period, so they serve for every king.
	proposed := r.propose(starts)
	for period := range int64(r.layout.Slots) {
		for _, end := range r.crown(r.propose(r.crown(proposed, period)), period+1) {
			if !r.allHold(end, end.callers[r.healthy[0]].says) {
				return r.tell(end, period, "After t+1 periods, they still differ.")
			}
		}
		for _, seats := range r.seatings {
			for _, end := range r.crown(r.propose([]*assembly{r.begin(func() spares.Seats { return seats })}), period) {
				if !r.allHold(end, seats) {
					return r.tell(end, period, "They had agreed, and did not keep their seats.")
				}
			}
		}
	}
	return nil
}

func (r *rollCalls) allHold(a *assembly, seats spares.Seats) bool {
	return !slices.ContainsFunc(r.healthy, func(process int) bool { return a.callers[process].says != seats })
}

func (r *rollCalls) begin(seats func() spares.Seats) *assembly {
	start := new(assembly)
	for _, process := range r.healthy {
		c := &start.callers[process]
		c.call, c.says = *spares.NewRollCall(r.layout), seats()
		c.call.Begin(c.says)
	}
	return start
}

func (r *rollCalls) propose(from []*assembly) []*assembly {
	return r.round(r.round(from, (*spares.RollCall).Announced), func(c *spares.RollCall, said []spares.Seats, heard spares.Set) spares.Seats {
		c.Proposed(said, heard)
		return c.Seats()
	})
}

// crown ends a period, and begins the next with the seats that it settled.
func (r *rollCalls) crown(from []*assembly, period int64) []*assembly {
	return r.round(from, func(c *spares.RollCall, said []spares.Seats, heard spares.Set) spares.Seats {
		c.Crowned(period, said, heard)
		c.Begin(c.Seats())
		return c.Seats()
	})
}

type hearing func(*spares.RollCall, []spares.Seats, spares.Set) spares.Seats

// round returns every assembly that one round can make of those given.
func (r *rollCalls) round(from []*assembly, hear hearing) (to []*assembly) {
	seen := map[[mostCalled]caller]bool{}
	for _, before := range from {
		var callers [mostCalled][]caller
		var lies [mostCalled][][]spares.Seats
		for _, process := range r.healthy {
			callers[process], lies[process] = r.hearAll(before, process, hear)
		}
		for a := range adversaries {
			next := assembly{before: before}
			for _, process := range r.healthy {
				at := a.Choose(len(callers[process]))
				next.callers[process], next.lies[process] = callers[process][at], lies[process][at]
			}
			if !seen[next.callers] {
				seen[next.callers], to = true, append(to, new(next))
			}
		}
	}
	return to
}

// hearAll returns each state that the faulty can bring one process to, and a lie that does it.
func (r *rollCalls) hearAll(before *assembly, process int, hear hearing) (callers []caller, lies [][]spares.Seats) {
	options := append([]spares.Seats{unheard, ""}, r.seatings...)
	said, lie, c := make([]spares.Seats, r.layout.Processes()), make([]spares.Seats, len(r.faulty)), new(caller)
	for _, speaker := range r.healthy {
		said[speaker] = before.callers[speaker].says
	}
	for a := range r.search.Adversaries() {
		heard := r.layout.Everyone()
		for i, liar := range r.faulty {
			lie[i] = Pick(a, options)
			if said[liar] = lie[i]; lie[i] == unheard {
				heard &^= spares.Set(0).With(liar)
			}
		}
		*c = before.callers[process]
		if c.says = hear(&c.call, said, heard); !slices.Contains(callers, *c) {
			callers, lies = append(callers, *c), append(lies, slices.Clone(lie))
		}
	}
	return callers, lies
}

func (r *rollCalls) tell(end *assembly, period int64, ending string) []string {
	var run []*assembly
	for a := end; a != nil; a = a.before {
		run = slices.Insert(run, 0, a)
	}
	lines := []string{fmt.Sprintf("Faulty: %s. Seats give each slot's incarnation.", processNames(r.layout, r.faulty))}
	for i, a := range run {
		if i > 0 {
			lies := list(r.healthy, func(process int) string {
				return tellSeats(a.lies[process]...) + " to " + processName(r.layout, process)
			})
			lines = append(lines, fmt.Sprintf("  The faulty say %s.", lies))
		}
		says := list(r.healthy, func(process int) string {
			return processName(r.layout, process) + " " + tellSeats(a.callers[process].says)
		})
		if a == end {
			return append(lines, fmt.Sprintf("Settled: %s. %s", says, ending))
		}
		lines = append(lines, fmt.Sprintf("Period %d, round %d: the healthy say %s.", period+int64(i/3), i%3+1, says))
	}
	return lines
}

func tellSeats(all ...spares.Seats) string {
	var parts []string
	for _, seats := range all {
		if seats == unheard {
			parts = append(parts, "nothing")
		} else {
			parts = append(parts, fmt.Sprintf("%d", []byte(seats)))
		}
	}
	return strings.Join(parts, " and ")
}
