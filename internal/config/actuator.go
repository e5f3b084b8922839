package config

import (
	"strconv"
	"strings"
	"time"

	"github.com/ballast-control/ballast/controller"
)

const defaultHold = 2 * time.Second

// placeholder marks the place of the value in a template.
const placeholder = "{{value}}"

// Actuator says where a loop's commands go, and in what form.
type Actuator struct {
	Topic string
	// Template is the payload, with placeholder for the value. Empty is the bare value.
	Template string
	// Decimals is how many the value is rounded to, or -1 to send it exactly.
	Decimals int
	// On and Off, if set, are the words for a value of Max and any other.
	On, Off   string
	Max, Safe float64
	// Interval is how often an unchanged value is sent again, or zero for every period.
	Interval time.Duration
	// Deadband is the change that counts as one.
	Deadband float64
	// Will has the broker send the safe value if the voter dies.
	Will bool
}

// Payload returns the message for a value.
func (a *Actuator) Payload(value float64) string {
	text := strconv.FormatFloat(value, 'f', a.Decimals, 64)
	if strings.Trim(text, "-0.") == "" {
		text = strings.TrimPrefix(text, "-")
	}
	if a.On != "" {
		if text = a.Off; value == a.Max {
			text = a.On
		}
	}
	if a.Template == "" {
		return text
	}
	return strings.ReplaceAll(a.Template, placeholder, text)
}

// Value reads back a message that Payload made.
func (a *Actuator) Value(payload string, off float64) (float64, bool) {
	if a.On != "" {
		if payload == a.Payload(a.Max) {
			return a.Max, true
		}
		return off, payload == a.Payload(off)
	}
	before, after, _ := strings.Cut(a.Template, placeholder)
	value, err := strconv.ParseFloat(strings.TrimSuffix(strings.TrimPrefix(payload, before), after), 64)
	return value, err == nil
}

// readLimits reads what an actuator and an outer loop's output have in common.
func (r *loopReader) readLimits(m mapping, loop *Loop) controller.Output {
	out := controller.Output{Min: m.get("min").number(0), Max: m.get("max").number(100), MaxRate: m.get("max_rate").amount(0)}
	if out.Min >= out.Max {
		m.fail("min (%v) must be below max (%v); for an output that works the other way round, write action: direct", out.Min, out.Max)
	}
	out.Safe, loop.OutputUnit = out.Min, m.get("unit").label()
	return out
}

func (r *loopReader) readHold(m mapping) time.Duration {
	hold := r.duration(m.get("hold"), max(defaultHold, 3*r.config.Group.Period))
	if hold > 0 && hold < 2*r.config.Group.Period && r.speedUp == 1 {
		m.get("hold").warn("this is less than two periods, so one period without control sends the safe value")
	}
	return hold
}

// readActuator leaves the read-back for later, since its sensor is numbered after those of all loops.
func (r *loopReader) readActuator(v value, spec *controller.Loop, loop *Loop) (readback value) {
	m := v.mapping("topic", "min", "max", "safe", "hold", "max_rate", "unit", "template", "decimals",
		"interval", "deadband", "switch", "last_will", "readback")
	out := r.readLimits(m, loop)
	out.Safe, out.Hold = m.get("safe").number(out.Min), r.readHold(m)
	if m.given() && !m.has("safe") {
		m.warn("no safe value is given, so a failure commands min (%v)", out.Min)
	} else if out.Safe < out.Min || out.Safe > out.Max {
		m.get("safe").warn("the safe value %v is outside min and max, and is sent as it is", out.Safe)
	}
	a := &Actuator{
		Topic: r.readActuatorTopic(m.need("topic", "oven/heater")), Template: m.get("template").text(""),
		Decimals: int(m.get("decimals").integer(-1, 0, 15)), Max: out.Max, Safe: out.Safe,
		Interval: m.get("interval").duration(0), Deadband: m.get("deadband").amount(0), Will: m.get("last_will").flag(true),
	}
	if a.Template != "" && !strings.Contains(a.Template, placeholder) {
		m.get("template").fail(`the payload would never change; mark the value's place, as in '{"brightness": %s}'`, placeholder)
	}
	if a.Interval == 0 {
		m.forbid("without an interval every period is sent, so this has no effect", "deadband")
	}
	if m.has("switch") {
		m.forbid("a switch is sent as a word, so this has no effect", "decimals", "deadband")
		out.Switch = r.readSwitch(m.get("switch"), a, loop.Law)
		if out.Safe != out.Min && out.Safe != out.Max {
			m.get("safe").fail("a switch is only on or off; write %v for off or %v for on", out.Min, out.Max)
		}
	}
	spec.Output, loop.Actuator = out, a
	return m.get("readback")
}

func (r *loopReader) readActuatorTopic(v value) string {
	topic := r.topic(v)
	switch other, taken := r.actuators[topic]; {
	case !v.given():
	case topic == "" || hasWildcard(topic) || strings.HasPrefix(topic, "$"):
		v.fail("a command goes to one topic; write it out, without + or # and not starting with $")
	case taken:
		v.fail("the actuator on line %d has this topic too, and the two would fight; give each its own", other.line)
	default:
		r.actuators[topic] = v
	}
	return topic
}

func (r *loopReader) readSwitch(v value, a *Actuator, law string) *controller.Switch {
	m := v.mapping("on", "off", "cycle", "min_on", "min_off")
	s := &controller.Switch{Cycle: m.get("cycle").duration(0), MinOn: m.get("min_on").duration(0), MinOff: m.get("min_off").duration(0)}
	if a.On, a.Off = m.get("on").text("ON"), m.get("off").text("OFF"); a.On == a.Off || a.On == "" || a.Off == "" {
		m.fail("on and off need different words, such as {on: \"ON\", off: \"OFF\"}")
	}
	if law == "pid" {
		m.need("cycle", "10s")
	}
	if least := max(s.MinOn+s.MinOff, 2*r.config.Group.Period); m.has("cycle") && s.Cycle < least {
		m.get("cycle").fail("a cycle must hold two periods, and min_on and min_off together; write at least %v", least)
	}
	return s
}
