// Package baseline shows what the faults of a run would have done without a group: it
// is the same plant, driven by one unprotected controller.
//
// That controller has the same law and gains, one sensor for each loop, and no
// checks. A fault of any process strikes it, and a fault of any of a loop's
// sensors strikes its sensor. Faults of the plant strike it as they do the group's.
package baseline

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/sim/rig"
	"github.com/ballast-control/ballast/internal/sim/sabotage"
	"github.com/ballast-control/ballast/plant"
)

// restartPeriods is how long a controller whose output is not a number stays so,
// until someone restarts it.
const restartPeriods = 100

// Setting is what a loop is asked to do.
type Setting struct {
	Setpoint float64
	Gains    controller.Gains
	// Manual is the output, if the loop is in manual.
	Manual *float64
}

// Baseline is the plant with its lone controller.
type Baseline struct {
	config *config.Config
	rig    *rig.Rig
	random *rand.Rand
	loops  []loop
}

type loop struct {
	sensor  sabotage.Sensor
	memory  memory
	pending float64 // a late command, or NaN
	broken  int     // periods for which the output has not been a number
}

type memory struct {
	law             []float64
	reading, output float64
	started         bool
}

// New returns a baseline whose plant has the given options, and so the same disturbances.
func New(c *config.Config, model string, options plant.Options) (*Baseline, error) {
	r, err := rig.New(c, model, options)
	b := &Baseline{config: c, rig: r, random: rand.New(rand.NewPCG(options.Seed, 3))}
	for _, spec := range c.Group.Loops {
		b.loops = append(b.loops, loop{memory: memory{law: make([]float64, spec.Law.StateSize())}, pending: math.NaN()})
	}
	return b, err
}

// True returns the plant's output for a loop, without sensor noise.
func (b *Baseline) True(loop int) float64 { return b.rig.True(loop) }

// Step lets time pass, and then runs the controller for a period of the schedule.
func (b *Baseline) Step(elapsed time.Duration, period int64, faults fault.Schedule, settings []Setting) {
	b.rig.Advance(elapsed)
	lasting := faults.InForce(period)
	b.rig.Set(lasting)
	suffers := func(kinds ...fault.Kind) bool { return lasting.Processes(kinds...) != 0 }
	firstSensor := 0
	for i, spec := range b.config.Group.Loops {
		l := &b.loops[i]
		var kinds []fault.Kind
		for range b.config.Loops[i].Sensors {
			kinds, firstSensor = append(kinds, lasting.OfSensor(firstSensor)...), firstSensor+1
		}
		l.sensor.Set(kinds)
		if reading, sent := l.sensor.Read(b.rig.Measure(i), spec.Measurement.MaxDeviation); sent {
			l.memory.reading = reading
		}
		if faults.Corrupted(period) != 0 {
			sabotage.Scramble(&l.memory, b.random)
		}
		if suffers(fault.Crash) || l.broken > restartPeriods {
			clear(l.memory.law)
			l.memory.started, l.memory.output, l.broken = false, spec.Output.Safe, 0
		}
		if !suffers(fault.Crash) {
			b.control(i, settings[i])
		}
		if b.config.Loops[i].Actuator != nil {
			b.rig.Command(i, b.command(l, spec.Output, suffers))
		}
	}
}

func (b *Baseline) control(i int, setting Setting) {
	spec, m := b.config.Group.Loops[i], &b.loops[i].memory
	if outer := slices.IndexFunc(b.config.Group.Loops, func(l controller.Loop) bool { return l.Name == spec.SetpointFrom }); outer >= 0 {
		setting.Setpoint = b.loops[outer].memory.output
	}
	in := controller.Input{
		Setpoint: setting.Setpoint, Value: m.reading, Period: b.config.Group.Period, Gains: setting.Gains, Direct: spec.Direct,
		Min: spec.Output.Min, Max: spec.Output.Max, Low: spec.Output.Min, High: spec.Output.Max, Previous: m.output,
	}
	if !m.started {
		in.Start = controller.Cold
	}
	if m.started = true; setting.Manual != nil {
		m.output = *setting.Manual
	} else {
		m.output = min(max(spec.Law.Step(m.law, in), in.Min), in.Max)
	}
	if math.IsNaN(m.output) {
		b.loops[i].broken++
	}
}

// command returns what reaches the actuator, or NaN for nothing.
func (b *Baseline) command(l *loop, limits controller.Output, suffers func(...fault.Kind) bool) float64 {
	output, span := l.memory.output, limits.Max-limits.Min
	switch {
	case suffers(fault.Crash), suffers(fault.Omit, fault.Skip) && b.random.IntN(2) == 0:
		output = math.NaN()
	case suffers(fault.Split, fault.Usurp):
		output = limits.Max
	case suffers(fault.Lie, fault.Miscommand):
		output += span / 4
	case suffers(fault.Equivocate, fault.Babble):
		output = limits.Min + span*b.random.Float64()
	}
	if suffers(fault.Late, fault.Slow) {
		output, l.pending = l.pending, output
	}
	return output
}
