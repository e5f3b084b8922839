package judge

import (
	"fmt"
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
)

// The reasons for which a trip is right.
const (
	tripCause   = "cause"
	tripNoValue = "inputs lost"
	tripForged  = "forged"
	tripInDoubt = "in doubt"
	tripBeyond  = "beyond t"
)

// A latch is on a working disk this long after the period that set it.
const latchWrite = 30 * time.Millisecond

// tripRecord is what an interlock or a runaway check has been through.
type tripRecord struct {
	code, name string
	latches    bool
	// loops are those that it trips, and output is the number of its own, or -1.
	loops  []int
	output int
	// demand says what the sensors' reports call for in a period.
	demand func(p *Period, calm bool) demand
	// reasons hold the last period in which each could have tripped it.
	reasons map[string]int64
	// reason is that of its latest trip.
	reason string
	// tripped says that the group's state has it so. clearIn is the last period in which that had not.
	tripped bool
	clearIn int64
	latch   latchRecord
}

// demand is what a trip has to do, and may do, in one period.
type demand struct {
	// due says that it must be tripped, and latching that a latch must then be set too.
	due, latching bool
	// reason is why it may trip, or "".
	reason string
	// pausing says that it may keep its loops from running, and over that nothing but a latch may keep it tripped.
	pausing, over bool
}

// latchRecord is a latch that must hold.
type latchRecord struct {
	held bool
	// resetIn is the last period in which a reset may have taken effect.
	resetIn  int64
	resetFor int64
	keepers  memory
	// savedFrom is, by process, the period from which its disk must have the latch, or zero.
	savedFrom []int64
}

func (j *Judge) newTripRecords() (records []tripRecord) {
	config := j.group.Config()
	add := func(r tripRecord, names []string) {
		for i := range j.loops {
			if j.isUnder(i, names) {
				r.loops = append(r.loops, i)
			}
		}
		r.reasons, r.latch.resetIn = map[string]int64{}, never
		records = append(records, r)
	}
	if len(config.Interlocks) > 0 || slices.ContainsFunc(config.Loops, func(l controller.Loop) bool { return l.Runaway != nil }) {
		j.conditions = j.newConditions()
	}
	for i, loop := range config.Loops {
		if loop.Runaway != nil {
			add(tripRecord{code: "runaway", name: loop.Name, latches: true, output: -1, demand: j.newRunaway(i).demand}, []string{loop.Name})
		}
	}
	outputs := len(config.Loops)
	for _, spec := range config.Interlocks {
		r := tripRecord{code: "interlock", name: spec.Name, latches: spec.Latch, output: -1, demand: j.newInterlock(spec).demand}
		if spec.Output != nil {
			r.output, outputs = outputs, outputs+1
		}
		add(r, spec.Loops)
	}
	return records
}

// isUnder reports whether a loop is one of some, or takes its setpoint from one that is.
func (j *Judge) isUnder(loop int, names []string) bool {
	outer := slices.IndexFunc(j.loops, func(l loopRecord) bool { return l.Name == j.loops[loop].SetpointFrom })
	return slices.Contains(names, j.loops[loop].Name) || j.loops[loop].SetpointFrom != "" && j.isUnder(outer, names)
}

// watchTrips holds each trip to its cause: none is missed, none comes without one, and no latch clears without a reset.
func (j *Judge) watchTrips(p *Period, judged bool) {
	if p.Truth == nil {
		return
	}
	if p.Truth.Record != nil {
		j.record, j.recordAgreedIn = *p.Truth.Record, -never
	}
	if agreed := p.agreed(); agreed != nil && j.recordAgreedIn > p.Number && overrides.Reread(agreed.Orders).Revision == j.record.Revision {
		j.recordAgreedIn = p.Number
	}
	calm := judged && !j.recovering(p) && p.Number >= j.stalledUntil
	for i := range j.trips {
		r := &j.trips[i]
		d := r.demand(p, calm)
		j.noteReasons(p, r, d)
		j.watchOnset(p, r, d, calm)
		running := j.stillRunning(p, r)
		if d.due && p.Number >= j.voterlessUntil {
			if j.report.DueTripPeriods++; running != "" {
				j.breach(p, status.Protection, fmt.Sprintf("the %s %s has not tripped %s, though its cause stands", r.code, r.name, running))
			}
		}
		j.watchLatch(p, r, d, running)
		for _, loop := range r.loops {
			if r.tripped || d.pausing || j.reasonFor(p, r) != "" {
				j.loops[loop].restrainedIn = p.Number
			}
		}
	}
}

// stillRunning names an output of a trip's that the voter has given another value than the tripped one, or returns "".
func (j *Judge) stillRunning(p *Period, r *tripRecord) string {
	for _, d := range p.Decisions {
		for _, loop := range r.loops {
			if l := &j.loops[loop]; d.Commands(loop) && (d.Modes[loop] < controller.Safe || d.Outputs[loop] != l.Output.Safe) {
				return l.Name
			}
		}
		if r.output >= 0 && d.Commands(r.output) && d.Modes[r.output] != controller.Safe && d.Outputs[r.output] != j.outputs[r.output].Max {
			return "its own output"
		}
	}
	return ""
}

func (j *Judge) noteReasons(p *Period, r *tripRecord, d demand) {
	if d.reason != "" {
		r.reasons[d.reason] = p.Number
	}
	if p.Number < j.forgedUntil {
		r.reasons[tripForged] = p.Number
	}
	if j.falsified || p.Number < max(j.outvotedUntil, j.stalledUntil) {
		r.reasons[tripBeyond] = p.Number
	}
	// A checkpoint that is missing or old says nothing of the latch, or too much.
	lost, unsure := p.Striking.Processes(fault.Corrupt)|j.faulty[1]&^p.Faulty, p.liars()
	for process, from := range j.diskFrom {
		if p.Number < from {
			unsure = unsure.With(process)
		}
	}
	if lost&unsure != 0 && (p.Number < j.restartingUntil || p.Number < j.beyondUntil) && j.maySpeakFor(unsure) {
		r.reasons[tripInDoubt] = p.Number
	}
}

// watchOnset looks for the reason of each trip in the group's state, and sees that one without a latch ends with its cause.
func (j *Judge) watchOnset(p *Period, r *tripRecord, d demand, calm bool) {
	agreed := p.agreed()
	if agreed == nil {
		return
	}
	was := r.tripped
	if r.tripped = isTripped(j.group, agreed, r); !r.tripped {
		if r.clearIn = p.Number; was {
			j.tell(p.Number, "the "+r.code+" "+r.name+" is no longer tripped")
		}
		return
	}
	if was {
		r.reasons[r.reason] = p.Number
		if calm && d.over && !r.latches {
			j.breach(p, status.Protection, fmt.Sprintf("the interlock %s stays tripped, though its cause is gone", r.name))
		}
		return
	}
	j.tell(p.Number, "the "+r.code+" "+r.name+" trips")
	if r.reason = j.reasonFor(p, r); r.reason == "" {
		j.breachDespiteFaults(p, status.Protection, fmt.Sprintf("the %s %s has tripped without a cause", r.code, r.name))
		return
	}
	j.report.Trips[r.reason]++
}

// reasonFor returns why a trip may have come since the group was last seen without it, or "".
func (j *Judge) reasonFor(p *Period, r *tripRecord) string {
	since := r.clearIn - readingLagPeriods
	if j.recovering(p) || p.Number < j.beyondUntil {
		// A group that has lost its memory may go back to a checkpoint from before the last trip ended.
		since -= RecoveryLimitPeriods + j.checkpointLagPeriods()
	}
	for _, reason := range []string{tripCause, tripForged, tripNoValue, tripInDoubt, tripBeyond} {
		if last, happened := r.reasons[reason]; happened && last >= since {
			return reason
		}
	}
	return ""
}

func isTripped(group *controller.Group, agreed *Agreed, r *tripRecord) bool {
	if at := slices.IndexFunc(group.Config().Interlocks, func(k controller.Interlock) bool { return k.Name == r.name }); at >= 0 {
		return agreed.Interlocks[at].Tripped
	}
	return isLatched(agreed, r)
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
			l.held, l.keepers, l.savedFrom = true, memory{}, make([]int64, len(j.diskFrom))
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
	l.keepers.inMemory, l.keepers.unknown = j.healthy&^p.Striking.Processes(), ""
	for process := range l.savedFrom {
		if l.savedFrom[process] == 0 && (l.keepers.inMemory &^ p.diskless()).Has(process) {
			l.savedFrom[process] = p.Number + 2 + int64(latchWrite/j.group.Config().Period)
		}
	}
}

// followKeepers takes what a period's faults do to those that have a latch. A forgery does nothing to it.
func (j *Judge) followKeepers(p *Period, l *latchRecord) {
	struck, keepers := p.Faulty|p.Striking.Processes(fault.Corrupt), &l.keepers
	if forged := p.Striking.Processes(fault.Forge) &^ p.Crashed; forged&^keepers.inMemory != 0 {
		struck |= forged // they all get the state of one of them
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
	if !j.remembers(p, &loopRecord{memory: *keepers}) {
		keepers.unknown = excuseUnsavedLatch
	}
}
