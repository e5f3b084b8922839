package judge

import (
	"fmt"
	"math"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/spares"
)

// What a checkpoint may lag: it is written once an integral or an output has moved by
// this share of the output's span, and that may take checkpointLag and two periods.
const (
	integralLag   = 0.001
	outputLag     = 0.02
	checkpointLag = 400 * time.Millisecond
)

// The words of a PID's state that hold its integral and its derivative term.
const (
	integralWord = iota
	derivativeWord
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
	// unheard says that some replica's latest command is not what the actuator got.
	unheard bool
}

// lawStep spans the integrals and outputs of the replicas in a period.
type lawStep struct{ integral, output span }

func (j *Judge) checkpointLagPeriods() int64 { return int64(checkpointLag/j.group.Config().Period) + 2 }

// watchDisks notes the processes whose checkpoints may have fallen behind.
func (j *Judge) watchDisks(p *Period) {
	if p.Truth == nil {
		return
	}
	behind := p.Truth.Diskless
	if p.agreed() != nil {
		behind |= ^j.healthy // the group has gone on without them
	}
	if j.unsettled(p) || p.Number < j.outvotedUntil {
		behind = ^spares.Set(0)
	}
	for process := range j.diskFrom {
		if behind.Has(process) {
			j.diskFrom[process] = p.Number + 1 + j.checkpointLagPeriods()
		}
	}
}

// remembers reports whether enough running replicas have a loop's state to hand it on.
func (j *Judge) remembers(p *Period, l *loopRecord) bool {
	keepers := l.inMemory&^(p.Faulty|p.Striking.Processes()) | l.onDisk&^p.Faulty
	if j.beyond {
		keepers |= l.onDisk & p.Crashed // they will be back before control is
	}
	return j.handOn(keepers)
}

// handOn reports whether more than t slots can only be held by some of the given processes.
// A replica that is still on probation, or dead, does not keep its spare from speaking.
func (j *Judge) handOn(keepers spares.Set) bool {
	layout := j.group.Layout()
	return layout.SlotsOf(keepers&j.roster.active).Len() > layout.Tolerate
}

// noteDoubt takes what a period's faults may have done to a loop's state.
func (j *Judge) noteDoubt(p *Period, l *loopRecord) {
	l.inMemory &^= p.Faulty | p.Striking.Processes()
	l.onDisk &^= p.Striking.Processes(fault.Forge)
	if p.Truth != nil {
		l.onDisk &^= p.Truth.Diskless
	}
	l.restored = l.restored || !j.handOn(l.inMemory) || p.Number < j.restartingUntil
	switch {
	case p.Number < j.forgedUntil:
		l.unknown = exemptForged
	case j.falsified:
		l.unknown = excuseOutvoted
	case p.Number < j.stalledUntil:
		l.unknown = j.stall
	}
}

// remember takes where the replicas have taken a loop in a period.
func (j *Judge) remember(p *Period, loop int) {
	l := &j.loops[loop]
	if commands := commanded(p, j.healthy, loop); commands != emptySpan {
		l.unheard = commands != span{l.output, l.output}
	}
	if !l.idle && (j.remembers(p, l) || p.Number >= j.restartingUntil) {
		l.inMemory, l.onDisk = j.healthy&^p.Striking.Processes(), 0
		for process, from := range j.diskFrom {
			if p.Truth != nil && p.Number >= from {
				l.onDisk = l.onDisk.With(process)
			}
		}
		if !j.unsettled(p) && !j.outvoted && (p.Truth == nil || p.agreed() != nil) {
			l.unknown = ""
		}
	}
	if p.Truth == nil || !hasIntegral(l.Loop) {
		return
	}
	step := lawStep{emptySpan, emptySpan}
	for process, held := range p.Truth.Held {
		if held != nil && p.Commands[process] != nil && (!l.idle || held[loop].Controlled == j.first+p.Number) {
			step = lawStep{step.integral.with(held[loop].Law[integralWord]), step.output.with(held[loop].Output)}
		}
	}
	if step.output != emptySpan {
		l.past = append(l.past[max(len(l.past)-int(j.checkpointLagPeriods()), 0):], step)
	}
}

// hasIntegral reports whether a loop has a PID with an integral, and nothing that the
// judge cannot see between its error and its actuator.
func hasIntegral(l *controller.Loop) bool {
	_, isPID := l.Law.(controller.PID)
	return isPID && l.Gains.Get("ti") > 0 && l.Output.Switch == nil && len(l.Feedforward.Measurement.Sensors) == 0
}

// judgeResumption judges the output of a loop that is under control after a pause or a
// restart, and counts the resumptions.
func (j *Judge) judgeResumption(p *Period, loop int, output float64) {
	l := &j.loops[loop]
	if !l.idle && !l.restored || l.unknown == exemptStart {
		return
	}
	exemption := l.unknown
	switch {
	case exemption != "":
	case j.outvoted:
		exemption = excuseOutvoted
	case !hasIntegral(l.Loop) || j.inCascade(l):
		exemption = exemptOtherLaw
	case p.agreed() == nil || p.agreed().Loops[loop].Value == nil || len(l.past) == 0 || !j.remembers(p, l):
		exemption = exemptNoState
	}
	if l.idle {
		if j.report.Resumptions++; exemption == "" {
			j.report.JudgedResumptions++
		} else {
			j.report.UnjudgedResumptions[exemption]++
		}
	}
	if exemption != "" {
		return
	}
	promise := status.FailSafe
	if l.restored {
		promise = status.Continuity
	}
	if what := j.judgeLaw(p, loop, output); what != "" {
		j.breachDespiteFaults(p, promise, l.Name+" "+what)
	}
}

func (j *Judge) inCascade(l *loopRecord) bool {
	for i := range j.loops {
		if j.loops[i].SetpointFrom == l.Name && l.Name != "" {
			return true
		}
	}
	return l.SetpointFrom != ""
}

// judgeLaw works the PID out for itself. The integral must be the one from before, and
// the output what the law asks with it. From a checkpoint, the output may also be the
// saved one, or on its way from there.
func (j *Judge) judgeLaw(p *Period, loop int, output float64) string {
	l, view, state := &j.loops[loop], p.agreed().Loops[loop], p.agreed().State[loop].Law
	limits, bias := l.Output, l.Gains.Get("bias")
	proportional := l.Gains.Get("kp") * controller.Input{Setpoint: view.Setpoint, Value: *view.Value, Direct: l.Direct}.Error()
	// Replicas that have just disagreed on a reading differ by that much.
	commands, whole := commanded(p, j.healthy, loop).with(output), limits.Max-limits.Min
	slack := commands.high - commands.low + 1e-9*whole
	before, asked := l.past[len(l.past)-1], min(max(bias+proportional+state[derivativeWord]+state[integralWord], limits.Min), limits.Max)
	outputs := span{asked, asked}
	if l.restored {
		for _, step := range l.past {
			before.integral = before.integral.with(step.integral.low).with(step.integral.high)
			outputs = outputs.with(step.output.low - outputLag*whole).with(step.output.high + outputLag*whole)
		}
		before.integral = before.integral.widened(integralLag * whole)
	}
	if limits.MaxRate > 0 {
		outputs = outputs.with(l.output).with(before.output.low).with(before.output.high)
	}
	// An integral beyond the output's limits may be brought back to them.
	integrals := before.integral.with(min(before.integral.low, limits.Max-bias)).with(max(before.integral.high, limits.Min-bias))
	step := math.Abs(proportional) * j.group.Config().Period.Seconds() / l.Gains.Get("ti")
	switch {
	case !integrals.widened(step + slack).has(state[integralWord]):
		return fmt.Sprintf("carried on with an integral of %.6g, though it had %v", state[integralWord], before.integral)
	case !outputs.widened(slack).has(output):
		return fmt.Sprintf("carried on with an output of %.6g, though its law asks for %.6g", output, asked)
	}
	l.restored = l.restored && math.Abs(output-asked) > slack
	return ""
}
