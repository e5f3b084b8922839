package config

import (
	"fmt"
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/expression"
)

const defaultMaxBypass = 8 * time.Hour

// Interlock is what ties a controller.Interlock to the outside.
type Interlock struct {
	// Reads are the names in its condition.
	Reads []string
	// Actuator is nil unless the interlock has an output of its own. Its On is the payload for tripped.
	Actuator *Actuator
}

// Output is one of the things that the voter decides on.
type Output struct {
	// Name is that of its loop or interlock.
	Name   string
	Limits controller.Output
	// Actuator is nil for the outer loop of a cascade.
	Actuator *Actuator
}

// Outputs lists the loops' outputs and then the interlocks', as [controller.Group.Outputs] does.
func (c *Config) Outputs() []Output {
	outputs := make([]Output, 0, len(c.Loops))
	for i, loop := range c.Group.Loops {
		outputs = append(outputs, Output{loop.Name, loop.Output, c.Loops[i].Actuator})
	}
	for i, interlock := range c.Group.Interlocks {
		if interlock.Output != nil {
			outputs = append(outputs, Output{interlock.Name, *interlock.Output, c.Interlocks[i].Actuator})
		}
	}
	return outputs
}

// InterlockIndex returns the number of the interlock with that name, or an error that lists them.
func (c *Config) InterlockIndex(name string) (int, error) {
	var known []string
	for _, interlock := range c.Group.Interlocks {
		known = append(known, interlock.Name)
	}
	return Find("interlock", name, known)
}

// Latches lists the names that a reset takes: the interlocks that latch, and the loops with a runaway check.
func (c *Config) Latches() (names []string) {
	for _, interlock := range c.Group.Interlocks {
		if interlock.Latch {
			names = append(names, interlock.Name)
		}
	}
	for _, loop := range c.Group.Loops {
		if loop.Runaway != nil {
			names = append(names, loop.Name)
		}
	}
	return names
}

// Find returns the place of a name among those of some kind of thing, or an error that lists them.
func Find(kind, name string, known []string) (int, error) {
	switch at := slices.Index(known, name); {
	case at >= 0:
		return at, nil
	case len(known) == 0:
		return 0, fmt.Errorf("the configuration has no %s", kind)
	default:
		return 0, fmt.Errorf("there is no %s %q; %s", kind, shorten(name, 70), suggest(name, known))
	}
}

func (r *loopReader) readInterlock(v value, scope *expression.Scope, seen names) {
	m := v.mapping("name", "when", "loops", "delay", "latch", "on_unknown", "max_bypass", "output")
	name, when := m.need("name", "overheat"), m.need("when", `"oven > 95"`)
	spec := controller.Interlock{
		Name: seen.claim(name, "interlock"), When: when.expression(), Delay: r.duration(m.get("delay"), 0), Latch: m.get("latch").flag(false),
		IgnoreUnknown: m.get("on_unknown").choice("trip", "trip", "ignore") == "ignore", MaxBypass: m.get("max_bypass").duration(defaultMaxBypass),
	}
	if _, err := r.config.LoopIndex(spec.Name); err == nil && spec.Name != "" {
		name.fail("a loop has this name too, and `ballast reset` could not tell them apart; choose another")
	}
	var interlock Interlock
	condition, err := scope.Condition(spec.When)
	if reportExpression(when, scope, err); err == nil {
		interlock.Reads = condition.Names
	}
	for _, item := range m.get("loops").oneOrMore("[oven]") {
		loop := item.name()
		if _, err := r.config.LoopIndex(loop); err != nil {
			item.fail("%v", err)
		} else if slices.Contains(spec.Loops, loop) {
			item.fail("%s is listed twice; keep one", loop)
		}
		if !spec.Latch && slices.Contains(interlock.Reads, loop+".readback") {
			when.warn("the trip changes the command, which can clear the read-back's alarm, so %s may start and stop over and over; add latch: true", loop)
		}
		spec.Loops = append(spec.Loops, loop)
	}
	if m.has("output") {
		spec.Output, interlock.Actuator = r.readInterlockOutput(m.get("output"))
	} else if m.given() && !m.has("loops") {
		m.warn("with neither loops nor an output, this interlock only raises an alarm")
	}
	r.config.Group.Interlocks, r.config.Interlocks = append(r.config.Group.Interlocks, spec), append(r.config.Interlocks, interlock)
}

func (r *loopReader) readInterlockOutput(v value) (*controller.Output, *Actuator) {
	m := v.mapping("topic", "tripped", "normal", "safe", "hold", "interval", "last_will")
	out := &controller.Output{Min: 0, Max: 1, Hold: r.readHold(m)}
	if m.get("safe").choice("tripped", "tripped", "normal") == "tripped" {
		out.Safe = out.Max
	}
	a := &Actuator{
		Topic: r.readActuatorTopic(m.need("topic", "cmnd/contactor/POWER")), Max: out.Max, Safe: out.Safe,
		On: m.need("tripped", `"OFF"`).text(""), Off: m.need("normal", `"ON"`).text(""),
		Interval: m.get("interval").duration(0), Will: m.get("last_will").flag(true),
	}
	if m.has("tripped") && m.has("normal") && (a.On == a.Off || a.On == "" || a.Off == "") {
		m.fail(`tripped and normal need different payloads, such as {tripped: "OFF", normal: "ON"}`)
	}
	return out, a
}

// readProtection reads the inputs and the interlocks, once the loops are known.
func (r *loopReader) readProtection(top mapping) {
	places := r.readInputs(top.get("inputs"))
	for loop, v := range r.readbacks {
		r.readReadback(v, loop)
	}
	if top.has("inputs") || top.has("interlocks") {
		scope, seen := r.newScope(places), names{}
		for _, item := range top.get("interlocks").list(`[{name: overheat, when: "oven > 95", loops: [oven], latch: true}]`) {
			r.readInterlock(item, scope, seen)
		}
	}
	r.checkFeedback()
}
