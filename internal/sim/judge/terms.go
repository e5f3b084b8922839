package judge

import (
	"fmt"

	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/spares"
)

// terms says which of the promises apply to a period. Each of its times is the first
// period in which that no longer holds.
type terms struct {
	// faulty are the faulty processes of the latest periods, latest first, and lasting
	// those of them with a lasting fault.
	faulty, lasting [blamePeriods + 1]spares.Set
	// healthy are those that were not faulty in this period or the last, and recentlyFaulty
	// those that are still within their time to stabilize.
	healthy, recentlyFaulty spares.Set
	faultyUntil             []int64 // by process
	// A process whose memory was overwritten counts as faulty until shakenUntil, while
	// that leaves at most t slots faulty. If not, the whole group has to recover.
	shaken      spares.Set
	shakenUntil []int64
	// lastForged is shakenUntil of the latest process that was forged.
	lastForged int64
	// forgedIn holds the last period in which each process was, if any.
	forgedIn map[int]int64
	// startingUntil, forgedUntil and restartingUntil end the time that the group has to
	// recover from its start, from a forged state, and from a corruption.
	startingUntil, forgedUntil, restartingUntil int64
	// beyond says that more than t slots are faulty, or that a fault is beyond the model.
	beyond      bool
	beyondUntil int64
	// outvotedUntil ends the time in which faulty processes may have anything voted.
	outvotedUntil int64
	// outvoted says that they still have their faults, and falsified that these may
	// reach the group's state too.
	outvoted, falsified bool
	// voterlessUntil ends the time in which no voter may be ready.
	voterlessUntil int64
	// stall excuses every breach until stalledUntil.
	stall        string
	stalledUntil int64
	outOfStep    bool
}

// recovering reports whether the group may still be getting over its start or overwritten memory.
func (t *terms) recovering(p *Period) bool { return t.unsettled(p) || p.Number < t.restartingUntil }

// unsettled reports whether the group's state may still be anything.
func (t *terms) unsettled(p *Period) bool { return p.Number < max(t.startingUntil, t.forgedUntil) }

// setTerms takes a period's faults.
func (j *Judge) setTerms(p *Period) {
	layout := j.group.Layout()
	j.noteStall(p)
	if p.voterDown() {
		j.voterlessUntil = p.Number + 1 + voterStartPeriods
	}
	// A voter that has lost its memory, and has no disk, cannot tell the group from replaced liars.
	if p.Truth != nil && p.Truth.NoDisks && (p.voterDown() || p.Striking.Voter(fault.Corrupt)) {
		j.tolerance.forget(p.Number)
	}
	// Nor can a new group tell lying spares in more than t slots from a group that was there before it.
	if !j.hasVoted && layout.SlotsOf(p.liars()).Len() > layout.Tolerate {
		j.tolerance.forget(p.Number)
	}
	copy(j.faulty[1:], j.faulty[:])
	copy(j.lasting[1:], j.lasting[:])
	j.lasting[0] = p.Faulty
	j.tolerance.take(p, p.Faulty)
	j.shaken = j.shake(p)
	j.faulty[0] = p.Faulty | j.shaken
	// A process whose fault has just cleared needs a period to catch up.
	j.healthy, j.recentlyFaulty = layout.Everyone()&^(j.faulty[0]|j.faulty[1]), 0
	for process := range j.faultyUntil {
		if j.faulty[0].Has(process) {
			j.faultyUntil[process] = p.Number + 1
		}
		if until := j.faultyUntil[process]; until > 0 && p.Number < until+RecoveryLimitPeriods {
			j.recentlyFaulty = j.recentlyFaulty.With(process)
		}
	}
	j.countFaults(p)
}

func (j *Judge) noteStall(p *Period) {
	// Clocks that fall out of step are excused once, and not for as long as they stay so.
	outOfStep := p.Truth != nil && p.Truth.OutOfStep
	if outOfStep && !j.outOfStep {
		j.stalledUntil, j.stall = p.Number+1+blamePeriods, excuseClockStep
	}
	if j.outOfStep = outOfStep; p.Stalled {
		j.stalledUntil, j.stall = p.Number+1+blamePeriods, excuseStall
	}
	if p.Number < j.stalledUntil {
		for process := range j.faultyUntil {
			j.tolerance.blame(process, p.Number, true)
		}
	}
	// A live group has had a past of its own.
	if p.Stalled || p.Number == 0 && p.Truth == nil {
		j.tolerance.forget(p.Number)
	}
}

// shake takes the faults that overwrite memory, and returns the processes that count
// as faulty because of them.
func (j *Judge) shake(p *Period) (shaken spares.Set) {
	corrupted, forged := p.Striking.Processes(fault.Corrupt), p.Striking.Processes(fault.Forge)
	anyForged := false
	for process := range j.shakenUntil {
		until := &j.shakenUntil[process]
		if corrupted.Has(process) {
			*until = max(*until, p.Number+restartPeriods)
		}
		if forged.Has(process) {
			*until, j.lastForged, j.forgedIn[process] = p.Number+RecoveryLimitPeriods, p.Number+RecoveryLimitPeriods, p.Number
		}
		if forged != 0 {
			j.tolerance.suspect(process, p.Number)
		}
		if p.Number < *until {
			shaken, anyForged = shaken.With(process), anyForged || *until <= j.lastForged
			j.tolerance.blame(process, p.Number, *until <= j.lastForged)
		}
	}
	if p.Striking.Voter(fault.Corrupt) {
		j.voterlessUntil = max(j.voterlessUntil, p.Number+1+voterStartPeriods)
	}
	tooMany := shaken != 0 && j.tolerance.exceeds(shaken|p.Faulty|j.faulty[1]|j.faulty[2])
	// A process that was forged may do anything, which a milder model need not mask. One that was
	// corrupted may say a second thing in a round, which with another fault some peers get first.
	erratic := forged | corrupted&p.Faulty&^p.Crashed
	tooMany = tooMany || erratic != 0 && !j.plan.Covers.Covers(faultmodel.Any)
	switch {
	case tooMany && anyForged || p.Striking.Voter(fault.Forge):
		j.forgedUntil = p.Number + RecoveryLimitPeriods
		j.tolerance.distrust(p.Number)
	case tooMany:
		j.restartingUntil = p.Number + RestartLimitPeriods
		j.tolerance.forget(p.Number)
	default:
		return shaken
	}
	clear(j.shakenUntil)
	j.faulty = j.lasting
	return 0
}

// countFaults finds out whether the faults are more, or worse, than the group can mask.
func (j *Judge) countFaults(p *Period) {
	t, layout := &j.tolerance, j.group.Layout()
	uncovered := !j.plan.Covers.Covers(p.Lasting.Class())
	impaired := ^j.healthy
	if j.plan.Runs != nil {
		// A group of 2t+1 has no vote to spare while the accusations of a fault are still on their way.
		impaired |= j.faulty[2] | j.faulty[3]
	}
	if t.exceeds(impaired) && !j.beyond {
		t.forget(p.Number)
	} else if j.beyond && j.lasting[1]&^p.Faulty&t.mayHold != 0 {
		t.gatheredFrom = p.Number + gatheringPeriods(t.period) // those that return may bring a new roster
	}
	helpless := uncovered || t.helpless()
	if helpless && t.unruly != 0 {
		t.distrust(p.Number)
	} else if helpless {
		t.forget(p.Number)
	}
	t.advance(p, helpless || j.recovering(p) && p.Number >= j.startingUntil)
	slots := t.slotsHeldBy(impaired)
	beyond := slots > layout.Tolerate || uncovered
	if beyond {
		j.report.BeyondTolerance++
		j.beyondUntil = p.Number + 1 + RecoveryLimitPeriods
	}
	if uncovered && !j.beyond {
		j.tell(p.Number, "a fault is beyond the model "+j.plan.Name+", so the group need not mask it")
	} else if beyond && !j.beyond && !p.Stalled {
		j.tell(p.Number, fmt.Sprintf("%d slots may be faulty, more than the %d that the group can mask", slots, layout.Tolerate))
	}
	j.beyond = beyond
	// Wrong clocks can take the group's time with them. A group of 2t+1 that is short
	// of slots assumes that the remaining ones are healthy.
	outvoters := p.liars() | p.Lasting.Processes(fault.Clock)&^p.Crashed
	if j.plan.Runs != nil {
		outvoters = p.Faulty &^ p.Crashed
	}
	prevail := func(processes spares.Set) bool {
		return p.Number < j.beyondUntil && (t.exceeds(processes) || j.plan.Runs != nil && processes&t.mayHold != 0)
	}
	j.outvoted = prevail(outvoters)
	// In an agreement of three rounds or more, one liar can win the votes that too many others are absent
	// from. A quorum of wrong clocks runs the laws too, at a time of its own.
	falsifiers := p.Lasting.Processes(fault.Lie, fault.Equivocate, fault.Usurp, fault.Slander, fault.Babble) &^ p.Crashed
	j.falsified = j.outvoted && falsifiers != 0 || beyond && layout.Tolerate > 1 && falsifiers&t.mayHold != 0 ||
		layout.SlotsOf(p.Lasting.Processes(fault.Clock)&^p.Crashed).Len() >= layout.Quorum() && t.exceeds(p.Lasting.Processes(fault.Clock))
	if j.outvoted {
		j.outvotedUntil = p.Number + 1 + RecoveryLimitPeriods
	}
}

// exemption returns why the group need not mask its faults in a period, or "". It has
// recovered if its healthy replicas hold identical state again.
func (j *Judge) exemption(p *Period, recovered bool) string {
	switch {
	case p.Number < j.beyondUntil:
		return exemptBeyond
	case recovered:
		return ""
	case p.Number < j.forgedUntil:
		return exemptForged
	case p.Number < j.startingUntil:
		return exemptStart
	case p.Number < j.restartingUntil:
		return exemptRestart
	}
	return ""
}
