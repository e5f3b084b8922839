package controller

import (
	"math"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/sensors"
)

// Mode is what a loop is doing.
type Mode uint8

// The modes, from the most control to the least.
const (
	Auto Mode = iota
	Manual
	// Holding keeps the last output, for want of readings or a quorum.
	Holding
	// Safe has given up, and commands the safe value.
	Safe
)

func (m Mode) String() string { return [...]string{"auto", "manual", "holding", "safe"}[min(m, Safe)] }

// A loop's state is a vector, so that the group can take its median word by word.
// These words come first, then the law's, then those of the sensor voting. Times
// are period numbers rather than counters, so they stay right through a pause.
const (
	wordOutput     = iota // the last output under control
	wordControlled        // the period of that, or zero
	wordManual            // 1 if it was not the law's
	wordRestored          // 1 from a restart until the next output
	wordRevision          // of the operator's changes that the law last ran under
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

// loop is a Loop with its place in the group.
type loop struct {
	Loop
	period                time.Duration
	holdPeriods           int64
	outer, inner          int // the neighbours in a cascade, or -1
	firstWord             int
	measured, disturbance input
}

// input is a Measurement with its place in the sensors and in the loop's state.
type input struct {
	voting      sensors.Voting
	firstSensor int
	firstWord   int
}

func (in *input) endWord() int { return in.firstWord + in.voting.StateSize() }

func (in *input) step(state []float64, samples []sensors.Sample, period int64) (float64, bool) {
	return in.voting.Step(state[in.firstWord:], samples[in.firstSensor:], period)
}

func (l *loop) state(all []float64) []float64 { return all[l.firstWord:][:l.disturbance.endWord()] }

func (l *loop) lawState(state []float64) []float64 {
	return state[loopWords:l.measured.firstWord:l.measured.firstWord]
}

// correct gives each word a legal value before a period's step. The law and the
// voting correct their own, once they are finite.
func (l *loop) correct(state []float64, period int64) {
	for i, word := range state {
		state[i] = finiteOrZero(word)
	}
	if output := state[wordOutput]; output != l.Output.Safe && (output < l.Output.Min || output > l.Output.Max) {
		state[wordOutput] = l.Output.Safe
	}
	if at := state[wordControlled]; at < float64(period/2) || at != math.Floor(at) {
		// Such a time is decades ago, and so corrupt. A cold start is better than creeping up from the safe value.
		state[wordControlled] = 0
	} else {
		// A clock that was set back must not extend the hold, nor forget the output.
		state[wordControlled] = min(at, float64(period-1))
	}
	for _, flag := range [...]int{wordManual, wordRestored, wordDisturbanceKnown, wordSwitchOn} {
		if state[flag] != 1 {
			state[flag] = 0
		}
	}
	state[wordMeasured] = 0
}

// measure votes on the sensors. A lost disturbance reading keeps its last value,
// since feedback covers for it.
func (l *loop) measure(state []float64, samples []sensors.Sample, period int64) {
	if value, ok := l.measured.step(state, samples, period); ok {
		state[wordValue], state[wordMeasured] = value, float64(period)
	}
	if value, ok := l.disturbance.step(state, samples, period); ok {
		if state[wordDisturbanceKnown] == 0 {
			state[wordRevision] = -1 // joins like an operator's change, without a bump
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
	case state[wordRestored] != 0 && state[wordManual] == 0:
		in.Start, in.Previous = Restored, state[wordOutput]
	case state[wordControlled] != float64(period-1) || state[wordManual] != 0 || state[wordRevision] != float64(override.Revision):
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
