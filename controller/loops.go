package controller

import (
	"math"

	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/sensors"
)

// loops is a replica's control state, and the step that takes it from the sensors'
// samples to a command. It knows nothing of the other replicas.
type loops struct {
	group *Group `state:"fixed"`
	// words holds each loop's state vector, one after another. The group replicates it.
	words   []float64
	command wire.Command
}

func newLoops(g *Group) *loops {
	command := wire.Command{Modes: make([]byte, len(g.loops)), Outputs: make([]float64, len(g.loops))}
	return &loops{group: g, words: make([]float64, g.agreement.Words), command: command}
}

// correct gives the state legal values. It runs in every period, with or without a quorum.
func (ls *loops) correct(period int64) {
	for i := range ls.group.loops {
		l := &ls.group.loops[i]
		l.correct(l.state(ls.words), period)
	}
}

// run votes on each loop's sensors, steps its law, and returns what its actuator is to get.
func (ls *loops) run(period int64, samples []sensors.Sample, record overrides.Record) *wire.Command {
	g := ls.group
	for i := range g.loops {
		g.loops[i].measure(g.loops[i].state(ls.words), samples, period)
	}
	for _, i := range g.order {
		l := &g.loops[i]
		ls.step(l, period, record)
		mode, output := l.command(l.state(ls.words), period)
		ls.command.Modes[i], ls.command.Outputs[i] = byte(mode), output
	}
	return &ls.command
}

// adopt replaces the state with the group's, and returns how far off it was, as in [Summary].
func (ls *loops) adopt(words []float64) (deviation float64) {
	for i := range ls.group.loops {
		l := &ls.group.loops[i]
		own, taken := l.state(ls.words), l.state(words)
		for word := range l.measured.firstWord {
			if word == wordOutput || word >= loopWords {
				deviation = max(deviation, min(math.Abs(finiteOrZero(own[word])-taken[word])/(l.Output.Max-l.Output.Min), 1))
			}
		}
	}
	copy(ls.words, words)
	return deviation
}

// step gives one loop its output for this period, if it can have one.
func (ls *loops) step(l *loop, period int64, record overrides.Record) {
	state, override := l.state(ls.words), record.Loops[l.Name]
	hasSetpoint := ls.setSetpoint(l, period, override)
	measured := state[wordMeasured] != 0
	in := l.input(state, period, override)
	switch {
	case l.inner >= 0 && !ls.obeys(&ls.group.loops[l.inner], record):
		ls.trackInner(l, period)
	case override.Manual != nil:
		if measured || l.ManualWithoutReadings {
			l.apply(state, period, clamp(*override.Manual, in.Low, in.High), Manual)
		}
	case measured && hasSetpoint:
		ls.limitToInner(l, period, &in)
		if output, ok := l.runLaw(state, in); ok {
			l.apply(state, period, clamp(output, in.Low, in.High), Auto)
			state[wordRevision] = float64(override.Revision)
		}
	}
}

// setSetpoint sets a loop's setpoint, and reports whether it has one. An inner loop
// has none while its outer loop is not in control, and so holds and goes safe.
func (ls *loops) setSetpoint(l *loop, period int64, override overrides.Loop) bool {
	state := l.state(ls.words)
	if l.outer < 0 {
		state[wordSetpoint] = l.setpoint(ls.group.StartOf(period), ls.group.config.Epoch, override)
		return true
	}
	outer := &ls.group.loops[l.outer]
	mode, output := outer.output(outer.state(ls.words), period)
	state[wordSetpoint] = output
	return mode <= Manual
}

// obeys reports whether an inner loop would act on a new setpoint.
func (ls *loops) obeys(l *loop, record overrides.Record) bool {
	return l.state(ls.words)[wordMeasured] != 0 && record.Loops[l.Name].Manual == nil &&
		(l.inner < 0 || ls.obeys(&ls.group.loops[l.inner], record))
}

// trackInner has an outer loop ask for what its inner loop has anyway, so that
// closing the cascade again makes no bump.
func (ls *loops) trackInner(l *loop, period int64) {
	if inner := ls.group.loops[l.inner].state(ls.words); inner[wordMeasured] != 0 {
		l.apply(l.state(ls.words), period, clamp(inner[wordValue], l.Output.Min, l.Output.Max), Manual)
	}
}

// limitToInner keeps an outer loop from winding up against an inner PID that is
// at its limit, and has it resume from the inner loop's value.
func (ls *loops) limitToInner(l *loop, period int64, in *Input) {
	if l.inner < 0 {
		return
	}
	inner := &ls.group.loops[l.inner]
	state := inner.state(ls.words)
	mode, output := inner.output(state, period-1)
	if in.Start == Takeover && mode == Safe {
		in.Previous = clamp(state[wordValue], in.Min, in.Max)
		in.Low, in.High = in.Previous, in.Previous
	}
	if _, isPID := inner.Law.(PID); !isPID || mode != Auto || in.Start != Running {
		return
	}
	atTop, atBottom := output >= inner.Output.Max, output <= inner.Output.Min
	if inner.Direct != (inner.Gains.Get("kp") < 0) {
		atTop, atBottom = atBottom, atTop
	}
	if atTop {
		in.High = clamp(in.Previous, in.Low, in.High)
	}
	if atBottom {
		in.Low = clamp(in.Previous, in.Low, in.High)
	}
}
