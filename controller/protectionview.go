package controller

import (
	"math"
	"slices"

	"github.com/ballast-control/ballast/sensors"
)

// InputView is one named input's part of a View.
type InputView struct {
	// Value is nil if it has none. That of a binary input is 1 or 0.
	Value   *float64
	Sensors []SensorView `json:",omitempty"`
}

// InterlockView is one interlock's part of a View.
type InterlockView struct {
	// Condition is nil if it has no value.
	Condition         *bool
	Tripped, Bypassed bool `json:",omitempty"`
	// Unheard is zero, or else it is tripped only because its sensors have not reported since this period, in which the group started.
	Unheard int64 `json:",omitempty"`
	// Why explains the first cause of its last trip, and Stands the cause that there is now, if any.
	Why, Stands string `json:",omitempty"`
}

// AllSensors returns the views of all sensors, by number.
func (v *View) AllSensors() (all []SensorView) {
	for _, loop := range v.Loops {
		all = append(all, loop.Sensors...)
	}
	for _, input := range v.Inputs {
		all = append(all, input.Sensors...)
	}
	return all
}

func (g *Group) viewProtection(m *moment, view *View) {
	view.Alarms = g.alarmStates(m.words, m.period)
	for i := range g.inputs {
		view.Inputs = append(view.Inputs, g.inputs[i].view(m))
	}
	for i := range g.interlocks {
		view.Interlocks = append(view.Interlocks, g.interlocks[i].view(m))
	}
}

func (in *namedInput) view(m *moment) (v InputView) {
	value := in.value(m)
	if finite(value) {
		v.Value = &value
	}
	for sensor := range in.Measurement.Sensors {
		condition, own, usable := in.measured.voting.Status(in.measured.state(m.words), sensor, m.period)
		seen := SensorView{Condition: condition}
		if usable {
			seen.Value = &own
		}
		if usable && in.Binary && own != value {
			if seen.Condition = sensors.Outvoted; v.Value == nil {
				seen.Condition = sensors.Disputed
			}
		}
		v.Sensors = append(v.Sensors, seen)
	}
	return v
}

func (k *interlock) view(m *moment) InterlockView {
	operands, v := k.when.operands(m), InterlockView{Tripped: k.restraint(m.words) == tripped, Bypassed: k.bypassed(m)}
	if v.Tripped && !k.active(m.words) && !k.latched(m.words) {
		v.Unheard = int64(clamp(finiteOrZero(k.state(m.words)[wordBegun]), 1, float64(m.period)))
	}
	value := k.when.Eval(operands)
	if !math.IsNaN(value) {
		v.Condition = new(value == 1)
	}
	if k.stands(m, value) {
		v.Stands = k.when.Explain(operands)
	}
	if k.state(m.words)[wordRaised] != 0 {
		recorded := slices.Clone(k.recorded(m.words))
		for i, value := range recorded {
			if !(math.Abs(value) < never) {
				recorded[i] = math.NaN()
			}
		}
		v.Why = k.when.Explain(recorded)
		if k.state(m.words)[wordCause] == float64(ConditionMet) && k.when.Eval(recorded) != 1 {
			v.Why = "its condition was met, and has been edited since"
		}
	}
	return v
}
