package judge

import (
	"fmt"
	"time"

	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/spares"
)

// The most disagreements that one faulty sender can cause if t > 1, from the table
// in docs/guarantees.md.
const (
	mostByConflict = 2
	mostBySilence  = 8
)

// allowance is the account of disagreements since the group last had no faulty
// process, or lost its records of them.
type allowance struct {
	used int64
	// senders counts the processes that have turned faulty.
	senders int64
	// silentPeriods adds up, over those, the periods in which their frames may have
	// reached some peers only.
	silentPeriods int64
}

func (a allowance) limit(group mostly.Group, period time.Duration) int64 {
	if a.silentPeriods == 0 {
		return a.senders * mostByConflict
	}
	return a.senders*mostBySilence + a.silentPeriods*int64(group.Slots-group.Tolerate)/suspicionPeriods(period)
}

// tooManyImpaired reports whether more than t slots are faulty, counting those of processes
// that are healthy again but still rightly cut off or suspected. A vacancy lets liars keep
// their slots, and a suspicion lets t relayers split the vote on the suspect.
func (j *Judge) tooManyImpaired(p *Period) bool {
	layout, struck := j.group.Layout(), j.tolerance.mayBeOut
	for process, record := range j.tolerance.records {
		if p.Number < record.suspectUntil {
			struck = struck.With(process)
		}
	}
	return (layout.SlotsOf(struck) &^ layout.SlotsOf(j.roster.active&^j.faulty[0]&^j.roster.halted)).Len() > layout.Tolerate
}

// account brings the allowance up to a period.
func (j *Judge) account(p *Period) {
	a := &j.allowance
	if p.Corrupted || j.beyond || j.recentlyFaulty == 0 && p.Truth != nil || j.tooManyImpaired(p) {
		*a = allowance{senders: int64(j.recentlyFaulty.Len())}
	} else {
		a.senders += int64((j.faulty[0] &^ j.faulty[1]).Len())
	}
	if p.Truth != nil {
		a.silentPeriods += int64((p.untimely() | j.shaken).Len())
		return
	}
	// On a real machine any frame may be late, which counts as a sender's silence.
	a.senders, a.silentPeriods = max(a.senders, 1), a.silentPeriods+int64(max(p.Faulty.Len(), 1))
}

func disagree(p *Period, among spares.Set) bool {
	var vector uint64
	for process, s := range p.Summaries {
		if among.Has(process) && s != nil && s.Readings != 0 {
			if vector != 0 && s.Readings != vector {
				return true
			}
			vector = s.Readings
		}
	}
	return false
}

func (j *Judge) watchDisagreements(p *Period, counted bool) {
	if !j.plan.Exact() {
		j.account(p)
	}
	healthy := j.healthy
	if j.plan.Runs != nil && j.plan.Runs.Early {
		healthy &= j.roster.active // a spare only listens, and is promised less
	}
	if !counted || !disagree(p, healthy) {
		return
	}
	// Beyond t faults, disagreements may go on for ever, and would flood the timeline.
	if j.report.Disagreements++; j.report.Disagreements <= 20 || j.report.Disagreements%100 == 0 {
		j.tell(p.Number, fmt.Sprintf("disagreement %d: healthy replicas ended the exchange with different readings", j.report.Disagreements))
	}
	// The bound is for a stable group. A process that is still catching up uses another roster.
	if p.Number < j.beyondUntil || j.recovering(p) || !disagree(p, healthy&^j.recentlyFaulty) {
		return
	}
	var limit int64
	if !j.plan.Exact() {
		if j.tooManyImpaired(p) {
			j.report.Excuses[excuseEarlierFault]++
			return
		}
		limit = j.allowance.limit(j.group.Layout().Group, j.tolerance.period)
	}
	if p.Number >= j.stalledUntil {
		j.allowance.used++
	}
	if j.allowance.used > limit || limit == 0 {
		j.breach(p, status.FiniteDisagreement, fmt.Sprintf("there are more disagreements than the %d that these faults can cause", limit))
	}
}
