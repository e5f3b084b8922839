package spares

import "slices"

// Rules set how patient the roster is.
type Rules struct {
	// AbsentPeriods is how many periods running a process may be missed before
	// it is replaced.
	AbsentPeriods int
	// GatheringPeriods is how long a new roster holds no absence against anyone,
	// since processes never start at quite the same time.
	GatheringPeriods uint8
	// ProbationPeriods is the first probation. It doubles with each relapse, up
	// to LongestProbationPeriods, which must fit 16 bits.
	ProbationPeriods        int
	LongestProbationPeriods int
	// Lenient lets an active replica that is cut off, and has no spare, vote after each
	// period in which it behaved. A group of 2t+1 needs every healthy vote, and cannot wait
	// out a probation.
	Lenient bool
}

const (
	demeritLimit = 10000
	// A clean period removes only a few demerits, so that a process which offends in
	// every other period is cut off too.
	demeritDrain = demeritLimit / 100
	// A healthy replica that missed a sensor's message follows the group within
	// three periods.
	falseReadingPeriods = 5
	// A disagreement leaves healthy replicas with different states, so this has to
	// outlast the longest run of disagreements that liars can cause.
	wrongStatePeriods = 40
)

func (r Rules) probation(relapses uint8) uint16 {
	return uint16(min(r.ProbationPeriods<<(max(relapses, 1)-1), r.LongestProbationPeriods))
}

// mostRelapses is the count at which probation stops doubling.
func (r Rules) mostRelapses() uint8 {
	relapses := uint8(1)
	for r.ProbationPeriods > 0 && int(r.probation(relapses)) < r.LongestProbationPeriods {
		relapses++
	}
	return relapses
}

func (r Rules) demerits(offence Offence) int {
	periods := [offences]int{
		TwoFaced: 1, Absent: r.AbsentPeriods, FalseReadings: falseReadingPeriods, WrongState: wrongStatePeriods,
	}[offence]
	return (demeritLimit + periods - 1) / periods
}

// ChangeKind says what happened to a process.
type ChangeKind uint8

// The changes that Advance reports.
const (
	// Cut took Process off the roster for Offence.
	Cut ChangeKind = iota
	// Switched made Process the active replica in place of Replaced.
	Switched
	// Returned ended the probation of Process.
	Returned
	// Recalled ended it early, because more than t slots were vacant.
	Recalled
)

// Change is one step in the roster's history.
type Change struct {
	Kind     ChangeKind
	Process  int
	Replaced int
	Offence  Offence
	// Accusers are the slots whose accusations led to a Cut.
	Accusers Set
}

// Advance moves the roster on by one period, given each slot's accusations,
// on which the healthy replicas must have agreed. An accusation counts when more
// than t slots make it.
//
// It also returns the processes that are cut off and that some slot accuses of equivocation.
// The caller drops its own suspicion of those, so that they can serve a clean probation.
func (r *Roster) Advance(accusations []Accusations) (changes []Change, recorded Set) {
	r.Correct()
	var blamed Set
	var buffer [8]Change
	cuts := buffer[:0]
	for process := range r.standings {
		accusers := r.upheld(accusations, process)
		if accusers != (Accusations{}) {
			blamed = blamed.With(process)
		}
		// An active replica that is present is cut off last, when it is known who else can fill the slots.
		switch change, due := r.review(process, accusers); {
		case due && change.Kind == Cut && r.member(r.layout.SlotOf(process)) == process && !r.standings[process].Missing:
			cuts = append(cuts, change)
		case due:
			changes = r.apply(changes, change)
		}
		if accusers[TwoFaced] != 0 {
			r.quarantine(process)
		}
	}
	for _, cut := range cuts {
		if !r.indispensable(cut.Process, blamed) {
			changes = r.apply(changes, cut)
		}
	}
	for slot := range r.membership {
		changes = r.fill(changes, slot)
	}
	r.age = uint8(min(int(r.age)+1, int(r.rules.GatheringPeriods)))
	for _, a := range accusations {
		recorded |= a[TwoFaced]
	}
	for process, s := range r.standings {
		if s.Out == None {
			recorded &^= Set(0).With(process)
		}
	}
	return r.recall(changes, blamed), recorded & r.layout.Everyone()
}

// indispensable reports whether the group would have no quorum without a process, even if it
// took back all that behaved in this period. That means more than t faults, so the
// accusations may be false, and one suspect vote is better than no command at all.
func (r *Roster) indispensable(process int, blamed Set) bool {
	available := ^blamed
	for other, s := range r.standings {
		if s.Out == None && !s.Missing && other != process {
			available = available.With(other)
		}
	}
	slots := r.layout.SlotsOf(available)
	return !slots.Has(r.layout.SlotOf(process)) && slots.Len() < r.layout.Quorum()
}

// apply enters a cut or a return in a process's record.
func (r *Roster) apply(changes []Change, c Change) []Change {
	if s := &r.standings[c.Process]; c.Kind == Cut {
		s.Relapses = min(s.Relapses+1, r.rules.mostRelapses())
		s.Out, s.Demerits, s.WaitPeriods = c.Offence, 0, r.rules.probation(s.Relapses)
	} else {
		r.readmit(s)
	}
	return append(changes, c)
}

// upheld returns, for each offence, the slots that accuse a process of it, if
// they are more than t.
func (r *Roster) upheld(accusations []Accusations, process int) (accusers Accusations) {
	for offence := TwoFaced; offence < offences; offence++ {
		var slots Set
		for slot := range accusations {
			if accusations[slot][offence].Has(process) {
				slots = slots.With(slot)
			}
		}
		if slots.Len() > r.layout.Tolerate {
			accusers[offence] = slots
		}
	}
	return accusers
}

// review updates one record by the heaviest offence upheld, and returns any change that is due.
func (r *Roster) review(process int, accusers Accusations) (Change, bool) {
	s := &r.standings[process]
	if s.Missing = accusers[Absent] != 0; r.age < r.rules.GatheringPeriods {
		accusers[Absent] = 0
	}
	worst, demerits := None, 0
	for offence := TwoFaced; offence < offences; offence++ {
		if accusers[offence] != 0 && r.rules.demerits(offence) > demerits {
			worst, demerits = offence, r.rules.demerits(offence)
		}
	}
	if r.rules.Lenient {
		s.Upheld = worst
	}
	if worst == None {
		return Change{Kind: Returned, Process: process}, r.credit(s)
	}
	if total := int(s.Demerits) + demerits; total < demeritLimit {
		s.Demerits = uint16(total)
		return Change{}, false
	}
	if s.Out != None {
		s.Out, s.Demerits, s.WaitPeriods = worst, 0, r.rules.probation(s.Relapses)
		return Change{}, false
	}
	s.Demerits = demeritLimit - 1
	return Change{Kind: Cut, Process: process, Offence: worst, Accusers: accusers[worst]}, true
}

// credit counts a clean period, and reports whether it ends a probation.
func (r *Roster) credit(s *Standing) bool {
	s.Demerits -= min(s.Demerits, demeritDrain)
	s.WaitPeriods -= min(s.WaitPeriods, 1)
	switch {
	case s.WaitPeriods > 0:
	case s.Out != None:
		return true
	case s.Relapses > 1:
		s.Relapses, s.WaitPeriods = s.Relapses-1, uint16(r.rules.LongestProbationPeriods)
	default:
		s.Relapses = 0
	}
	return false
}

func (r *Roster) readmit(s *Standing) {
	s.Out, s.Demerits, s.WaitPeriods = None, 0, uint16(r.rules.LongestProbationPeriods)
}

func (r *Roster) quarantine(process int) {
	slot := r.layout.SlotOf(process)
	if r.caught = r.caught.With(process); r.member(slot) != process {
		return
	}
	at := slices.Index(r.quarantined, byte(slot+1))
	if at < 0 {
		at = len(r.quarantined) - 1
	}
	if at >= 0 {
		copy(r.quarantined[1:at+1], r.quarantined[:at])
		r.quarantined[0] = byte(slot + 1)
	}
}

// fill makes the first of a slot's line-up its active replica.
func (r *Roster) fill(changes []Change, slot int) []Change {
	var buffer [MaxProcesses]int
	lineUp, member := r.LineUp(buffer[:0], slot), r.member(slot)
	if len(lineUp) == 0 || lineUp[0] == member {
		return changes
	}
	r.membership[slot] = byte(lineUp[0] - r.layout.first[slot])
	return append(changes, Change{Kind: Switched, Process: lineUp[0], Replaced: member})
}

// recall is the corrector for more than t vacant slots, which at most t faults
// cannot explain: it takes back processes that behaved in this period.
func (r *Roster) recall(changes []Change, blamed Set) []Change {
	for slot := range r.membership {
		active := r.Active()
		if active.Len() >= r.layout.Quorum() {
			break
		}
		process := r.layout.firstAmong(slot, int(r.membership[slot]), ^blamed)
		if process >= 0 && !active.Has(r.member(slot)) {
			r.readmit(&r.standings[process])
			changes = r.fill(append(changes, Change{Kind: Recalled, Process: process}), slot)
		}
	}
	return changes
}
