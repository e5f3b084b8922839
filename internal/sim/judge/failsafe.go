package judge

import (
	"fmt"
	"slices"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/spares"
)

// A reading takes up to this long from the sensor to a command, between skewed clocks.
const readingLagPeriods = 2

// loopRecord is what the actuator of one loop has been through.
type loopRecord struct {
	// controlled is the last period in which it was, or may have been, under control.
	controlled int64
	// exact says that it certainly was, and that nothing since can have made the group lose its state.
	exact bool
	// output is what the actuator has, and idle says that this is held or safe.
	output float64
	idle   bool
	// safe says that it has gone to its safe value.
	safe bool
	// stateKeepers are the processes that have been healthy since it was under control.
	stateKeepers spares.Set
	// diverged says that some replica's latest command is not the one that was voted,
	// which the replica cannot know.
	diverged bool
	// silentFrom and usableFrom are the first periods of the present run of no
	// readings, and of usable ones. Outside such a run they lie in the future.
	silentFrom, usableFrom int64
	// owesControl says that it is not under control, though it has usable readings.
	owesControl bool
}

// watchFailSafe judges each actuator: hold, then safe, then control again. Unlike
// the other promises, this one is for any number of faults.
func (j *Judge) watchFailSafe(p *Period) {
	layout, liars := j.group.Layout(), p.Faulty
	if p.Truth != nil {
		liars &^= p.Truth.Crashed
	}
	// A group of 2t+1 that is short of slots assumes that the remaining ones are healthy.
	if p.Number < j.promisesFrom && (layout.SlotsOf(liars).Len() > layout.Tolerate || j.plan.Runs != nil && liars != 0) {
		j.outvotedUntil = p.Number + 1 + RecoveryLimitPeriods
	}
	var decision *controller.Decision
	if len(p.Decisions) > 0 {
		// With two voters, the decision of one that has a vote counts for both.
		decision, j.decidedIn = &p.Decisions[max(slices.IndexFunc(p.Decisions, isVoted), 0)], p.Number
	}
	for i := range j.loops {
		l := &j.loops[i]
		j.noteReadings(p, i)
		l.stateKeepers &^= p.Faulty
		// Beyond t faults, even one liar can keep the replicas from agreeing on where to resume.
		l.diverged = l.diverged || j.beyond && liars != 0
		// More than t liars can have anything voted, but a voter that has no vote must still hold and go safe.
		outvoted := p.Number < j.outvotedUntil
		if j.recovering(p) || p.Number < j.stalledUntil || outvoted && decision != nil && isVoted(*decision) {
			l.controlled, l.exact, l.idle = p.Number, false, false
			continue
		}
		if outvoted && decision == nil && p.Number <= j.decidedIn+2 {
			continue // the liars can move the voter's clock from a period behind to one ahead, so that it skips this one
		}
		if what := j.judgeLoop(p, i, decision); what != "" {
			j.breachDespiteFaults(p, status.FailSafe, j.group.Config().Loops[i].Name+" "+what)
		}
	}
}

func (j *Judge) noteReadings(p *Period, loop int) {
	l, readings := &j.loops[loop], Uncertain
	if p.Truth != nil {
		readings = p.Truth.Readings[loop]
	}
	// A corrupt or false state may hold a reading that looks fresh.
	if readings != None || j.recovering(p) || p.Number < j.outvotedUntil {
		l.silentFrom = p.Number + 1
	}
	if readings != Usable {
		l.usableFrom = p.Number + 1
	}
}

// judgeLoop returns what is wrong with a period's decision on a loop, or "".
func (j *Judge) judgeLoop(p *Period, loop int, d *controller.Decision) string {
	l, config := &j.loops[loop], j.group.Config()
	limits := config.Loops[loop].Output
	mode, output := controller.Holding, l.output
	if d != nil && d.Commands(loop) {
		mode, output = d.Modes[loop], d.Outputs[loop]
	}
	if mode <= controller.Manual {
		what := j.judgeControl(p, loop, mode, output)
		if l.idle {
			j.report.Resumptions++
		}
		*l = loopRecord{
			controlled: p.Number, exact: true, output: output, silentFrom: l.silentFrom, usableFrom: l.usableFrom,
			stateKeepers: j.group.Layout().Everyone() &^ (j.faulty[0] | j.faulty[1]),
		}
		for process, command := range p.Commands {
			l.diverged = l.diverged || l.stateKeepers.Has(process) && loop < len(command) && command[loop] != output
		}
		return what
	}
	before, holdIsOver := l.output, p.Number-l.controlled >= int64(limits.Hold/config.Period)
	wasSafe := l.safe
	l.output, l.idle, l.safe, l.owesControl = output, true, mode == controller.Safe, l.usableFrom <= p.Number
	if d == nil || !isVoted(*d) {
		l.diverged = l.diverged || slices.ContainsFunc(p.Commands, func(command []float64) bool { return command != nil })
	}
	// A group that has lost its state starts from the safe value, but the voter alone has to hold.
	remembers := l.exact && (d == nil || !isVoted(*d) || j.remembers(l))
	switch {
	case mode == controller.Safe && output != limits.Safe:
		return fmt.Sprintf("is given %g instead of its safe value", output)
	case mode == controller.Holding && holdIsOver:
		return "is not at its safe value, though its hold is over"
	case mode == controller.Safe && !wasSafe && remembers && !holdIsOver:
		return "went to its safe value before its hold was over"
	case mode == controller.Holding && remembers && output != before:
		return fmt.Sprintf("moved from %g to %g while it was holding", before, output)
	case p.Number >= max(j.promisesFrom, l.usableFrom+RecoveryLimitPeriods):
		return "is not under control, though it has a quorum and usable readings"
	}
	return ""
}

// judgeControl returns what is wrong with a loop being under control, or "".
func (j *Judge) judgeControl(p *Period, loop int, mode controller.Mode, output float64) string {
	if p.Truth == nil || mode != controller.Auto {
		return ""
	}
	l, layout, config := &j.loops[loop], j.group.Layout(), j.group.Config()
	spec := &config.Loops[loop]
	var stalePeriods int64
	for _, sensor := range spec.Measurement.Sensors {
		stalePeriods = max(stalePeriods, int64(sensor.Checks.StaleAfter/config.Period))
	}
	// A crash may come after a clock that is ahead has begun the period.
	running := layout.Everyone() &^ (p.Truth.Crashed & j.faulty[1])
	switch {
	case layout.SlotsOf(running).Len() < layout.Quorum():
		return "is under control without a quorum"
	case p.Number > l.silentFrom+stalePeriods+readingLagPeriods:
		return "is under control without a fresh reading"
	case l.idle && l.exact && !l.diverged && j.remembers(l) && resumesSmoothly(spec) && output != min(max(l.output, spec.Output.Min), spec.Output.Max):
		return fmt.Sprintf("resumed with a bump from %g to %g", l.output, output)
	}
	return ""
}

// remembers reports whether enough replicas have kept a loop's state to hand it on.
func (j *Judge) remembers(l *loopRecord) bool {
	layout := j.group.Layout()
	return layout.SlotsOf(l.stateKeepers&j.active).Len() > layout.Tolerate
}

// resumesSmoothly reports whether a loop has an integral with which to take over
// from the actuator's position, and nothing between that and the actuator.
func resumesSmoothly(loop *controller.Loop) bool {
	_, isPID := loop.Law.(controller.PID)
	return isPID && loop.Gains.Get("ti") > 0 && loop.Output.Switch == nil
}
