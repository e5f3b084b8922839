package judge

import (
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/spares"
)

// tolerance works out which slots count as faulty, from the faults alone. It never
// looks at the group's roster, so a bug that seats a liar cannot excuse itself.
//
// A slot is faulty while a faulty process may rightly hold it. At first only the primary
// may. When a process may have been cut off, the next in line may hold its slot too.
// An offender loses that right once it must have been caught, if another process of
// its slot must be in good standing.
type tolerance struct {
	layout  *spares.Layout
	plan    faultmodel.Plan
	period  time.Duration
	records []processRecord
	// mayHold are the processes that may rightly hold their slots.
	mayHold spares.Set
	// mayBeOut are those that may rightly be off the roster.
	mayBeOut spares.Set
	// absent are the faulty processes that nobody hears, and unruly the other faulty ones.
	absent, unruly spares.Set
	// gatheredFrom is the first period in which absence must be held against a process.
	gatheredFrom int64
	// blindUntil ends the time in which the replicas may have had no reading to compare a liar's with.
	blindUntil int64
}

// processRecord is what the faults so far may have done to one process's standing.
// Each of its times is the first period in which that no longer applies.
type processRecord struct {
	// catchingUpUntil ends its time to stabilize after a fault.
	catchingUpUntil int64
	// suspectUntil ends any suspicion of equivocation that a healthy replica has of it.
	suspectUntil int64
	// outUntil ends its probation, which lasts for at most probationPeriods.
	outUntil, probationPeriods int64
	// relapseFrom is the earliest period in which it can be cut off again.
	relapseFrom int64
	// exposedPeriods is for how long the group has been able to catch it.
	exposedPeriods int64
}

func newTolerance(group *controller.Group, plan faultmodel.Plan) tolerance {
	layout := group.Layout()
	t := tolerance{layout: layout, plan: plan, period: group.Config().Period, records: make([]processRecord, layout.Processes())}
	t.forget(0)
	t.mayHold = 0
	for process := range t.records {
		if process == 0 || layout.SlotOf(process) != layout.SlotOf(process-1) {
			t.mayHold = t.mayHold.With(process)
		}
	}
	return t
}

// exceeds reports whether some processes may hold more than t slots.
func (t *tolerance) exceeds(processes spares.Set) bool {
	return t.slotsHeldBy(processes) > t.layout.Tolerate
}

func (t *tolerance) slotsHeldBy(processes spares.Set) int {
	return t.layout.SlotsOf(processes & t.mayHold).Len()
}

// helpless reports whether too few slots are left to replace anyone. The spare of an
// absent process speaks for its slot at once, but that of an unruly one does not. In a group of
// 2t+1, it speaks only once too many active replicas are absent, and none is unruly.
func (t *tolerance) helpless() bool {
	if t.plan.Runs != nil && t.unruly&t.mayHold != 0 && t.exceeds(t.absent|t.unruly) {
		return true
	}
	sound := t.layout.SlotsOf(t.layout.Everyone()&^(t.absent|t.unruly)) &^ t.layout.SlotsOf(t.unruly&t.mayHold)
	return sound.Len() < t.layout.Quorum()
}

// forget is for a group that may have lost its roster: any process may hold its slot
// again, and offenders have to be caught anew.
func (t *tolerance) forget(now int64) {
	t.mayHold, t.gatheredFrom = t.layout.Everyone(), now+gatheringPeriods(t.period)
	for process := range t.records {
		t.records[process].exposedPeriods = 0
	}
}

// distrust is for a group whose roster and suspicions may be anything.
func (t *tolerance) distrust(now int64) {
	t.forget(now)
	for process := range t.records {
		_, t.records[process].probationPeriods = Probations(t.period)
		t.blame(process, now, true)
	}
}

// blame notes that a process may be cut off for what it does in this period.
func (t *tolerance) blame(process int, now int64, suspicious bool) {
	t.records[process].catchingUpUntil = now + 1 + RecoveryLimitPeriods
	if suspicious {
		t.suspect(process, now)
	}
}

// suspect notes that a healthy replica may suspect a process. Only the default model
// keeps suspicions.
func (t *tolerance) suspect(process int, now int64) {
	lasts := suspicionPeriods(t.period)
	if t.layout.Tolerate == 1 {
		lasts = briefSuspicionPeriods
	}
	if t.plan.Runs == nil {
		t.records[process].suspectUntil = now + 1 + RecoveryLimitPeriods + lasts
	}
}

// take sorts the faulty processes of a period.
func (t *tolerance) take(p *Period, faulty spares.Set) {
	t.absent = p.Crashed
	for process := range t.records {
		if p.Faulty.Has(process) && p.Lasting.ClockError(process).Abs() > farClockPeriods*t.period {
			t.absent = t.absent.With(process)
		}
	}
	t.unruly = faulty &^ t.absent
	for process := range t.records {
		if faulty.Has(process) {
			t.blame(process, p.Number, !p.Crashed.Has(process))
		}
	}
}

// limit returns within how many periods a process must be caught, or zero if its faults
// need not be detected. It also says whether the process can still serve a probation. A colluder
// does so by behaving, and a liar can if the probation is shorter than the time to catch it.
func (t *tolerance) limit(p *Period, process int) (periods int64, returns bool) {
	probation, _ := Probations(t.period)
	switch {
	case t.absent.Has(process) && p.Number >= t.gatheredFrom:
		return absentPeriods(t.period), false
	case !p.Faulty.Has(process) || t.absent.Has(process) || p.untimely().Has(process):
		return 0, false
	case p.Lasting.Processes(fault.Lie, fault.Usurp).Has(process) && p.Number < t.blindUntil:
		return blindLyingPeriods, probation < blindLyingPeriods
	case p.Lasting.Processes(fault.Lie, fault.Usurp, fault.Equivocate).Has(process):
		return lyingPeriods, probation < lyingPeriods
	}
	// Under the other models a colluder gives its false value only to its allies. If those
	// are spares, which relay nothing, it does no more than skip a frame now and then.
	allies := p.Lasting.Processes(fault.Split)
	if allies.Has(process) && (t.plan.Runs == nil || allies.Len() == 1 || t.layout.Processes() == t.layout.Slots) {
		return colludingPeriods, true
	}
	return 0, false
}

// advance moves on by one period. If paused is set, the roster may have stood still.
func (t *tolerance) advance(p *Period, paused bool) {
	var caught, leaving spares.Set
	recalling := t.layout.SlotsOf(^t.mayBeOut).Len() < t.layout.Quorum()
	t.mayBeOut = 0
	for process := range t.records {
		r := &t.records[process]
		limit, returns := t.limit(p, process)
		if r.exposedPeriods++; limit == 0 || paused && r.exposedPeriods <= limit || returns && !t.mayHold.Has(process) {
			r.exposedPeriods = 0
		}
		if r.exposedPeriods > limit {
			if leaving = leaving.With(process); !returns {
				caught = caught.With(process)
			}
		}
		if recalling {
			r.relapseFrom = min(r.relapseFrom, p.Number+1) // it may be taken back early, and cut off again
		}
		if t.mayBeCut(process, p.Number) {
			r.cut(p.Number, t.period, caught.Has(process))
		} else if paused && p.Number < r.outUntil {
			r.outUntil++
		}
		if p.Number < r.outUntil {
			t.mayBeOut = t.mayBeOut.With(process)
		}
	}
	if t.layout.Processes() == t.layout.Slots {
		return
	}
	secure := t.secureSlots()
	for process := range t.records {
		for next := process; (t.mayHold & t.mayBeOut).Has(process); {
			if next = t.after(next); !caught.Has(next) {
				t.mayHold = t.mayHold.With(next)
			}
			if next == process || !t.mayBeOut.Has(next) {
				break
			}
		}
	}
	for process := range t.records {
		if leaving.Has(process) && secure.Has(t.layout.SlotOf(process)) {
			t.mayHold &^= spares.Set(0).With(process)
		}
	}
}

// mayBeCut reports whether a process is faulty, is catching up, or can be framed by
// the faulty ones together with a healthy replica that still suspects it.
func (t *tolerance) mayBeCut(process int, now int64) bool {
	r := &t.records[process]
	return now < r.catchingUpUntil || now < r.suspectUntil && t.unruly != 0
}

// cut assumes the worst of a period in which the process may be cut off. One that is
// off the roster already cannot relapse.
func (r *processRecord) cut(now int64, period time.Duration, alreadyOut bool) {
	if now >= r.relapseFrom && !alreadyOut {
		first, longest := Probations(period)
		r.probationPeriods = min(max(2*r.probationPeriods, first), longest)
		r.relapseFrom = now + r.probationPeriods
	}
	r.outUntil = now + r.probationPeriods + RecoveryLimitPeriods
}

// secureSlots returns the slots with a process that must be in good standing.
func (t *tolerance) secureSlots() spares.Set { return t.layout.SlotsOf(^t.mayBeOut) }

// after returns the next process in line for a slot, counting round.
func (t *tolerance) after(process int) int {
	slot := t.layout.SlotOf(process)
	if process+1 < len(t.records) && t.layout.SlotOf(process+1) == slot {
		return process + 1
	}
	for process > 0 && t.layout.SlotOf(process-1) == slot {
		process--
	}
	return process
}
