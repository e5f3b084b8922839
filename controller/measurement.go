package controller

import (
	"time"

	"github.com/ballast-control/ballast/sensors"
)

// input is a Measurement, of a loop or a named input, with its place in the sensors and in the state.
type input struct {
	voting      sensors.Voting
	firstSensor int
	firstWord   int
	// hold is how long the actuators that depend on it can do without it.
	hold   time.Duration
	binary bool
}

func (in *input) state(words []float64) []float64 {
	return words[in.firstWord:][:in.voting.StateSize()]
}

func (in *input) endSensor() int { return in.firstSensor + len(in.voting.Sensors) }

// admits reports whether a sample could have come from one of its sensors. A contact reads only 0 or 1.
func (in *input) admits(s sensors.Sample) bool {
	return !in.binary || s.Kind != sensors.Read || s.Value == 0 || s.Value == 1
}

// correct makes the words finite. The voting does the rest.
func (in *input) correct(words []float64) {
	state := in.state(words)
	for i, word := range state {
		state[i] = finiteOrZero(word)
	}
}

func (in *input) step(words []float64, samples []sensors.Sample, period int64) (float64, bool) {
	return in.voting.Step(in.state(words), samples[in.firstSensor:], period)
}

// memory returns what a state holds of the sensor with that number.
func (g *Group) memory(words []float64, sensor int, period int64) sensors.Memory {
	in := g.inputOf[sensor]
	return in.voting.Memory(in.state(words), sensor-in.firstSensor, period)
}

// status returns the condition of the sensor with that number, and its reading if that is usable.
func (g *Group) status(words []float64, sensor int, period int64) (c sensors.Condition, value float64, usable bool) {
	in := g.inputOf[sensor]
	return in.voting.Status(in.state(words), sensor-in.firstSensor, period)
}
