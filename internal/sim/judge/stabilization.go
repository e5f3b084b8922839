package judge

import (
	"fmt"
	"slices"

	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/spares"
)

// recovery is the group's way back to identical state.
type recovery struct {
	// from is the period in which memory was last overwritten, or that of the start.
	from        int64
	overwritten bool
	// settled says that the healthy replicas have held identical state since.
	settled bool
	// untoldPeriods is how long the latest recovery took, until that has been told.
	untoldPeriods int64
	// apartPeriods is how long the healthy replicas have not held identical state.
	apartPeriods int64
}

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

// noteRecovery reports whether all processes without a lasting fault hold identical state.
// A voter that was struck too has to vote again, but a later restart of it is no relapse.
func (j *Judge) noteRecovery(p *Period) (identical bool) {
	r := &j.recovery
	if p.Corrupted {
		r.from, r.overwritten, r.settled = p.Number, true, false
	}
	voting := slices.ContainsFunc(p.Decisions, isVoted) || p.Stalled || p.voterDown() || r.settled && p.Number < j.voterlessUntil
	// One whose lasting fault has just ended has its own time to stabilize.
	layout, due := j.group.Layout(), j.healthy|j.shaken&^p.Faulty
	if rest := due &^ (j.lasting[1] | j.lasting[2] | j.lasting[3]); layout.SlotsOf(rest).Len() >= layout.Quorum() {
		due = rest
	}
	return holdIdenticalState(p, due) && (!r.overwritten || p.Number >= r.from+RecoveryLimitPeriods || voting)
}

// watchRecovery times the way back to identical state. If the replicas differ again within
// the limit, the recovery counts as not yet finished. So it is told of only after the limit.
func (j *Judge) watchRecovery(p *Period, identical bool) {
	r := &j.recovery
	took := p.Number - r.from + 1
	if !r.settled || !identical && took <= RecoveryLimitPeriods {
		// There is nothing to time while the group need not recover.
		if r.settled = identical; r.overwritten && r.from >= j.beyondUntil {
			j.report.RecoveryPeriods, r.untoldPeriods = max(j.report.RecoveryPeriods, took), took
		}
	}
	switch {
	case r.settled && r.untoldPeriods > 0 && took >= RecoveryLimitPeriods:
		j.tell(r.from+r.untoldPeriods-1,
			"the corrupted state is repaired: all healthy replicas hold identical state again after "+status.Count(r.untoldPeriods, "period"))
		r.untoldPeriods = 0
	case !r.settled && r.overwritten && took == RecoveryLimitPeriods && p.Number >= j.voterlessUntil:
		what := "the healthy replicas still differ"
		if holdIdenticalState(p, j.healthy) {
			what = "no command is voted"
		}
		j.breach(p, status.Stabilization, fmt.Sprintf("%s %d periods after a corruption", what, took))
	}
}

// watchClosure holds the group to identical state at all other times too: after its
// start, after more than t faults, and long after a corruption.
func (j *Judge) watchClosure(p *Period, identical bool) {
	r := &j.recovery
	if identical || p.Corrupted || j.beyond || p.Stalled {
		r.apartPeriods = 0
	}
	if identical || j.beyond || p.Stalled {
		return
	}
	r.apartPeriods++
	switch {
	case j.recovering(p):
	case r.apartPeriods == RecoveryLimitPeriods+1:
		j.breach(p, status.Stabilization, fmt.Sprintf("the healthy replicas have differed for more than %d periods", RecoveryLimitPeriods))
	case p.Truth != nil && r.apartPeriods <= RecoveryLimitPeriods && j.differ(p):
		// On a real machine, a frame between healthy replicas may have been late.
		j.breach(p, status.Stabilization, "the healthy replicas no longer hold identical state")
	}
}

// differ reports whether those processes differ that have had their time to stabilize.
func (j *Judge) differ(p *Period) bool {
	stable := j.group.Layout().Everyone() &^ j.recentlyFaulty
	return stable != 0 && !holdIdenticalState(p, stable)
}
