// Package spares keeps the roster: which process fills each slot of the group.
//
// A slot's incarnations are its primary and its spares. The package promises
// that, with at most t faulty slots,
//
//   - healthy replicas that switch to a spare at different times still stop
//     disagreeing ([Select], the repair of Zhao's Fig. 4.4),
//   - a process loses its place only on the word of a healthy replica, and gets
//     back in after a clean probation ([Roster]), and
//   - from any state, healthy processes come to listen to the same incarnations
//     within t+1 periods ([RollCall]).
package spares

import (
	"slices"

	"github.com/ballast-control/ballast/mostly"
)

// Echo is what one relayer says about one slot.
type Echo struct {
	// Incarnation is the place, in the slot's line-up, of the first process that
	// the relayer has not disconnected. Past the end of the line-up it is "halt".
	Incarnation int
	// Value is what the relayer heard from that process.
	Value string
}

// Select returns the value of a slot that has the given number of incarnations
// lined up, and the incarnation that it came from.
//
// Fig. 4.4 as printed counts the echoes that name a later incarnation against
// the threshold of an earlier one, and can then disagree for ever. This votes on
// one incarnation at a time, and takes such an echo as the "halt" that it is.
func Select(g mostly.Group, incarnations int, echoes []Echo) (value string, incarnation int) {
	var buffer [MaxProcesses]mostly.Echo
	for incarnation = range incarnations {
		about := buffer[:0]
		for _, echo := range echoes {
			if echo.Incarnation >= incarnation {
				about = append(about, mostly.Echo{Halt: echo.Incarnation > incarnation, Value: echo.Value})
			}
		}
		if value, disconnected := g.Select(about); !disconnected {
			return value, incarnation
		}
	}
	return mostly.Absent, incarnations
}

// Select returns a slot's value, given one relayer's echoes from each slot that was
// heard. Quarantined says that it may be from a process that [Roster.Doubted] names.
func (r *Roster) Select(slot int, relayers []mostly.Echoes) (value string, quarantined bool) {
	var lineUpBuffer [8]int
	var echoBuffer [MaxProcesses]Echo
	lineUp, echoes := r.LineUp(lineUpBuffer[:0], slot), echoBuffer[:0]
	for _, relayer := range relayers {
		if relayer.Slot == slot {
			continue
		}
		echo := Echo{Incarnation: len(lineUp)}
		if at := slices.IndexFunc(lineUp, func(process int) bool { return !relayer.Halted.Has(process) }); at >= 0 {
			echo = Echo{Incarnation: at, Value: relayer.Heard[lineUp[at]]}
		}
		echoes = append(echoes, echo)
	}
	value, incarnation := Select(r.layout.Group, len(lineUp), echoes)
	// While only some replicas have moved on to the spare of a quarantined primary, its
	// value counts as quarantined too, so that all of them treat the slot alike.
	return value, slices.ContainsFunc(lineUp[:min(incarnation+1, len(lineUp))], r.Doubted)
}
