// Package plant simulates the processes that a group can be tried on.
//
// A plant's course depends only on its options and on the inputs it is given. Its
// noise and disturbances do not depend on those inputs, so two plants with one
// seed differ only by how they were controlled.
package plant

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/ballast-control/ballast/controller"
)

// Trajectory and Point describe a setpoint over time.
type (
	Trajectory = controller.Trajectory
	Point      = controller.Point
)

// Constant is [controller.Constant].
func Constant(value float64) Trajectory { return controller.Constant(value) }

// model is a plant's equations, with time in seconds.
type model struct {
	initial []float64
	// resting are the inputs until others are set; each is kept from low to high.
	resting   []float64
	low, high float64
	// outputs are the places in the state that sensors measure.
	outputs []int
	// ambient is what a sensor reads outside the process.
	ambient float64
	// noise and upset are the standard deviations of a sensor's error and of the
	// disturbance, which wanders over upsetSeconds.
	noise, upset, upsetSeconds float64
	// stepSeconds is the longest step that integrates accurately.
	stepSeconds float64
	rates       func(state vector, inputs []float64, disturbance float64) vector
}

type vector [4]float64

var models = map[string]model{
	"tank":     minimumPhase.model(),
	"tank-nmp": nonMinimumPhase.model(),
	"cstr":     reactor,
	"heater":   heater,
}

// Names lists the plants that New knows.
func Names() []string { return slices.Sorted(maps.Keys(models)) }

// Options set how a plant runs. Zero Noise and Disturbance turn those off.
type Options struct {
	// TimeScale is how many of the plant's seconds pass in a real one. Zero means 1.
	TimeScale float64
	// Noise and Disturbance multiply the plant's usual amounts.
	Noise, Disturbance float64
	Seed               uint64
}

// Plant is a running simulation, with one input for each output.
type Plant struct {
	model       model
	options     Options
	state       vector
	inputs      []float64
	disturbance float64
	// untilUpset is the plant time until the disturbance next moves.
	untilUpset    float64
	noise, upsets *rand.Rand
}

// New returns the plant of that name, at its operating point.
func New(name string, options Options) (*Plant, error) {
	m, ok := models[name]
	if !ok {
		return nil, fmt.Errorf("there is no plant %q; choose from %s", name, strings.Join(Names(), ", "))
	}
	if options.TimeScale <= 0 {
		options.TimeScale = 1
	}
	p := &Plant{
		model: m, options: options,
		noise: rand.New(rand.NewPCG(options.Seed, 1)), upsets: rand.New(rand.NewPCG(options.Seed, 2)),
	}
	p.inputs = slices.Clone(p.model.resting)
	copy(p.state[:], p.model.initial)
	return p, nil
}

// Outputs is the number of measured outputs, and of inputs.
func (p *Plant) Outputs() int { return len(p.model.outputs) }

// Set moves an input, as far as the actuator goes. It ignores NaN.
func (p *Plant) Set(input int, value float64) {
	if !math.IsNaN(value) {
		p.inputs[input] = min(max(value, p.model.low), p.model.high)
	}
}

// True returns an output without sensor noise.
func (p *Plant) True(output int) float64 { return p.state[p.model.outputs[output]] }

// Ambient returns what a sensor reads that has fallen out of the process.
func (p *Plant) Ambient() float64 { return p.model.ambient }

// Measure returns an output as a sensor reads it.
func (p *Plant) Measure(output int) float64 {
	return p.True(output) + float64(p.noise.NormFloat64()*(p.model.noise*p.options.Noise))
}

// Advance lets real time pass.
func (p *Plant) Advance(elapsed time.Duration) {
	for left := elapsed.Seconds() * p.options.TimeScale; left > 0; {
		if p.untilUpset <= 0 {
			p.upset()
		}
		step := min(left, p.model.stepSeconds, p.untilUpset)
		p.integrate(step)
		left, p.untilUpset = left-step, p.untilUpset-step
	}
}

// upset moves the disturbance, a first-order random process, on its own timetable.
func (p *Plant) upset() {
	const movesPerMemory = 20
	memory := math.Exp(-1.0 / movesPerMemory)
	spread := p.model.upset * p.options.Disturbance * math.Sqrt(1-memory*memory)
	p.disturbance = memory*p.disturbance + spread*p.upsets.NormFloat64()
	p.untilUpset = p.model.upsetSeconds / movesPerMemory
}

// integrate takes one step of the classical Runge-Kutta method.
func (p *Plant) integrate(step float64) {
	along := func(rate vector, seconds float64) vector {
		moved := p.state
		for i := range moved {
			moved[i] += rate[i] * seconds
		}
		return p.model.rates(moved, p.inputs, p.disturbance)
	}
	k1 := along(vector{}, 0)
	k2 := along(k1, step/2)
	k3 := along(k2, step/2)
	k4 := along(k3, step)
	for i := range p.state {
		// Levels, concentrations and absolute temperatures have a floor.
		p.state[i] = max(p.state[i]+step/6*(k1[i]+2*k2[i]+2*k3[i]+k4[i]), 0)
	}
}
