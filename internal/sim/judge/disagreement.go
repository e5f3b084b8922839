package judge

import (
	"fmt"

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

func (a allowance) limit(group mostly.Group) int64 {
	if a.silentPeriods == 0 {
		return a.senders * mostByConflict
	}
	return a.senders*mostBySilence + a.silentPeriods*int64(group.Slots-group.Tolerate)/mostly.ForgivePeriods
}

// overstretched reports whether more than t slots are faulty, counting those of mended
// processes that are still paying for it. A vacancy has the roster take liars back
// without probation, and a lone suspicion lets t relayers split the vote on its object.
func (o *Observer) overstretched() bool {
	layout := o.group.Layout()
	struck := o.suspect & o.halted
	for process, until := range o.faultyUntil {
		if until > 0 {
			struck = struck.With(process)
		}
	}
	return (layout.SlotsOf(struck) &^ layout.SlotsOf(o.active&^o.faulty[0]&^o.halted)).Len() > layout.Tolerate
}

// account brings the allowance up to a period.
func (o *Observer) account(p *Period) {
	a := &o.allowance
	if p.Corrupted || o.beyond || o.ailing == 0 && p.Truth != nil || o.overstretched() {
		*a = allowance{senders: int64(o.ailing.Len())}
	} else {
		a.senders += int64((p.Faulty &^ o.faulty[1]).Len())
	}
	if p.Truth != nil {
		a.silentPeriods += int64((p.Faulty &^ p.Truth.Punctual &^ p.Truth.Crashed).Len())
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

func (o *Observer) watchReadings(p *Period, healthy spares.Set, counted bool) {
	o.account(p)
	if o.plan.Runs != nil && o.plan.Runs.Early {
		healthy &= o.active // a spare only listens, and is promised less
	}
	if !counted || !disagree(p, healthy) {
		return
	}
	// Beyond t faults they need not end, and would bury the rest of the story.
	if o.report.Disagreements++; o.report.Disagreements <= 20 || o.report.Disagreements%100 == 0 {
		o.tell(p.Number, fmt.Sprintf("disagreement %d: healthy replicas ended the exchange with different readings", o.report.Disagreements))
	}
	// The bound is for a stable group. A process that is still catching up reads by another roster.
	if p.Number < max(o.calmFrom, o.stalledUntil) || o.recovering(p) || !disagree(p, healthy&^o.ailing) {
		return
	}
	var limit int64
	if !o.plan.Exact() {
		if o.overstretched() {
			return
		}
		limit = o.allowance.limit(o.group.Layout().Group)
	}
	if o.allowance.used++; o.allowance.used > limit {
		o.breach(p, status.FiniteDisagreement, fmt.Sprintf("there are more disagreements than the %d that these faults can cause", limit))
	}
}
