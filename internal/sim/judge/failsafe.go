package judge

import (
	"fmt"
	"slices"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/ops/status"
)

// loopRecord is what the actuator of one loop has been through.
type loopRecord struct {
	*controller.Loop
	// firstSensor is the number of its measurement's first sensor.
	firstSensor int
	// controlled is the last period in which it was, or may have been, under control.
	controlled int64
	// resumed is the period in which it last came back under control.
	resumed int64
	// holdFrom is when the voter's hold began, which is later if the voter has restarted.
	holdFrom int64
	// output is what the actuator has, and idle says that this is held or safe.
	output float64
	idle   bool
	// safe says that it has gone to its safe value.
	safe bool
	// owesControl says that it is not under control, though it has good sensors.
	owesControl bool
	// restrainedIn is the last period in which a trip may rightly have kept it from running.
	restrainedIn int64
	memory
}

func newLoopRecords(group *controller.Group) (records []loopRecord) {
	loops, sensor := group.Config().Loops, 0
	for i := range loops {
		records = append(records, loopRecord{Loop: &loops[i], firstSensor: sensor, restrainedIn: never, memory: memory{unknown: exemptStart}})
		sensor += len(loops[i].Measurement.Sensors) + len(loops[i].Feedforward.Measurement.Sensors)
	}
	return records
}

func (j *Judge) sensorsOf(l *loopRecord) []sensorRecord {
	return j.sensors[l.firstSensor:][:len(l.Measurement.Sensors)]
}

// watchActuators judges each actuator: hold, then safe, then control again from where
// it was. Unlike the other promises, these are for any number of faults.
func (j *Judge) watchActuators(p *Period) {
	if len(p.Decisions) > 0 {
		j.decidedIn = p.Number
	}
	for i := range j.loops {
		l := &j.loops[i]
		decision, mode, output := decisionOn(p, i, l.safe), controller.Holding, l.output
		if decision != nil && decision.Commands(i) {
			mode, output = decision.Modes[i], decision.Outputs[i]
		}
		if p.voterDown() || p.Striking.Voter(fault.Corrupt, fault.Forge) {
			if l.holdFrom = p.Number + 1; p.Truth != nil {
				l.holdFrom += int64(p.Truth.VoterAhead / j.group.Config().Period)
			}
		}
		j.noteDoubt(p, l)
		var promise status.Promise
		var what string
		if mode <= controller.Manual {
			j.judgeResumption(p, i, output)
			promise, what = status.FailSafe, j.judgeControl(p, l)
			if l.controlled, l.owesControl = p.Number, false; l.idle {
				l.resumed = p.Number
			}
		} else {
			promise, what = j.judgeIdle(p, l, mode, output, decision != nil && isVoted(*decision))
		}
		l.output, l.idle = output, mode > controller.Manual
		l.safe = mode >= controller.Safe || l.safe && l.idle && output == l.Output.Safe
		j.remember(p, i)
		j.judgeActuator(p, l, decision, promise, what)
	}
}

// decisionOn returns the decision that counts for a loop, or nil. Of two live voters, one
// that has a vote counts for both. But all that a simulated voter decides reaches the
// actuator, so a safe value counts even if a vote follows it. One that was corrupted
// may vote twice in a period, and the actuator then keeps the later output.
func decisionOn(p *Period, loop int, safe bool) *controller.Decision {
	if len(p.Decisions) == 0 {
		return nil
	}
	at := slices.IndexFunc(p.Decisions, func(d controller.Decision) bool { return d.Modes[loop] >= controller.Safe })
	if at < 0 || safe || p.Truth == nil {
		at = max(slices.IndexFunc(p.Decisions, isVoted), 0)
	}
	for later := at + 1; p.Truth != nil && later < len(p.Decisions) && isVoted(p.Decisions[at]); later++ {
		if d := &p.Decisions[later]; d.Modes[loop] <= controller.Manual && p.Decisions[at].Modes[loop] < controller.Safe {
			at = later
		}
	}
	return &p.Decisions[at]
}

// judgeActuator records a breach, unless the group's state or the vote may be anything.
func (j *Judge) judgeActuator(p *Period, l *loopRecord, d *controller.Decision, promise status.Promise, what string) {
	// More than t liars can have anything voted, and can move the voter's clock so that it
	// skips a period. But a voter that has no vote must still hold and go safe.
	outvoted := p.Number < j.outvotedUntil && (d != nil && isVoted(*d) || d == nil && p.Number <= j.decidedIn+2)
	if j.unsettled(p) || p.Number < j.stalledUntil || outvoted && d != nil {
		l.holdFrom = max(l.holdFrom, p.Number)
	}
	switch {
	case what == "" || j.unsettled(p):
	case outvoted:
		j.report.Excuses[excuseOutvoted]++
	default:
		j.breachDespiteFaults(p, promise, l.Name+" "+what)
	}
}

// judgeIdle returns what is wrong with a loop that is holding or safe, or "".
func (j *Judge) judgeIdle(p *Period, l *loopRecord, mode controller.Mode, output float64, voted bool) (status.Promise, string) {
	holdPeriods := int64(l.Output.Hold / j.group.Config().Period)
	// An inner loop needs its outer loop's sensors too.
	goodFrom := goodFrom(j.sensorsOf(l))
	restrained := p.Number <= l.restrainedIn+readingLagPeriods
	l.owesControl = p.Truth != nil && l.SetpointFrom == "" && goodFrom <= p.Number && !p.voterDown() && !restrained
	// A group that has lost its state starts from the safe value, but the voter alone has to hold.
	remembers := l.unknown == "" && (!voted || j.remembers(p, l))
	promise := status.FailSafe
	if l.restored {
		promise = status.Continuity
	}
	// A checkpoint may be from just before control came back, and then has the hold that was running.
	unsaved := l.restored && l.resumed > 0 && l.controlled-l.resumed < j.checkpointLagPeriods()
	switch {
	case mode >= controller.Safe && output != l.Output.Safe:
		return status.FailSafe, fmt.Sprintf("is given %g instead of its safe value", output)
	case mode == controller.Tripped && p.Truth != nil && !restrained:
		return status.Protection, "is tripped, though nothing has a cause to trip it"
	case mode == controller.Holding && !(l.safe && output == l.output) && p.Number-max(l.controlled, l.holdFrom) >= holdPeriods:
		return status.FailSafe, "is not at its safe value, though its hold is over"
	case mode == controller.Safe && !l.safe && remembers && !unsaved && l.restrainedIn < l.controlled && p.Number-l.controlled < holdPeriods:
		return promise, "went to its safe value before its hold was over"
	case mode == controller.Holding && remembers && output != l.output && l.Output.Switch == nil:
		return promise, fmt.Sprintf("moved from %g to %g while it was holding", l.output, output)
	case !l.owesControl || p.Number < max(j.beyondUntil, j.restartingUntil, j.voterlessUntil, goodFrom+RecoveryLimitPeriods):
		return "", ""
	case (mode == controller.Holding || l.safe) && slices.ContainsFunc(j.sensorsOf(l), func(s sensorRecord) bool { return p.Number < s.awaitedUntil+readingLagPeriods }):
		return "", ""
	case l.unknown == exemptForged:
		promise = status.Stabilization
	}
	return promise, "is not under control, though it has a quorum and good sensors"
}

// judgeControl returns what is wrong with a loop being under control, or "".
func (j *Judge) judgeControl(p *Period, l *loopRecord) string {
	// A crash may come after a clock that is ahead has begun the period.
	layout := j.group.Layout()
	running := layout.Everyone() &^ (p.Crashed & j.faulty[1])
	switch {
	case p.Truth == nil:
	case layout.SlotsOf(running).Len() < layout.Quorum():
		return "is under control without a quorum"
	case !mayBeFresh(j.sensorsOf(l), p.Number):
		return "is under control without a fresh reading"
	}
	return ""
}
