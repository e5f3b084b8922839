package controller

import (
	"math"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/seal"
)

// Law computes a loop's output. [PID] and [OnOff] are built in.
//
// Everything that a law remembers must be in the state vector, which the group
// replicates, repairs and checkpoints. It starts as zeros. After a corruption it
// may hold any finite numbers, so Step should bring each into its legal range.
//
// Replicas must get the same bits from the same input. Do not read a clock or
// range over a map, and write a*b+c as float64(a*b)+c, which keeps the compiler
// from fusing it on some processors only.
//
// If Step panics or returns a number that is not finite, the state is cleared
// and the loop holds, as it does without readings.
type Law interface {
	// StateSize is the length of the state vector.
	StateSize() int
	// Step updates the state and returns the output, once each period while the
	// loop is in automatic. The caller clamps it between Low and High.
	Step(state []float64, in Input) float64
}

// Input is what a law is given in one period.
type Input struct {
	Setpoint, Value float64
	// Feedforward is to be added to the output. It is zero unless configured.
	Feedforward float64
	// Period is the time step.
	Period time.Duration
	// Gains are the configured ones, with the operator's changes.
	Gains Gains
	// Direct says that the output has to rise when the value does, as a cooler's.
	Direct bool
	// Min and Max are the output's limits. Low and High are the narrower ones that
	// the rate limit leaves for this period.
	Min, Max, Low, High float64
	// Previous is the output that the actuator has now.
	Previous float64
	Start    Start
}

// Error is the setpoint minus the value, or the reverse under direct action, so
// that a positive error always calls for more output.
func (in Input) Error() float64 {
	if in.Direct {
		return in.Value - in.Setpoint
	}
	return in.Setpoint - in.Value
}

// Start says how a step follows on from the one before.
type Start uint8

const (
	// Running follows a step in the last period, with the same gains.
	Running Start = iota
	// Cold is the loop's first step ever.
	Cold
	// Takeover follows manual mode or a change of gains. To avoid a bump, set the
	// state so that the output is Previous.
	Takeover
	// Restored is the first step after a restart, on a state from a checkpoint.
	// Previous is the last output before the group stopped.
	Restored
	// Resumed follows periods without control, as after a loss of readings. The
	// state is that of the last step, and Previous is the held or the safe value.
	Resumed
)

// Gain is a named parameter of a law. Times are in seconds.
type Gain struct {
	Name  string
	Value float64
}

// Gains are a law's parameters, each of which an operator can change.
type Gains []Gain

// Get returns the value of a gain, or zero if there is none of that name.
func (g Gains) Get(name string) float64 {
	for _, gain := range g {
		if gain.Name == name {
			return gain.Value
		}
	}
	return 0
}

// checksum is a whole number that fits a word of the state, and changes when a gain does.
func (g Gains) checksum() float64 {
	sum := uint64(1)
	for _, gain := range g {
		sum = seal.Mix(sum, math.Float64bits(gain.Value))
	}
	return float64(uint32(sum))
}

func clamp(x, low, high float64) float64 { return min(max(x, low), high) }

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func finiteOrZero(x float64) float64 {
	if finite(x) {
		return x
	}
	return 0
}
