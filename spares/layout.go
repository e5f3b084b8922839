package spares

import (
	"github.com/ballast-control/ballast/mostly"
)

// MaxProcesses bounds the replicas and spares of one group, so that a Set fits a word.
const MaxProcesses = 64

// Set is a set of process numbers, or of slot numbers.
type Set = mostly.Set

// Layout is the fixed shape of a group. Processes are numbered slot by slot,
// each primary followed by its spares.
type Layout struct {
	mostly.Group
	first  []int // first[slot] is the slot's primary; one more entry ends the last slot
	slotOf []int
}

// NewLayout lays out one slot for each entry of incarnations, which counts the
// slot's primary and spares. The caller keeps the total within MaxProcesses.
func NewLayout(tolerate int, incarnations []int) *Layout {
	l := &Layout{Group: mostly.Group{Slots: len(incarnations), Tolerate: tolerate}}
	for slot, count := range incarnations {
		l.first = append(l.first, len(l.slotOf))
		for range count {
			l.slotOf = append(l.slotOf, slot)
		}
	}
	l.first = append(l.first, len(l.slotOf))
	return l
}

// Processes is the number of replicas and spares.
func (l *Layout) Processes() int { return len(l.slotOf) }

// Everyone is the set of all processes.
func (l *Layout) Everyone() Set { return Set(1)<<uint(l.Processes()) - 1 }

// SlotOf returns the slot that a process belongs to.
func (l *Layout) SlotOf(process int) int { return l.slotOf[process] }

// SlotsOf returns the slots that the given processes belong to.
func (l *Layout) SlotsOf(processes Set) Set {
	var slots Set
	for process, slot := range l.slotOf {
		if processes.Has(process) {
			slots = slots.With(slot)
		}
	}
	return slots
}

func (l *Layout) incarnations(slot int) int { return l.first[slot+1] - l.first[slot] }

// incarnation counts round a slot's processes, so that any number names one.
func (l *Layout) incarnation(slot, number int) int {
	return l.first[slot] + number%l.incarnations(slot)
}

// Seats is a membership: which incarnation is each slot's active replica, one byte a slot.
type Seats string

func (l *Layout) legal(membership Seats) bool {
	if len(membership) != l.Slots {
		return false
	}
	for slot := range l.Slots {
		if int(membership[slot]) >= l.incarnations(slot) {
			return false
		}
	}
	return true
}

// Holder returns a slot's active replica in a membership, or -1 if that is not of this layout.
func (l *Layout) Holder(membership Seats, slot int) int {
	if !l.legal(membership) {
		return -1
	}
	return l.incarnation(slot, int(membership[slot]))
}

// SeatsOf returns the membership that makes the given processes active. A slot that has none of them gets its primary.
func (l *Layout) SeatsOf(processes Set) Seats {
	membership := make([]byte, l.Slots)
	for slot := range membership {
		membership[slot] = byte(max(l.firstAmong(slot, 0, processes)-l.first[slot], 0))
	}
	return Seats(membership)
}

// speakers returns, of the processes heard, the one that speaks for each slot under a membership.
func (l *Layout) speakers(membership Seats, heard Set) (speakers Set) {
	for slot := range l.Slots {
		if speaker := l.firstAmong(slot, int(membership[slot]), heard); speaker >= 0 {
			speakers = speakers.With(speaker)
		}
	}
	return speakers
}

func (l *Layout) primaries() Seats { return Seats(make([]byte, l.Slots)) }

// firstAmong returns the slot's first process in the set, counting round from
// the given incarnation, or -1.
func (l *Layout) firstAmong(slot, from int, among Set) int {
	for step := range l.incarnations(slot) {
		if process := l.incarnation(slot, from+step); among.Has(process) {
			return process
		}
	}
	return -1
}
