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
// It also returns the processes whose equivocation is now on record. The caller
// drops its own suspicion of those, or they could never serve a clean probation.
func (r *Roster) Advance(accusations []Accusations) (changes []Change, recorded Set) {
	r.Correct()
	var blamed, sudden Set
	for process, s := range r.standings {
		accusers := r.upheld(accusations, process)
		if s.Out == None && !s.Suspected() && accusers[TwoFaced] != 0 {
			sudden = sudden.With(process)
		}
		if accusers != (Accusations{}) {
			blamed = blamed.With(process)
		}
		if change, changed := r.review(process, accusers); changed {
			changes = append(changes, change)
		}
		// One accuser is enough against a process that is cut off anyway. That accuser would
		// otherwise still suspect it after its probation, and help the next liar to frame it.
		suspected := slices.ContainsFunc(accusations, func(a Accusations) bool { return a[TwoFaced].Has(process) })
		if suspected && r.standings[process].Out != None {
			recorded = recorded.With(process)
			r.quarantine(process)
		}
	}
	for slot := range r.membership {
		changes = r.fill(changes, slot)
	}
	r.age = uint8(min(int(r.age)+1, int(r.rules.GatheringPeriods)))
	return r.reprieve(r.recall(changes, blamed), sudden), recorded
}

// reprieve undoes a first cut for equivocation if it would cost the quorum, since t liars
// and one healthy replica's old suspicion may have framed the process. That suspicion is
// cleared by the cut, so a process that is accused again in the next period stays out.
func (r *Roster) reprieve(changes []Change, sudden Set) []Change {
	first := len(changes)
	changes = r.recall(changes, ^sudden)
	for _, c := range changes[first:] {
		if c.Kind == Recalled {
			r.standings[c.Process].Demerits = demeritLimit / 2
		}
	}
	return changes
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

// review updates one record, by the heaviest offence upheld.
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
	wasIn := s.Out == None
	if wasIn {
		s.Relapses = min(s.Relapses+1, r.rules.mostRelapses())
	}
	s.Out, s.Demerits, s.WaitPeriods = worst, 0, r.rules.probation(s.Relapses)
	return Change{Kind: Cut, Process: process, Offence: worst, Accusers: accusers[worst]}, wasIn
}

// credit counts a clean period, and reports whether it ended a probation.
func (r *Roster) credit(s *Standing) bool {
	s.Demerits -= min(s.Demerits, demeritDrain)
	s.WaitPeriods -= min(s.WaitPeriods, 1)
	switch {
	case s.WaitPeriods > 0:
	case s.Out != None:
		r.readmit(s)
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
	at := slices.Index(r.quarantined, byte(process+1))
	if at < 0 {
		at = len(r.quarantined) - 1
	}
	if at >= 0 {
		copy(r.quarantined[1:at+1], r.quarantined[:at])
		r.quarantined[0] = byte(process + 1)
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
