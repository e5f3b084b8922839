package judge

import (
	"fmt"
	"iter"
	"slices"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/ops/status"
)

// judgeResumption judges the output of a loop that is under control after a pause or a
// restart, and counts the resumptions.
func (j *Judge) judgeResumption(p *Period, loop int, output float64) {
	l := &j.loops[loop]
	// Control that begins with the group's recovery, or that liars vote, resumes from nothing.
	if !l.idle && !l.restored || j.unsettled(p) || j.outvoted || l.unknown == exemptStart {
		return
	}
	// Several states may give the same output, such as one at a limit.
	var states [][]float64
	for held := range j.stepsOf(p, loop) {
		if held.Output == output {
			states = append(states, held.Law)
		}
	}
	exemption := l.unknown
	switch {
	case exemption != "":
	case !hasIntegral(l.Loop) || j.inCascade(l):
		exemption = exemptOtherLaw
	case states == nil || len(l.past) == 0 || !j.remembers(p, l):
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
	if !slices.ContainsFunc(states, func(state []float64) bool { return j.judgeLaw(p, l, state, output) == "" }) {
		j.breachDespiteFaults(p, promise, l.Name+" "+j.judgeLaw(p, l, states[0], output))
	}
	if agreed := p.agreed(); agreed != nil && !j.recovering(p) && !j.beyond && agreed.State[loop].Law[easingWord] == 0 {
		l.restored = false
	}
}

// stepsOf yields a loop's state in each replica that has run its law in a period.
func (j *Judge) stepsOf(p *Period, loop int) iter.Seq[*controller.Saved] {
	return func(yield func(*controller.Saved) bool) {
		for i := 0; p.Truth != nil && i < len(p.Truth.Held); i++ {
			if held := &p.Truth.Held[i].Loops[loop]; held.Controlled == j.first+p.Number && !yield(held) {
				return
			}
		}
	}
}

// errorOf returns the error between the configured setpoint and the value that a PID last ran on.
func (j *Judge) errorOf(p *Period, l *loopRecord, state []float64) float64 {
	since := l.Setpoint.Start
	if since.IsZero() {
		since = j.group.Config().Epoch
	}
	setpoint := l.Setpoint.At(j.group.StartOf(j.first + p.Number).Sub(since))
	return controller.Input{Setpoint: setpoint, Value: state[valueWord], Direct: l.Direct}.Error()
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
func (j *Judge) judgeLaw(p *Period, l *loopRecord, state []float64, output float64) string {
	err, limits := j.errorOf(p, l, state), l.Output
	asked := min(max(l.Gains.Get("bias")+l.Gains.Get("kp")*err+state[derivativeWord]+state[integralWord], limits.Min), limits.Max)
	before, outputs := l.reach(), span{asked, asked}
	if l.restored || limits.MaxRate > 0 {
		outputs = outputs.with(before.output.low).with(before.output.high)
	}
	if limits.MaxRate > 0 {
		outputs = outputs.with(l.output)
	}
	slack := rounding * (limits.Max - limits.Min)
	switch {
	case !before.integral.widened(j.integralStep(l, err)).has(state[integralWord]):
		return fmt.Sprintf("carried on with an integral of %.6g, though it had %v", state[integralWord], before.integral)
	case !outputs.widened(slack).has(output):
		return fmt.Sprintf("carried on with an output of %.6g, though its law asks for %.6g", output, asked)
	}
	return ""
}
