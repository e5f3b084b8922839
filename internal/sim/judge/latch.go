package judge

import (
	"fmt"
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/ops/status"
)

// A latch is on a working disk this long after the period that set it.
const latchWrite = 30 * time.Millisecond

// latchRecord is a latch that must hold.
type latchRecord struct {
	held bool
	// resetIn is the last period in which a reset may have taken effect.
	resetIn  int64
	resetFor int64
	keepers  memory
	// savedFrom is, by process, the period from which its disk must have the latch, or zero.
	savedFrom []int64
	// diskless says that some process has had no working disk since it was set.
	diskless bool
}

func isLatched(agreed *Agreed, r *tripRecord) bool {
	return agreed != nil && slices.ContainsFunc(agreed.Alarms, func(a controller.AlarmState) bool { return a.Subject == r.name && a.Trip != 0 })
}

// watchLatch holds a latch through any number of crashes, corruptions and forgeries, as long
// as more than t slots have it in memory or on disk.
func (j *Judge) watchLatch(p *Period, r *tripRecord, d demand, running string) {
	l := &r.latch
	if asked := j.record.Resets[r.name]; asked != l.resetFor || l.resetIn == p.Number-1 && p.Number <= j.recordAgreedIn+1 {
		if asked != l.resetFor {
			j.report.Resets++
		}
		l.held, l.resetFor, l.resetIn = false, asked, p.Number
	}
	if l.held {
		j.followKeepers(p, l)
	}
	switch lost := running != "" || p.agreed() != nil && !isLatched(p.agreed(), r); {
	case !l.held:
	case !lost:
		j.report.LatchedPeriods++
	case j.falsified || p.Number < j.outvotedUntil:
		j.report.Excuses[excuseOutvoted]++
		l.held = false
	case l.keepers.unknown != "":
		j.report.Excuses[l.keepers.unknown]++
		j.tell(p.Number, "the latch of the "+r.code+" "+r.name+" is lost, since too few replicas had it on disk")
		l.held = false
	default:
		j.breachDespiteFaults(p, status.Protection, fmt.Sprintf("the latch of the %s %s was cleared without a reset", r.code, r.name))
	}
	set := r.latches && (d.latching || isLatched(p.agreed(), r))
	if set && l.resetIn < p.Number && p.agreed() != nil && !j.unsettledLatch(p) {
		if !l.held {
			l.held, l.diskless, l.keepers, l.savedFrom = true, false, memory{}, make([]int64, len(j.diskFrom))
		}
		j.noteKeepers(p, l)
	}
}

// unsettledLatch reports whether the state that one replica has agreed on need not be the group's.
func (j *Judge) unsettledLatch(p *Period) bool {
	return j.falsified || p.Number < j.outvotedUntil || !holdIdenticalState(p, j.healthy) || j.beyond
}

// noteKeepers takes a period that the healthy replicas have ended with the latch set.
func (j *Judge) noteKeepers(p *Period, l *latchRecord) {
	l.keepers.inMemory, l.keepers.unknown, l.diskless = j.healthy&^p.Striking.Processes(), "", l.diskless || p.diskless() != 0
	for process := range l.savedFrom {
		if l.savedFrom[process] == 0 && (l.keepers.inMemory &^ p.diskless()).Has(process) {
			l.savedFrom[process] = p.Number + 2 + int64(latchWrite/j.group.Config().Period)
		}
	}
}

// followKeepers takes what a period's faults do to those that have a latch. A forgery of their own state does nothing to it.
func (j *Judge) followKeepers(p *Period, l *latchRecord) {
	struck, keepers := p.Faulty|p.Striking.Processes(fault.Corrupt), &l.keepers
	if forged := p.Striking.Processes(fault.Forge) &^ p.Crashed; forged&^keepers.inMemory != 0 {
		// They all get the state of one of them, which may be from before the trip, and then save that.
		struck, keepers.onDisk = struck|forged, keepers.onDisk&^forged
		for process := range l.savedFrom {
			if forged.Has(process) {
				l.savedFrom[process] = 0
			}
		}
		if !j.speakFor(keepers.inMemory &^ struck) {
			keepers.unknown = excuseRolledBack
		}
	}
	keepers.inMemory &^= struck
	for process, from := range l.savedFrom {
		switch {
		case from != 0 && p.Number >= from:
			keepers.onDisk = keepers.onDisk.With(process)
		case (struck | p.diskless()).Has(process):
			l.savedFrom[process] = 0
		}
	}
	// Without any disk, a replica that finds its memory corrupted sets every latch.
	if p.Truth.NoDisks {
		keepers.onDisk = keepers.onDisk&^p.Faulty | p.Striking.Processes(fault.Corrupt)&^p.Crashed
	}
	if keepers.unknown == "" && !j.remembers(p, &loopRecord{memory: *keepers}) {
		if keepers.unknown = excuseUnsavedLatch; l.diskless {
			keepers.unknown = excuseDisklessLatch
		}
	}
}
