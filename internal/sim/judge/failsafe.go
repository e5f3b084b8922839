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
	// exact says that it was, and that nothing since can have made the group forget.
	exact bool
	// output is what the actuator has, and idle says that this is held or safe.
	output float64
	idle   bool
	// safe says that the hold is behind it.
	safe bool
	// witnesses are the processes that have been healthy since it was under control.
	witnesses spares.Set
	// unheard says that some replica's latest command is not the one that was voted. It cannot know that.
	unheard bool
	// blindFrom and usableFrom are the first periods of the present run of no
	// readings, and of usable ones. Outside such a run they lie in the future.
	blindFrom, usableFrom int64
	// owesControl says that it is not under control, though it has usable readings.
	owesControl bool
}

// watchFailSafe judges each actuator: hold, then safe, then control again. Unlike
// the other promises, this one is for any number of faults.
func (o *Observer) watchFailSafe(p *Period) {
	layout, liars := o.group.Layout(), p.Faulty
	if p.Truth != nil {
		liars &^= p.Truth.Crashed
	}
	// A group of 2t+1 that is short of slots takes those left for healthy.
	if p.Number < o.calmFrom && (layout.SlotsOf(liars).Len() > layout.Tolerate || o.plan.Runs != nil && liars != 0) {
		o.swayedUntil = p.Number + 1 + RecoveryLimitPeriods
	}
	var decision *controller.Decision
	if len(p.Decisions) > 0 {
		// With two voters, one that reaches the replicas speaks for both.
		decision, o.decidedIn = &p.Decisions[max(slices.IndexFunc(p.Decisions, isVoted), 0)], p.Number
	}
	for i := range o.loops {
		l := &o.loops[i]
		o.noteReadings(p, i)
		l.witnesses &^= p.Faulty
		// Beyond t faults, even one liar can keep the replicas from agreeing on where to resume.
		l.unheard = l.unheard || o.beyond && liars != 0
		// More than t liars can have anything voted, but cannot keep a voter without a vote from its duty.
		swayed := p.Number < o.swayedUntil
		if o.recovering(p) || p.Number < o.stalledUntil || swayed && decision != nil && isVoted(*decision) {
			l.controlled, l.exact, l.idle = p.Number, false, false
			continue
		}
		if swayed && decision == nil && p.Number <= o.decidedIn+2 {
			continue // they can move its clock from a period behind to one ahead, and so over this one
		}
		if what := o.judgeLoop(p, i, decision); what != "" {
			o.breachDespiteFaults(p, status.FailSafe, o.group.Config().Loops[i].Name+" "+what)
		}
	}
}

func (o *Observer) noteReadings(p *Period, loop int) {
	l, readings := &o.loops[loop], Doubtful
	if p.Truth != nil {
		readings = p.Truth.Readings[loop]
	}
	// A corrupt or false state may hold a reading that looks fresh.
	if readings != None || o.recovering(p) || p.Number < o.swayedUntil {
		l.blindFrom = p.Number + 1
	}
	if readings != Usable {
		l.usableFrom = p.Number + 1
	}
}

// judgeLoop returns what is wrong with a period's decision on a loop, or "".
func (o *Observer) judgeLoop(p *Period, loop int, d *controller.Decision) string {
	l, config := &o.loops[loop], o.group.Config()
	limits := config.Loops[loop].Output
	mode, output := controller.Holding, l.output
	if d != nil && d.Commands(loop) {
		mode, output = d.Modes[loop], d.Outputs[loop]
	}
	if mode <= controller.Manual {
		what := o.judgeControl(p, loop, mode, output)
		if l.idle {
			o.report.Resumptions++
		}
		*l = loopRecord{
			controlled: p.Number, exact: true, output: output, blindFrom: l.blindFrom, usableFrom: l.usableFrom,
			witnesses: o.group.Layout().Everyone() &^ (o.faulty[0] | o.faulty[1]),
		}
		for process, command := range p.Commands {
			l.unheard = l.unheard || l.witnesses.Has(process) && loop < len(command) && command[loop] != output
		}
		return what
	}
	before, holdIsOver := l.output, p.Number-l.controlled >= int64(limits.Hold/config.Period)
	wasSafe := l.safe
	l.output, l.idle, l.safe, l.owesControl = output, true, mode == controller.Safe, l.usableFrom <= p.Number
	if d == nil || !isVoted(*d) {
		l.unheard = l.unheard || slices.ContainsFunc(p.Commands, func(command []float64) bool { return command != nil })
	}
	// A group that has lost its state starts from the safe value, but the voter alone has to hold.
	remembers := l.exact && (d == nil || !isVoted(*d) || o.remembers(l))
	switch {
	case mode == controller.Safe && output != limits.Safe:
		return fmt.Sprintf("is given %g instead of its safe value", output)
	case mode == controller.Holding && holdIsOver:
		return "is not at its safe value, though its hold is over"
	case mode == controller.Safe && !wasSafe && remembers && !holdIsOver:
		return "went to its safe value before its hold was over"
	case mode == controller.Holding && remembers && output != before:
		return fmt.Sprintf("moved from %g to %g while it was holding", before, output)
	case p.Number >= max(o.calmFrom, l.usableFrom+RecoveryLimitPeriods):
		return "is not under control, though it has a quorum and usable readings"
	}
	return ""
}

// judgeControl returns what is wrong with a loop being under control, or "".
func (o *Observer) judgeControl(p *Period, loop int, mode controller.Mode, output float64) string {
	if p.Truth == nil || mode != controller.Auto {
		return ""
	}
	l, layout, config := &o.loops[loop], o.group.Layout(), o.group.Config()
	spec := &config.Loops[loop]
	var stalePeriods int64
	for _, sensor := range spec.Measurement.Sensors {
		stalePeriods = max(stalePeriods, int64(sensor.Checks.StaleAfter/config.Period))
	}
	// A crash may come after a clock that is ahead has begun the period.
	running := layout.Everyone() &^ (p.Truth.Crashed & o.faulty[1])
	switch {
	case layout.SlotsOf(running).Len() < layout.Quorum():
		return "is under control without a quorum"
	case p.Number > l.blindFrom+stalePeriods+readingLagPeriods:
		return "is under control without a fresh reading"
	case l.idle && l.exact && !l.unheard && o.remembers(l) && resumesSmoothly(spec) && output != min(max(l.output, spec.Output.Min), spec.Output.Max):
		return fmt.Sprintf("resumed with a bump from %g to %g", l.output, output)
	}
	return ""
}

// remembers reports whether enough replicas have kept a loop's state to hand it on.
func (o *Observer) remembers(l *loopRecord) bool {
	layout := o.group.Layout()
	return layout.SlotsOf(l.witnesses&o.active).Len() > layout.Tolerate
}

// resumesSmoothly reports whether a loop has an integral with which to take over
// from the actuator's position, and nothing between that and the actuator.
func resumesSmoothly(loop *controller.Loop) bool {
	_, isPID := loop.Law.(controller.PID)
	return isPID && loop.Gains.Get("ti") > 0 && loop.Output.Switch == nil
}
