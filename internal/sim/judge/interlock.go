package judge

import (
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/expression"
)

// interlock works out what an interlock's condition calls for.
type interlock struct {
	controller.Interlock
	judge *Judge
	when  *expression.Expression
	// waitPeriods is how long it may wait for its sensors after the group has started.
	delayPeriods, waitPeriods int64
	// These count the periods running in which its cause must have stood, may have, and cannot have.
	must, may, cannot int64
	// calmPeriods counts those since the group last may have lost its memory.
	calmPeriods int64
	// bypassedUntil is the end of its bypass under the last record that the group has agreed on.
	bypassedUntil time.Time
}

func (j *Judge) newInterlock(spec controller.Interlock) *interlock {
	k, period := &interlock{Interlock: spec, judge: j}, j.group.Config().Period
	k.when, _ = j.conditions.scope.Condition(spec.When) // the group has compiled it too
	k.delayPeriods = int64((spec.Delay + period - 1) / period)
	for _, output := range j.outputs {
		k.waitPeriods = max(k.waitPeriods, int64(output.Hold/period))
	}
	return k
}

func count(periods *int64, holds bool) {
	if *periods++; !holds {
		*periods = 0
	}
}

func (k *interlock) demand(p *Period, calm bool) (d demand) {
	o := k.judge.conditions.evaluate(p, k.when)
	mayBypass, mustBypass := k.bypass(p)
	lost, unknown := o.missing && !k.IgnoreUnknown, o.missing || o.awaited
	count(&k.calmPeriods, calm)
	count(&k.must, calm && !mayBypass && !o.mayBe(0) && (!unknown || !k.IgnoreUnknown))
	// A group without a quorum sees nothing, so for it a delay runs on through whatever happened meanwhile.
	unseen := !calm && k.may > 0
	count(&k.may, !mustBypass && (o.mayBe(1) || lost || o.awaited) || unseen)
	count(&k.cannot, calm && (mustBypass || !o.mayBe(1) && !lost && !o.awaited))
	// Until a condition has had a value, the lack of one holds the loops first, and does not latch.
	d.latching = k.must > k.delayPeriods && !unknown
	d.due = d.latching || k.must > k.delayPeriods && k.calmPeriods > k.waitPeriods
	d.pausing, d.over = unknown && !k.IgnoreUnknown, k.cannot > 1 && (!unknown || k.calmPeriods > k.waitPeriods)
	switch {
	case mustBypass:
	case o.mayBe(1) && k.may > k.delayPeriods:
		d.reason = tripCause
	case lost:
		d.reason = tripNoValue
	}
	return d
}

// bypass reports whether the interlock may be bypassed in a period, and whether it must be.
func (k *interlock) bypass(p *Period) (may, must bool) {
	j := k.judge
	span, now := j.record.Bypasses[k.Name], j.group.StartOf(j.first+p.Number)
	if pending := p.Number <= j.recordAgreedIn; pending {
		return span.Covers(now) || k.bypassedUntil.After(now), false
	}
	k.bypassedUntil = span.Until
	return span.Covers(now), span.Covers(now) && !j.recovering(p) && p.Number >= j.beyondUntil
}
