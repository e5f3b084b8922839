package config

import (
	"math"
	"strings"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/sensors"
)

// limitKeys are those of an input's alarms. The first four are the limits, in rising order.
var limitKeys = []string{"low_low", "low", "high", "high_high", "deadband", "delay"}

func limitsOf(a *controller.Alarms) [4]**float64 {
	return [...]**float64{&a.LowLow, &a.Low, &a.High, &a.HighHigh}
}

// ProcessAlarms yields the code and the subject of each alarm that a loop or an input can have.
func (c *Config) ProcessAlarms(yield func(code, subject string) bool) {
	more := true
	offer := func(has bool, code, subject string) { more = more && (!has || yield(code, subject)) }
	offerLimits := func(alarms controller.Alarms, subject string) {
		for i, limit := range limitsOf(&alarms) {
			offer(*limit != nil, limitKeys[i], subject)
		}
	}
	for _, loop := range c.Group.Loops {
		offerLimits(loop.Alarms, loop.Name)
		offer(loop.Alarms.Deviation > 0, "deviation", loop.Name)
		offer(true, "saturated", loop.Name)
		offer(loop.Runaway != nil, "runaway", loop.Name)
		offer(loop.Readback != nil, "readback", loop.Name)
	}
	for _, input := range c.Group.Inputs {
		offerLimits(input.Alarms, input.Name)
	}
}

// readGuards reads a loop's alarms and its runaway check.
func (r *loopReader) readGuards(m mapping, spec *controller.Loop) {
	alarms := m.get("alarms").mapping(append([]string{"deviation", "settle", "saturated"}, limitKeys...)...)
	spec.Alarms = r.readAlarms(alarms, spec.Measurement)
	spec.Alarms.Deviation, spec.Alarms.Settle = alarms.get("deviation").positive(), r.positiveDuration(alarms.get("settle"), 0)
	spec.Alarms.IgnoreSaturation = !alarms.get("saturated").flag(true)
	if a := spec.Alarms; a.Deviation > 0 && a.Deadband >= a.Deviation {
		alarms.get("deadband").fail("the deviation alarm could never clear; keep this below %v", a.Deviation)
	}
	runaway := m.get("runaway").mapping("change", "within")
	if !runaway.given() {
		return
	}
	within := runaway.need("within", "60s")
	spec.Runaway = &controller.Runaway{Change: runaway.need("change", "2").positive(), Within: r.positiveDuration(within, 0)}
	lag, what := 2*r.config.Group.Period, "two periods"
	if s := spec.Output.Switch; s != nil && max(s.Cycle, s.MinOn, s.MinOff) > lag {
		lag, what = max(s.Cycle, s.MinOn, s.MinOff), "the switch's cycle or minimum time"
	}
	if spec.Runaway.Within > 0 && spec.Runaway.Within < lag && r.speedUp == 1 {
		within.warn("this is less than %s, so a healthy loop may trip", what)
	}
}

func (r *loopReader) readAlarms(m mapping, measurement controller.Measurement) controller.Alarms {
	alarms := controller.Alarms{Deadband: m.get("deadband").amount(0), Delay: r.duration(m.get("delay"), 0)}
	low, high := ReadableRange(measurement)
	below := -1
	for i, limit := range limitsOf(&alarms) {
		v := m.get(limitKeys[i])
		if !v.given() {
			continue
		}
		before := len(v.doc.problems)
		if *limit = new(v.number(0)); len(v.doc.problems) > before {
			continue
		}
		if at := **limit; below >= 0 && at <= **limitsOf(&alarms)[below] {
			v.fail("%v is not above %s; the limits rise from low_low to high_high", at, limitKeys[below])
		} else if at <= low && i < 2 || at >= high && i >= 2 {
			v.warn("a reading beyond %v is outside the sensors' range and so is none, and this alarm can never be raised", at)
		}
		below = i
	}
	return alarms
}

// readReadback adds the input that holds what a loop's device reports.
func (r *loopReader) readReadback(v value, loop int) {
	m := v.mapping(append([]string{"within", "tolerance"}, sensorKeys...)...)
	if !m.given() {
		return
	}
	spec, actuator := &r.config.Group.Loops[loop], r.config.Loops[loop].Actuator
	readback := &controller.Readback{Input: spec.Name + ".reported", Within: r.positiveDuration(m.get("within"), max(5*time.Second, 4*r.config.Group.Period))}
	if least := 4 * r.config.Group.Period; readback.Within < least {
		m.get("within").fail("a command and its answer take two periods, and it is sent twice; write at least %v", least)
	}
	var words *sensors.Binary
	if spec.Output.Switch == nil {
		rounding := 0.0
		if actuator.Decimals >= 0 {
			rounding = math.Pow10(-actuator.Decimals)
		}
		readback.Tolerance = m.get("tolerance").amount(max((spec.Output.Max-spec.Output.Min)/50, actuator.Deadband, rounding))
	} else if m.forbid("a switch is on or off, so this has no effect", "tolerance"); actuator.On == "ON" && actuator.Off == "OFF" {
		words = &sensors.Binary{}
	} else {
		words = &sensors.Binary{On: []string{actuator.On}, Off: []string{actuator.Off}}
	}
	if r.names[strings.ToLower(readback.Input)] != 0 {
		m.fail("the device's state is the input %s, and line %d has that name too; rename that one", readback.Input, r.names[strings.ToLower(readback.Input)])
	}
	sensor, format := r.readSensor(m, words, true)
	sensor.Name, spec.Readback = "device", readback
	r.addInput(
		controller.NamedInput{Name: readback.Input, Binary: words != nil, Measurement: controller.Measurement{Sensors: []controller.Sensor{sensor}}},
		Input{Unit: r.config.Loops[loop].OutputUnit, Sensors: []Sensor{{Loop: readback.Input, Name: sensor.Name, Format: format}}, ReadbackOf: loop},
	)
}

// positive reads a number above zero, or gives zero if there is none.
func (v value) positive() float64 {
	before := len(v.doc.problems)
	number := v.number(0)
	if v.given() && number <= 0 && len(v.doc.problems) == before {
		v.mismatch("a number above zero")
	}
	return number
}

func (r *loopReader) positiveDuration(v value, fallback time.Duration) time.Duration {
	before := len(v.doc.problems)
	d := r.duration(v, fallback)
	if v.given() && d == 0 && len(v.doc.problems) == before {
		v.mismatch("a time above zero")
		return fallback
	}
	return d
}
