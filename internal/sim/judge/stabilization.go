package judge

import (
	"fmt"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/spares"
)

// ReturnLimitPeriods is how long a healthy process may be off the roster. Its
// probation cannot run before the group agrees on a roster, and on its last offence.
const ReturnLimitPeriods = RecoveryLimitPeriods + controller.LongestProbationPeriods

func holdIdenticalState(p *Period, healthy spares.Set) bool {
	var state uint64
	for process, s := range p.Summaries {
		if !healthy.Has(process) {
			continue
		}
		if s == nil || !s.Agreed || (state != 0 && s.State != state) {
			return false
		}
		state = s.State
	}
	return state != 0
}

// watchRecovery times the way back to identical state. If the replicas differ again within
// the limit, the recovery counts as not yet finished. So it is told of only after the limit.
func (j *Judge) watchRecovery(p *Period, identical bool) {
	took := p.Number - j.disturbedAt + 1
	if !j.settled || !identical && took <= RecoveryLimitPeriods {
		if j.settled = identical; j.corrupted {
			j.report.RecoveryPeriods, j.untoldRecovery = max(j.report.RecoveryPeriods, took), took
		}
	}
	switch {
	case j.settled && j.untoldRecovery > 0 && took >= RecoveryLimitPeriods:
		j.tell(j.disturbedAt+j.untoldRecovery-1,
			"the corrupted state is repaired: all healthy replicas hold identical state again after "+status.Count(j.untoldRecovery, "period"))
		j.untoldRecovery = 0
	case !j.settled && j.corrupted && took == RecoveryLimitPeriods:
		j.breach(p, status.Stabilization, fmt.Sprintf("the healthy replicas still differ %d periods after a corruption", took))
	}
}

// watchClosure holds the group to identical state at all other times too: after its
// start, after more than t faults, and long after a corruption.
func (j *Judge) watchClosure(p *Period, identical bool) {
	if identical || p.Corrupted || j.beyond || p.Stalled {
		j.apartPeriods = 0
	}
	if identical || j.beyond || p.Stalled {
		return
	}
	j.apartPeriods++
	switch {
	case j.recovering(p):
	case j.apartPeriods == RecoveryLimitPeriods+1:
		j.breach(p, status.Stabilization, fmt.Sprintf("the healthy replicas have differed for more than %d periods", RecoveryLimitPeriods))
	case j.apartPeriods == 1 && p.Truth != nil && !holdIdenticalState(p, j.group.Layout().Everyone()&^j.recentlyFaulty):
		// On a real machine, a frame between healthy replicas may have been late.
		j.breach(p, status.Stabilization, "the healthy replicas no longer hold identical state")
	}
}

// watchProbation times each healthy process's way back into the roster.
func (j *Judge) watchProbation(p *Period, healthy spares.Set) {
	if p.Truth != nil && p.Truth.RosterKnown {
		j.out, j.halted = p.Truth.Out, p.Truth.Halted
	}
	layout := j.group.Layout()
	filled := layout.SlotsOf(j.active)
	for process := range j.waitedPeriods {
		waited := &j.waitedPeriods[process]
		// A slot is vacant only while none of its processes is in good standing.
		out := j.out.Has(process) || !filled.Has(layout.SlotOf(process))
		if !out || !healthy.Has(process) || p.Corrupted || j.beyond {
			*waited = 0
			continue
		}
		if *waited++; !j.recovering(p) {
			j.report.ReturnPeriods = max(j.report.ReturnPeriods, *waited)
		}
		if *waited == ReturnLimitPeriods+1 {
			j.breach(p, status.Stabilization, j.group.IDs()[process]+" is healthy and still off the roster after the longest probation")
		}
	}
}
