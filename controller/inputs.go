package controller

import (
	"fmt"
	"math"
	"slices"

	"github.com/ballast-control/ballast/sensors"
)

// NamedInput is a measurement outside any loop, which expressions read by its name.
type NamedInput struct {
	Name string
	// Measurement has no sensors if the input is computed.
	Measurement Measurement
	// Binary says that the sensors read 1 or 0, and that the majority counts. A tie is no
	// value, unless the measurement's Choice is High or Low.
	Binary bool
	// Compute is the expression of a computed input.
	Compute string
	// Alarms may have limits, a deadband and a delay.
	Alarms Alarms
}

// An input's own words.
const (
	wordInputValue = iota
	wordInputKnown // the period of wordInputValue
	inputWords
)

// namedInput is a NamedInput with its place in the group.
type namedInput struct {
	NamedInput
	firstWord int
	measured  input
	formula   formula
	limits    []limit
}

func (g *Group) addNamedInputs() {
	// A reading has to be back after a restart before any loop's hold is over.
	hold := g.shortestHold()
	g.inputs = make([]namedInput, len(g.config.Inputs))
	for i, spec := range g.config.Inputs {
		in := &g.inputs[i]
		if in.NamedInput, in.firstWord = spec, g.allot(inputWords); spec.Binary {
			spec.Measurement.MaxDeviation = 0 // a switch that was once outvoted still has its vote
		}
		g.addInput(&in.measured, spec.Measurement, hold, spec.Binary)
		in.limits = g.addLimits(spec.Name, spec.Alarms)
	}
}

func (g *Group) compileInputs(names *namespace) error {
	byName := map[string]*namedInput{}
	for i := range g.inputs {
		in := &g.inputs[i]
		if byName[in.Name] != nil || g.loopNamed(in.Name) >= 0 || (in.Compute == "") == (len(in.Measurement.Sensors) == 0) {
			return fmt.Errorf("input %s needs a name of its own, and either sensors or an expression", in.Name)
		}
		if _, err := names.Formula(in.Name); err != nil {
			return fmt.Errorf("input %s: %w", in.Name, err)
		}
		byName[in.Name] = in
	}
	for _, text := range names.Order() {
		in := byName[text]
		compiled, _ := names.Formula(text) // it has been compiled above
		in.formula = names.bind(compiled)
		names.names[text], g.computed = name{in.value, in.formula.measurements}, append(g.computed, in)
	}
	return nil
}

func (g *Group) loopNamed(name string) int {
	return slices.IndexFunc(g.config.Loops, func(l Loop) bool { return l.Name == name })
}

// correct leaves the value to be written in this period.
func (in *namedInput) correct(m *moment) {
	clear(m.words[in.firstWord:][:inputWords])
	in.measured.correct(m.words)
}

// value returns the input's value, or NaN.
func (in *namedInput) value(m *moment) float64 {
	if m.words[in.firstWord+wordInputKnown] != float64(m.period) {
		return math.NaN()
	}
	return m.words[in.firstWord+wordInputValue]
}

func (in *namedInput) set(m *moment, value float64) {
	if finite(value) {
		m.words[in.firstWord+wordInputValue], m.words[in.firstWord+wordInputKnown] = value, float64(m.period)
	}
}

func (in *namedInput) measure(m *moment, samples []sensors.Sample) {
	switch value, ok := in.measured.step(m.words, samples, m.period); {
	case !ok:
	case in.Binary:
		in.set(m, in.majority(m))
	default:
		in.set(m, value)
	}
}

// majority returns what most of the usable switches say, or NaN.
func (in *namedInput) majority(m *moment) float64 {
	var on, off int
	for sensor := range in.Measurement.Sensors {
		if _, value, usable := in.measured.voting.Status(in.measured.state(m.words), sensor, m.period); usable && value == 1 {
			on++
		} else if usable && value == 0 {
			off++
		}
	}
	switch choice := in.Measurement.Choice; {
	case on > off || on > 0 && on == off && choice == sensors.High:
		return 1
	case off > on || off > 0 && on == off && choice == sensors.Low:
		return 0
	default:
		return math.NaN()
	}
}
