package judge

import (
	"fmt"
	"slices"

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

// tripRecord is what an interlock or a runaway check has been through.
type tripRecord struct {
	code, name string
	latches    bool
	// loops are those that it trips, and output is the number of its own, or -1.
	loops  []int
	output int
	// timerPeriods is its longest timer, which a forgery may have set to run out too soon.
	timerPeriods int64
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
			check := j.newRunaway(i)
			add(tripRecord{code: "runaway", name: loop.Name, latches: true, output: -1, timerPeriods: check.withinPeriods, demand: check.demand}, []string{loop.Name})
		}
	}
	outputs := len(config.Loops)
	for _, spec := range config.Interlocks {
		k := j.newInterlock(spec)
		r := tripRecord{code: "interlock", name: spec.Name, latches: spec.Latch, output: -1, timerPeriods: k.delayPeriods, demand: k.demand}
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
	if j.forgedUntil > 0 && p.Number < j.forgedUntil+r.timerPeriods {
		r.reasons[tripForged] = p.Number
	}
	// Beside too many others that are absent, one liar can keep every reading from having t+1 witnesses.
	if j.falsified || j.beyond && p.liars() != 0 || p.Number < max(j.outvotedUntil, j.stalledUntil) {
		r.reasons[tripBeyond] = p.Number
	}
	// A checkpoint that is missing or old says nothing of the latch, or too much.
	lost, unsure := p.Striking.Processes(fault.Corrupt)|j.faulty[1]&^p.Faulty, p.liars()
	for process, from := range j.diskFrom {
		if p.Number < from {
			unsure = unsure.With(process)
		}
	}
	// A first start on disks that cannot be written looks like a restart that has lost a latch.
	firstStart := p.Number == 0 && j.group.Layout().SlotsOf(p.Lasting.Processes(fault.Disk)).Len() > j.group.Layout().Tolerate
	if firstStart || lost&unsure != 0 && (p.Number < j.restartingUntil || p.Number < j.beyondUntil) && j.maySpeakFor(unsure) {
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
