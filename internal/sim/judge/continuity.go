package judge

import (
	"math"
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/spares"
)

// What a checkpoint may lag: it is written once an integral or an output has moved by
// this share of the output's span, and that may take checkpointLag and two periods.
const (
	integralLag   = 0.001
	outputLag     = 0.02
	checkpointLag = 400 * time.Millisecond
)

// rounding is the share of the span by which the judge's arithmetic may differ from the law's.
const rounding = 1e-9

// The words of a PID's state: its integral, its derivative term, the last value, and a flag
// that is set while it eases over from a restored output.
const (
	integralWord = iota
	derivativeWord
	valueWord
	easingWord
)

// memory is where a loop has to carry on from.
type memory struct {
	// unknown says why that cannot be told, or is "".
	unknown string
	// past holds the last periods in which the law ran, as far back as a checkpoint may lag.
	past []lawStep
	// inMemory and onDisk are the processes that must have the latest state there.
	inMemory, onDisk spares.Set
	// restored says that the state may have come from a checkpoint, and that the output
	// has yet to reach what the law asks.
	restored bool
}

// lawStep spans the integrals and outputs of the replicas in a period.
type lawStep struct{ integral, output span }

func stepOf(state *controller.Saved) lawStep {
	return lawStep{emptySpan.with(wordOf(*state, 1+integralWord)), emptySpan.with(wordOf(*state, 0))}
}

func (s lawStep) with(other lawStep) lawStep {
	return lawStep{s.integral.with(other.integral.low).with(other.integral.high), s.output.with(other.output.low).with(other.output.high)}
}

func (j *Judge) checkpointLagPeriods() int64 { return int64(checkpointLag/j.group.Config().Period) + 2 }

// watchDisks notes the processes whose checkpoints may have fallen behind.
func (j *Judge) watchDisks(p *Period) {
	behind := p.diskless()
	if p.agreed() != nil || p.Truth == nil && p.Active != 0 {
		// The group has gone on without those that have been faulty for a while.
		for process, s := range p.Summaries {
			if (p.Faulty & j.faulty[1]).Has(process) && (s == nil || !s.Agreed) {
				behind = behind.With(process)
			}
		}
	}
	if p.Number == 0 && p.Truth != nil || j.unsettled(p) && !j.recovery.settled || j.falsified {
		behind = ^spares.Set(0)
	}
	for process := range j.diskFrom {
		if behind.Has(process) {
			j.diskFrom[process] = p.Number + 1 + j.checkpointLagPeriods()
		}
	}
}

// remembers reports whether enough replicas have a loop's state to hand it on. Those that
// are down count too, as long as there is no quorum that could start without them.
func (j *Judge) remembers(p *Period, l *loopRecord) bool {
	layout, keepers := j.group.Layout(), (l.inMemory|l.onDisk)&^p.Faulty
	if layout.SlotsOf(^p.Crashed).Len() < layout.Quorum() {
		keepers |= l.onDisk & p.Crashed
	}
	// More than t old checkpoints and liars look like the group's state, unless that is still running.
	return j.speakFor(l.inMemory) || j.speakFor(keepers) && !j.maySpeakFor(^(keepers|p.Crashed))
}

// speakers returns the processes that may speak for their slots: the one with the vote, and one
// that has only just lost it. If those are absent, any other may.
func (j *Judge) speakers() spares.Set {
	layout, absent := j.group.Layout(), j.tolerance.absent
	speakers := (j.roster.active | j.roster.followed) &^ absent
	filled, running := layout.SlotsOf(speakers), layout.SlotsOf(^absent)
	for process := range layout.Processes() {
		slot := layout.SlotOf(process)
		if !filled.Has(slot) && !absent.Has(process) || !running.Has(slot) && j.roster.active.Has(process) {
			speakers = speakers.With(process)
		}
	}
	return speakers
}

// speakFor reports whether some processes must speak for more than t slots.
func (j *Judge) speakFor(processes spares.Set) bool {
	layout, speakers := j.group.Layout(), j.speakers()
	return (layout.SlotsOf(speakers) &^ layout.SlotsOf(speakers&^processes)).Len() > layout.Tolerate
}

// maySpeakFor reports whether they may.
func (j *Judge) maySpeakFor(processes spares.Set) bool {
	return j.group.Layout().SlotsOf(j.speakers()&processes).Len() > j.group.Layout().Tolerate
}

// noteDoubt takes what a period's faults may have done to a loop's state.
func (j *Judge) noteDoubt(p *Period, l *loopRecord) {
	l.inMemory &^= p.Faulty | p.Striking.Processes()
	l.onDisk &^= p.Striking.Processes(fault.Forge) | p.diskless()
	l.restored = l.restored || !j.speakFor(l.inMemory) || j.maySpeakFor(^l.inMemory) || p.Number < j.restartingUntil
	switch {
	case p.Number < j.forgedUntil:
		l.unknown = exemptForged
	case j.falsified:
		l.unknown = excuseOutvoted
	case p.Number < j.stalledUntil:
		l.unknown = j.stall
	case l.unknown == "" && p.Truth != nil && (p.agreed() != nil || slices.ContainsFunc(p.Decisions, isVoted)) && !j.remembers(p, l):
		l.unknown = exemptNoState
	}
}

// remember takes where the replicas have taken a loop in a period.
func (j *Judge) remember(p *Period, loop int) {
	l, agreed := &j.loops[loop], p.agreed()
	if p.Truth != nil && hasIntegral(l.Loop) {
		j.rememberSteps(p, loop)
	}
	switch {
	case !l.idle && (p.Number >= j.restartingUntil || j.remembers(p, l)):
		l.inMemory, l.onDisk = j.healthy&^p.Striking.Processes(), 0
		for process, from := range j.diskFrom {
			if p.Number >= from {
				l.onDisk = l.onDisk.With(process)
			}
		}
		// A group that has lost the state may get a command voted, and yet agree on an older state.
		if !j.unsettled(p) && !j.outvoted && (p.Truth == nil || agreed != nil && agreed.State[loop].Controlled == j.first+p.Number) {
			l.unknown = ""
		}
	case !l.idle || l.unknown == "" || l.unknown == exemptStart || l.unknown == exemptNoState:
	case agreed != nil && !agreed.State[loop].Manual && j.isCalm(p):
		// Whatever the group has been through, it has to carry on from the state that it has now agreed on.
		l.holdFrom = max(l.holdFrom, l.controlled)
		l.memory, l.controlled = memory{past: l.past[max(len(l.past)-1, 0):], inMemory: j.healthy, restored: true}, never
	}
}

// rememberSteps adds a period to a loop's past. A step that did not reach the actuator
// counts too, unless it came from nowhere.
func (j *Judge) rememberSteps(p *Period, loop int) {
	l, agreed := &j.loops[loop], p.agreed()
	step, reach := lawStep{emptySpan, emptySpan}, l.reach().integral
	for held := range j.stepsOf(p, loop) {
		if !l.idle && held.Output == l.output || l.unknown != "" || reach.widened(j.integralStep(l, j.errorOf(p, l, held.Law))).has(held.Law[integralWord]) {
			step = step.with(stepOf(held))
		}
	}
	if l.unknown != "" && agreed != nil {
		step = step.with(stepOf(&agreed.State[loop]))
	}
	if step.output == emptySpan {
		return
	}
	// Until they agree again, some may still hold the state from before. The checkpoints of
	// those that are down do not catch up either, so the past stays as long as it was.
	// And one that has missed a trip may run a law that the group does not.
	alone := agreed != nil && agreed.Loops[loop].Mode == controller.Tripped
	if last := len(l.past) - 1; last >= 0 && (j.beyond || agreed == nil || alone) {
		if step = step.with(l.past[last]); j.tolerance.exceeds(p.Crashed) {
			l.past[last] = step
			return
		}
	}
	l.past = append(l.past[max(len(l.past)-int(j.checkpointLagPeriods()), 0):], step)
}

// isCalm reports whether the healthy replicas hold identical state, which no fault can now spoil.
func (j *Judge) isCalm(p *Period) bool {
	return !j.unsettled(p) && !j.beyond && p.Number >= j.stalledUntil && holdIdenticalState(p, j.healthy)
}

// reach returns the integrals and the last outputs from which the loop may carry on.
func (l *loopRecord) reach() lawStep {
	if len(l.past) == 0 {
		return lawStep{emptySpan, emptySpan}
	}
	r, limits, bias := l.past[len(l.past)-1], l.Output, l.Gains.Get("bias")
	if whole := limits.Max - limits.Min; l.restored {
		for _, step := range l.past {
			r = r.with(step)
		}
		r = lawStep{r.integral.widened(integralLag * whole), r.output.widened(outputLag * whole)}
	}
	// An integral beyond the output's limits may be brought back to them or, from far beyond, start again.
	if whole := limits.Max - limits.Min; r.integral.low < limits.Min-bias-whole || r.integral.high > limits.Max-bias+whole {
		r.integral = r.integral.with(0)
	}
	r.integral = r.integral.with(min(r.integral.low, limits.Max-bias)).with(max(r.integral.high, limits.Min-bias))
	return r
}

// integralStep returns the most that an error moves the integral in a period, rounding
// included. A replica that restarts may run the law for a second time in that period.
func (j *Judge) integralStep(l *loopRecord, err float64) float64 {
	step := math.Abs(l.Gains.Get("kp")*err) * j.group.Config().Period.Seconds() / l.Gains.Get("ti")
	if l.restored {
		step *= 2
	}
	return step + rounding*(l.Output.Max-l.Output.Min)
}

// hasIntegral reports whether a loop has a PID with an integral, and nothing that the
// judge cannot see between its error and its actuator.
func hasIntegral(l *controller.Loop) bool {
	_, isPID := l.Law.(controller.PID)
	return isPID && l.Gains.Get("ti") > 0 && l.Output.Switch == nil && len(l.Feedforward.Measurement.Sensors) == 0
}
