// Package rig is a simulated plant with a configuration's devices on it, and their faults. The
// simulator, the live plant and the unprotected baseline all use it.
//
//   - A loop's sensors measure the plant's output of the same number, and those of a numeric input its first output.
//   - A binary input is off, except during the fault trigger.
//   - A read-back reports where the actuator really is.
//   - An interlock's own output is a contactor, which holds the actuators of its loops at their safe values while it is tripped.
package rig

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/sim/sabotage"
	"github.com/ballast-control/ballast/plant"
)

// A probe that falls out, or is put back, follows its new surroundings with this lag, in the plant's seconds.
const probeLagSeconds = 10

// Rig is a plant and its devices.
type Rig struct {
	config    *config.Config
	plant     *plant.Plant
	timeScale float64
	lasting   fault.Schedule
	loops     []loop
	// contactors are the interlocks with an output, in the order of those.
	contactors []contactor
	sensors    []sensor
}

type loop struct {
	// input is the plant's, or -1 for a loop without an actuator.
	input int
	// commanded and position are NaN until the first command.
	commanded, position float64
	// out is how far its probes have gone over from the process to the surroundings, from 0 to 1.
	out float64
}

type contactor struct {
	*controller.Interlock
	open bool
}

type sensor struct {
	sabotage.Sensor
	measure   func() float64
	tolerance float64
}

// New returns a plant of the given model, with the configuration's devices.
func New(c *config.Config, model string, options plant.Options) (*Rig, error) {
	p, err := plant.New(model, options)
	if err != nil {
		return nil, err
	}
	r, inputs := &Rig{config: c, plant: p, timeScale: cmp.Or(options.TimeScale, 1)}, 0
	for i, outside := range c.Loops {
		l := loop{input: -1, commanded: math.NaN(), position: math.NaN()}
		if outside.Actuator != nil {
			l.input, inputs = inputs, inputs+1
		}
		r.loops = append(r.loops, l)
		r.addSensors(outside.Sensors, c.Group.Loops[i].Measurement, func() float64 { return r.Measure(i) })
	}
	for i, outside := range c.Inputs {
		r.addSensors(outside.Sensors, c.Group.Inputs[i].Measurement, func() float64 { return r.measureInput(i) })
	}
	for i := range c.Group.Interlocks {
		if interlock := &c.Group.Interlocks[i]; interlock.Output != nil {
			r.contactors = append(r.contactors, contactor{Interlock: interlock})
		}
	}
	return r, nil
}

func (r *Rig) addSensors(all []config.Sensor, m controller.Measurement, measure func() float64) {
	r.sensors = append(r.sensors, slices.Repeat([]sensor{{measure: measure, tolerance: m.MaxDeviation}}, len(all))...)
}

// Set replaces the faults in force.
func (r *Rig) Set(lasting fault.Schedule) {
	r.lasting = lasting
	for i := range r.sensors {
		r.sensors[i].Set(lasting.OfSensor(i))
	}
	r.actuate()
}

func (r *Rig) suffers(loop int, kind fault.Kind) bool {
	return r.lasting.OfPlant(kind, r.config.Group.Loops[loop].Name)
}

// Command gives one of the configuration's outputs a value. It ignores NaN.
func (r *Rig) Command(output int, value float64) {
	if output >= len(r.loops) {
		c := &r.contactors[output-len(r.loops)]
		c.open = value == c.Output.Max
	} else if !math.IsNaN(value) {
		r.loops[output].commanded = value
	}
	r.actuate()
}

func (r *Rig) actuate() {
	for i := range r.loops {
		l, spec := &r.loops[i], &r.config.Group.Loops[i]
		if r.suffers(i, fault.Weld) {
			l.position = spec.Output.Max
		} else if !r.suffers(i, fault.Jam) {
			l.position = l.commanded
		}
		applied := l.position
		if slices.ContainsFunc(r.contactors, func(c contactor) bool { return c.open && slices.Contains(c.Loops, spec.Name) }) {
			applied = spec.Output.Safe
		}
		if l.input >= 0 {
			r.plant.Set(l.input, applied)
		}
	}
}

// Advance lets real time pass.
func (r *Rig) Advance(elapsed time.Duration) {
	const unnoticeable = 1e-4
	r.plant.Advance(elapsed)
	for i := range r.loops {
		l, towards := &r.loops[i], 0.0
		if r.suffers(i, fault.Dislodge) {
			towards = 1
		}
		if math.Abs(l.out-towards) < unnoticeable {
			l.out = towards
		} else {
			l.out = towards + (l.out-towards)*math.Exp(-elapsed.Seconds()*r.timeScale/probeLagSeconds)
		}
	}
}

// True returns the plant's output for a loop, whatever its probes read.
func (r *Rig) True(loop int) float64 { return r.plant.True(loop) }

// Measure returns what a sound probe of a loop reads, wherever that is.
func (r *Rig) Measure(loop int) float64 {
	return r.plant.Measure(loop) + float64(r.loops[loop].out*(r.plant.Ambient()-r.plant.True(loop)))
}

func (r *Rig) measureInput(input int) float64 {
	outside, on := r.config.Inputs[input], r.lasting.OfPlant(fault.Trigger, r.config.Group.Inputs[input].Name)
	if loop := outside.ReadbackOf; loop >= 0 {
		position := r.loops[loop].position
		if on = position == r.config.Group.Loops[loop].Output.Max; !outside.Binary {
			return position
		}
	}
	switch {
	case !outside.Binary:
		return r.plant.Measure(0)
	case on:
		return 1
	default:
		return 0
	}
}

// Read returns what the sensor with that number reports, or false for nothing.
func (r *Rig) Read(sensor int) (float64, bool) {
	s := &r.sensors[sensor]
	value, sent := s.Read(s.measure(), s.tolerance)
	return value, sent && !math.IsNaN(value)
}
