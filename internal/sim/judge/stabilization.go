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

// watchRecovery times the way back to identical state. A relapse within the limit
// counts as not having been back yet.
func (o *Observer) watchRecovery(p *Period, identical bool) {
	took := p.Number - o.upset + 1
	if o.settled && (identical || took > RecoveryLimitPeriods) {
		return
	}
	if o.settled = identical; !o.corrupted {
		return
	}
	o.report.RecoveryPeriods = max(o.report.RecoveryPeriods, took)
	if identical {
		o.tell(p.Number, "the corrupted state is repaired: all healthy replicas hold identical state again after "+status.Count(took, "period"))
	} else if took == RecoveryLimitPeriods {
		o.breach(p, status.Stabilization, fmt.Sprintf("the healthy replicas still differ %d periods after a corruption", took))
	}
}

// watchClosure holds the group to identical state at all other times too: after its
// start, after more than t faults, and long after a corruption.
func (o *Observer) watchClosure(p *Period, identical bool) {
	if identical || p.Corrupted || o.beyond || p.Stalled {
		o.apartPeriods = 0
	}
	if identical || o.beyond || p.Stalled {
		return
	}
	o.apartPeriods++
	switch {
	case o.recovering(p):
	case o.apartPeriods == RecoveryLimitPeriods+1:
		o.breach(p, status.Stabilization, fmt.Sprintf("the healthy replicas have differed for more than %d periods", RecoveryLimitPeriods))
	case o.apartPeriods == 1 && p.Truth != nil && !holdIdenticalState(p, o.group.Layout().Everyone()&^o.ailing):
		// On a real machine, a frame between healthy replicas may have been late.
		o.breach(p, status.Stabilization, "the healthy replicas no longer hold identical state")
	}
}

// watchProbation times each healthy process's way back into the roster.
func (o *Observer) watchProbation(p *Period, healthy spares.Set) {
	if p.Truth != nil && p.Truth.RosterKnown {
		o.out, o.halted = p.Truth.Out, p.Truth.Halted
	}
	layout := o.group.Layout()
	filled := layout.SlotsOf(o.active)
	for process := range o.waitedPeriods {
		waited := &o.waitedPeriods[process]
		// A slot is vacant only while none of its processes is in good standing.
		out := o.out.Has(process) || !filled.Has(layout.SlotOf(process))
		if !out || !healthy.Has(process) || p.Corrupted || o.beyond {
			*waited = 0
			continue
		}
		if *waited++; !o.recovering(p) {
			o.report.ReturnPeriods = max(o.report.ReturnPeriods, *waited)
		}
		if *waited == ReturnLimitPeriods+1 {
			o.breach(p, status.Stabilization, o.group.IDs()[process]+" is healthy and still off the roster after the longest probation")
		}
	}
}
