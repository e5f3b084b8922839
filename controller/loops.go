package controller

import (
	"math"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/sensors"
)

// loops is a replica's control state, and the step that takes it from the sensors'
// samples to a command. It knows nothing of the other replicas.
type loops struct {
	group *Group `state:"fixed"`
	// words holds each loop's state vector, one after another. The group replicates it.
	words   []float64 `state:"replicated"`
	command wire.Command
}

// A loop's state is a vector, so that the group can take its median word by word.
// These words come first, then the law's. Those of the sensor voting follow. Times
// are period numbers rather than counters, so they stay right through a pause.
const (
	wordOutput     = iota // the last output under control
	wordControlled        // the period of that, or zero
	wordManual            // 1 if it was not the law's
	wordRestored          // from a checkpoint until the next output: afterRestart or afterCorruption
	wordGains             // a checksum of those that the law last ran with
	wordSetpoint
	wordValue
	wordMeasured // the period of wordValue
	wordDisturbance
	wordDisturbanceKnown
	wordSwitchOn
	wordSwitchedAt // the period in which the switch last moved
	wordSwitchSeen // the last period in which it was commanded
	loopWords
)

// The reasons for which a loop's state came from a checkpoint.
const afterRestart, afterCorruption = 1, 2

// loop is a Loop with its place in the group.
type loop struct {
	Loop
	period                time.Duration
	holdPeriods           int64
	outer, inner          int // the neighbours in a cascade, or -1
	firstWord, size       int
	measured, disturbance input
	guards
}

func (l *loop) state(all []float64) []float64 { return all[l.firstWord:][:l.size] }

func (l *loop) lawState(state []float64) []float64 { return state[loopWords:l.size:l.size] }

// sensorRange returns the numbers of the loop's first sensor, and of the one after its last.
func (l *loop) sensorRange() (first, end int) {
	return l.measured.firstSensor, l.disturbance.endSensor()
}

// value returns the measured value, or NaN.
func (l *loop) value(m *moment) float64 {
	if state := l.state(m.words); state[wordMeasured] == float64(m.period) {
		return state[wordValue]
	}
	return math.NaN()
}

func newLoops(g *Group) *loops {
	command := wire.Command{Modes: make([]byte, len(g.outputs)), Outputs: make([]float64, len(g.outputs))}
	ls := &loops{group: g, words: make([]float64, g.agreement.Words), command: command}
	for _, a := range g.alarms {
		copy(a.state(ls.words), a.idle)
	}
	return ls
}

// correct gives the state legal values. It runs in every period, with or without a quorum.
//
// A blank or restored state gets the gains and the setpoint of a running one. With zeros there, a liar could
// move the states' median to other gains and another setpoint, and the integral would make up for that change.
func (ls *loops) correct(period int64, record overrides.Record) {
	ls.group.correctProtection(ls.group.momentOf(ls.words, period, record))
	for _, i := range ls.group.order {
		l := &ls.group.loops[i]
		state := l.state(ls.words)
		l.measured.correct(ls.words)
		l.disturbance.correct(ls.words)
		if l.correct(state, period); state[wordControlled] == 0 || state[wordRestored] != 0 {
			state[wordGains] = l.gains(record.Loops[l.Name]).checksum()
			ls.setSetpoint(l, period, record.Loops[l.Name])
		}
	}
}

// run votes on the sensors, works out the trips, steps each loop's law, and returns what the actuators are to get.
func (ls *loops) run(period int64, samples []sensors.Sample, record overrides.Record, unread bool) *wire.Command {
	g, m := ls.group, ls.group.momentOf(ls.words, period, record)
	for i := range g.loops {
		g.loops[i].measure(ls.words, samples, period)
	}
	m.unread = unread
	g.protect(m, samples)
	for _, i := range g.order {
		l := &g.loops[i]
		ls.step(l, period, record)
		state := l.state(ls.words)
		mode, output := l.output(state, period)
		if ls.command.Modes[i] = byte(ls.reported(l, mode)); mode == Holding && state[wordRestored] != 0 {
			ls.command.Modes[i] = withheld
		} else if l.Output.Switch != nil {
			output = l.position(state, period, mode, output)
		}
		if ls.command.Outputs[i] = output; l.readback != nil && l.readback.resendDue(m) {
			ls.command.Modes[i] |= resend
		}
	}
	for i := range g.interlocks {
		if k := &g.interlocks[i]; k.output >= 0 {
			ls.command.Modes[k.output], ls.command.Outputs[k.output] = k.command(ls.words)
		}
	}
	return &ls.command
}

// reported tells a trip from the other reasons for the safe value.
func (ls *loops) reported(l *loop, mode Mode) Mode {
	if mode == Safe && ls.group.restraintOn(l, ls.words) == tripped {
		return Tripped
	}
	return mode
}

// adopt replaces the state with the group's, and returns how far off it was, as in [Summary].
func (ls *loops) adopt(words []float64) (deviation float64) {
	for i := range ls.group.loops {
		l := &ls.group.loops[i]
		own, taken := l.state(ls.words), l.state(words)
		for word := range l.size {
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
	lastSetpoint := state[wordSetpoint]
	hasSetpoint := ls.setSetpoint(l, period, override)
	measured := state[wordMeasured] != 0
	in := l.input(state, period, override)
	switch restraint := ls.group.restraintOn(l, ls.words); {
	case restraint == tripped:
		// Ending the hold sends the safe value now, and keeps the old output from coming back.
		if state[wordRestored] = 0; state[wordControlled] != 0 {
			state[wordControlled] = min(state[wordControlled], float64(period-l.holdPeriods))
		}
	case restraint == paused:
	case l.inner >= 0 && !ls.obeys(&ls.group.loops[l.inner], record):
		ls.trackInner(l, period)
	case override.Manual != nil:
		if measured || l.ManualWithoutReadings {
			l.apply(state, period, clamp(*override.Manual, in.Low, in.High), Manual)
		}
	case measured && hasSetpoint:
		if in.Start == Takeover && state[wordManual] == 0 {
			in.Setpoint = lastSetpoint // a setpoint that changes along with the gains acts in the next period
		}
		ls.limitToInner(l, period, &in)
		if output, ok := l.runLaw(state, in); ok {
			l.apply(state, period, clamp(output, in.Low, in.High), Auto)
			state[wordGains] = in.Gains.checksum()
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

// correct gives each word a legal value before a period's step. The law corrects
// its own, once they are finite.
func (l *loop) correct(state []float64, period int64) {
	for i, word := range state {
		state[i] = finiteOrZero(word)
	}
	if output := state[wordOutput]; output != l.Output.Safe && (output < l.Output.Min || output > l.Output.Max) {
		state[wordOutput] = l.Output.Safe
	}
	if at := state[wordControlled]; !isPeriod(at, period) {
		// A cold start is better than creeping up from the safe value.
		state[wordControlled] = 0
	} else {
		// A clock that was set back must not extend the hold, nor forget the output.
		state[wordControlled] = min(at, float64(period-1))
	}
	for _, flag := range [...]int{wordManual, wordDisturbanceKnown, wordSwitchOn} {
		if state[flag] != 1 {
			state[flag] = 0
		}
	}
	if state[wordRestored] != afterRestart && state[wordRestored] != afterCorruption {
		state[wordRestored] = 0
	}
	state[wordMeasured] = 0
}

// measure votes on the sensors. A lost disturbance reading keeps its last value,
// since feedback covers for it.
func (l *loop) measure(words []float64, samples []sensors.Sample, period int64) {
	state := l.state(words)
	if value, ok := l.measured.step(words, samples, period); ok {
		state[wordValue], state[wordMeasured] = value, float64(period)
	}
	if value, ok := l.disturbance.step(words, samples, period); ok {
		if state[wordDisturbanceKnown] == 0 {
			state[wordGains] = -1 // joins like a change of gains, without a bump
		}
		state[wordDisturbance], state[wordDisturbanceKnown] = value, 1
	}
}

// output applies the hold-then-safe rule.
func (l *loop) output(state []float64, period int64) (Mode, float64) {
	switch idle := float64(period) - state[wordControlled]; {
	case idle == 0 && state[wordManual] != 0:
		return Manual, state[wordOutput]
	case idle == 0:
		return Auto, state[wordOutput]
	case state[wordControlled] != 0 && idle > 0 && idle < float64(l.holdPeriods):
		return Holding, state[wordOutput]
	default:
		return Safe, l.Output.Safe
	}
}

// input describes the period to the law: where the actuator is, and how it got there.
func (l *loop) input(state []float64, period int64, override overrides.Loop) Input {
	in := Input{
		Setpoint: state[wordSetpoint], Value: state[wordValue], Period: l.period, Gains: l.gains(override), Direct: l.Direct,
		Min: l.Output.Min, Max: l.Output.Max, Low: l.Output.Min, High: l.Output.Max,
	}
	_, in.Previous = l.output(state, period-1)
	switch {
	case state[wordControlled] == 0:
		in.Start = Cold
	case state[wordManual] != 0:
		in.Start = Takeover
	case state[wordRestored] == afterRestart:
		in.Start, in.Previous = Restored, state[wordOutput]
	case state[wordRestored] == afterCorruption || state[wordControlled] != float64(period-1):
		in.Start = Resumed
	case state[wordGains] != in.Gains.checksum():
		in.Start = Takeover
	}
	if l.Output.MaxRate > 0 {
		step := float64(l.Output.MaxRate * l.period.Seconds())
		in.Low, in.High = clamp(in.Previous-step, in.Min, in.Max), clamp(in.Previous+step, in.Min, in.Max)
	}
	if state[wordDisturbanceKnown] != 0 && len(l.disturbance.voting.Sensors) > 0 {
		in.Feedforward = float64(l.Feedforward.Gain * (state[wordDisturbance] - l.Feedforward.Baseline))
	}
	return in
}

func (l *loop) gains(override overrides.Loop) Gains {
	if len(override.Gains) == 0 {
		return l.Gains
	}
	gains := make(Gains, len(l.Gains))
	for i, gain := range l.Gains {
		gain.Value, _ = override.GainFor(gain.Name, gain.Value)
		gains[i] = gain
	}
	return gains
}

// setpoint derives the setpoint from the configuration and the operator's record.
func (l *loop) setpoint(now, epoch time.Time, override overrides.Loop) float64 {
	if value, overridden := override.SetpointFor(l.Setpoint.At(0)); overridden {
		return value
	}
	if !l.Setpoint.Start.IsZero() {
		epoch = l.Setpoint.Start
	}
	if override.Start.After(l.Setpoint.Start) {
		epoch = override.Start
	}
	return l.Setpoint.At(now.Sub(epoch))
}

// runLaw returns the law's output, or false if the law failed.
func (l *loop) runLaw(state []float64, in Input) (output float64, ok bool) {
	own := l.lawState(state)
	defer func() {
		if recover() != nil || !ok {
			clear(own)
		}
	}()
	output = l.Law.Step(own, in)
	for i, word := range own {
		own[i] = finiteOrZero(word)
	}
	return output, finite(output)
}

// apply records an output as this period's.
func (l *loop) apply(state []float64, period int64, output float64, mode Mode) {
	state[wordOutput], state[wordControlled] = output, float64(period)
	state[wordManual], state[wordRestored] = float64(mode), 0
}
