package config

import (
	"maps"
	"slices"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/sensors"
)

// Loop is what ties a controller.Loop to the outside.
type Loop struct {
	// Unit and OutputUnit are labels.
	Unit, OutputUnit string
	// Law is pid, onoff, or the name of a program's own.
	Law string
	// SetpointRange is empty, or bounds what an operator may ask for.
	SetpointRange []float64
	// Sensors are those of the measurement, then those of the feedforward.
	Sensors []Sensor
	// Actuator is nil for the outer loop of a cascade.
	Actuator *Actuator
}

// loopReader reads the loops of one file, and what guards them.
type loopReader struct {
	config *Config
	laws   Laws
	// speedUp divides the loops' times. It is 1 except for the preset loops of a simulated plant.
	speedUp   float64
	names     names
	actuators map[string]value // by topic
	topics    []value          // the sensors'
	places    []mapping
	readbacks []value // by loop
}

// readLoops returns the reader, on which the caller is to call readProtection.
func (c *Config) readLoops(v value, laws Laws, speedUp float64) *loopReader {
	r := &loopReader{config: c, laws: laws, speedUp: speedUp, names: names{}, actuators: map[string]value{}}
	for _, item := range v.nonEmptyList("the one that `ballast init` writes") {
		r.readLoop(item)
	}
	r.checkCascades()
	return r
}

func (r *loopReader) duration(v value, fallback time.Duration) time.Duration {
	if !v.given() {
		return fallback
	}
	return time.Duration(float64(v.duration(fallback)) / r.speedUp)
}

func (r *loopReader) readLoop(v value) {
	m := v.mapping("name", "unit", "setpoint", "setpoint_range", "pid", "onoff", "law", "action", "sensors",
		"max_deviation", "on_disagreement", "feedforward", "actuator", "output", "manual_without_readings", "alarms", "runaway")
	spec := controller.Loop{
		Name:                  r.names.claim(m.need("name", "oven"), "loop or input"),
		ManualWithoutReadings: m.get("manual_without_readings").flag(false),
	}
	loop := Loop{Unit: m.get("unit").label(), SetpointRange: m.get("setpoint_range").interval()}
	r.readSetpoint(m.need("setpoint", "60"), &spec, loop.SetpointRange)
	r.readLaw(m, &spec, &loop)
	sensorNames := names{}
	spec.Measurement, loop.Sensors = r.readMeasurement(m, spec.Name, sensorNames, nil)
	low, high := ReadableRange(spec.Measurement)
	if at := slices.IndexFunc(spec.Setpoint.Points, func(p controller.Point) bool { return p.Value < low || p.Value > high }); at >= 0 {
		m.get("setpoint").warn("%v is outside the sensors' range, %v to %v, so it can never be reached", spec.Setpoint.Points[at].Value, low, high)
	}
	if ff := m.get("feedforward").mapping("gain", "baseline", "sensors", "max_deviation", "on_disagreement"); ff.given() {
		measurement, own := r.readMeasurement(ff, spec.Name, sensorNames, nil)
		spec.Feedforward = controller.Feedforward{Gain: ff.need("gain", "-1.5").number(0), Baseline: ff.get("baseline").number(0), Measurement: measurement}
		loop.Sensors = append(loop.Sensors, own...)
	}
	readback := value{doc: v.doc}
	if m.has("output") {
		m.forbid("the loop has an output, for an inner loop's setpoint", "actuator")
		spec.Output = r.readLimits(m.get("output").mapping("min", "max", "max_rate", "unit"), &loop)
	} else {
		readback = r.readActuator(m.need("actuator", "{topic: oven/heater, min: 0, max: 100, safe: 0}"), &spec, &loop)
	}
	if loop.Law == "onoff" {
		m.forbid("an on/off law has nothing to add it to", "feedforward")
	}
	r.readGuards(m, &spec)
	r.places, r.readbacks = append(r.places, m), append(r.readbacks, readback)
	r.config.Group.Loops, r.config.Loops = append(r.config.Group.Loops, spec), append(r.config.Loops, loop)
}

// readSetpoint takes a number, a list of points, {points, repeat, start} or {from}.
func (r *loopReader) readSetpoint(v value, spec *controller.Loop, allowed []float64) {
	level := func(v value) float64 {
		number := v.number(0)
		if len(allowed) == 2 && v.given() && (number < allowed[0] || number > allowed[1]) {
			v.fail("%v is outside setpoint_range %v; change one of them", number, allowed)
		}
		return number
	}
	if !v.is(yaml.MappingNode) && !v.is(yaml.SequenceNode) {
		spec.Setpoint = controller.Constant(level(v))
		return
	}
	points, m := v, mapping{value: v}
	if v.is(yaml.MappingNode) {
		if m = v.mapping("points", "repeat", "start", "from"); m.has("from") {
			m.forbid("the setpoint comes from another loop", "points", "repeat", "start")
			spec.SetpointFrom = m.get("from").name()
			return
		}
		points = m.need("points", "[{at: 0s, value: 40}, {at: 5m, value: 60, ramp: 2m}]")
	}
	end := time.Duration(-1)
	for _, item := range points.nonEmptyList("[{at: 0s, value: 40}, {at: 5m, value: 60, ramp: 2m}]") {
		entry := item.mapping("at", "value", "ramp")
		p := controller.Point{At: r.duration(entry.need("at", "5m"), 0), Value: level(entry.need("value", "60")), Ramp: r.duration(entry.get("ramp"), 0)}
		if p.At < end || p.At+p.Ramp < 0 {
			entry.get("at").fail("the point before ends at %v; put the points in order, with no ramps overlapping", end)
		}
		spec.Setpoint.Points, end = append(spec.Setpoint.Points, p), p.At+p.Ramp
	}
	if spec.Setpoint.Repeat = r.duration(m.get("repeat"), 0); m.has("repeat") && spec.Setpoint.Repeat < end {
		m.get("repeat").fail("the last point ends at %v; repeat no sooner than that", end)
	}
	parseTime := func(text string) (time.Time, error) { return time.Parse(time.RFC3339, text) }
	spec.Setpoint.Start = parsed(m.get("start"), "a time with its zone, such as 2027-03-01T06:00:00+01:00", time.Time{}, parseTime)
}

func (r *loopReader) readLaw(loopKeys mapping, spec *controller.Loop, loop *Loop) {
	var m mapping
	switch {
	case loopKeys.has("law"):
		loopKeys.forbid("the loop already has a law", "pid", "onoff")
		m = loopKeys.get("law").mapping("name", "gains", "action")
		r.readOwnLaw(m, spec, loop)
	case loopKeys.has("onoff"):
		loopKeys.forbid("the loop already has a law", "pid")
		m = loopKeys.get("onoff").mapping("hysteresis", "action")
		loop.Law, spec.Law = "onoff", controller.OnOff{}
		spec.Gains = controller.Gains{{Name: "hysteresis", Value: m.need("hysteresis", "1").amount(0)}}
	default:
		m = loopKeys.need("pid", "{kp: 4, ti: 120s}").mapping("kp", "ti", "td", "bias", "filter", "action")
		loop.Law, spec.Law = "pid", controller.PID{}
		spec.Gains = controller.Gains{
			{Name: "kp", Value: m.need("kp", "4").number(1)},
			{Name: "ti", Value: r.duration(m.get("ti"), 0).Seconds()},
			{Name: "td", Value: r.duration(m.get("td"), 0).Seconds()},
			{Name: "bias", Value: m.get("bias").number(0)},
			{Name: "filter", Value: m.get("filter").amount(controller.DefaultFilter)},
		}
		if kp := spec.Gains.Get("kp"); kp == 0 {
			m.get("kp").warn("kp scales all three terms, so with 0 the output stays at its bias")
		} else if kp < 0 {
			m.get("kp").warn("a negative kp turns the action round, which makes a heater run away; for a cooler, write action: direct")
		}
	}
	action := m.get("action")
	if action.given() {
		loopKeys.forbid("the law already gives the action", "action")
	} else {
		action = loopKeys.get("action")
	}
	spec.Direct = action.choice("reverse", "reverse", "direct") == "direct"
}

func (r *loopReader) readOwnLaw(m mapping, spec *controller.Loop, loop *Loop) {
	name := m.need("name", "mine")
	if loop.Law = name.name(); r.laws[loop.Law] == nil && name.given() {
		fix := "write pid or onoff in place of law, or run the program that supplies it"
		if len(r.laws) > 0 {
			fix = suggest(loop.Law, slices.Sorted(maps.Keys(r.laws)))
		}
		name.fail("this program has no law %q; %s", loop.Law, fix)
	}
	spec.Law = r.laws[loop.Law]
	gains := m.get("gains").mapping()
	for _, key := range gains.keys {
		if slices.Contains([]string{"setpoint", "mode", "output"}, key) {
			gains.get(key).fail("`ballast set` has another use for this name; choose a different one")
		}
		spec.Gains = append(spec.Gains, controller.Gain{Name: key, Value: gains.get(key).number(0)})
	}
}

// checkCascades pairs each outer loop with one inner loop, whose hold it shares.
func (r *loopReader) checkCascades() {
	loops := r.config.Group.Loops
	innerOf := map[int]int{}
	for i, loop := range loops {
		if loop.SetpointFrom == "" {
			continue
		}
		place := r.places[i].get("setpoint")
		outer, err := r.config.LoopIndex(loop.SetpointFrom)
		other, taken := innerOf[outer]
		switch {
		case err != nil:
			place.fail("%v", err)
		case r.config.Loops[outer].Actuator != nil:
			place.fail("%s drives an actuator; give it output: {min: …, max: …} in place of that", loop.SetpointFrom)
		case taken:
			place.fail("%s already drives %s; an outer loop drives one inner loop", loop.SetpointFrom, loops[other].Name)
		default:
			innerOf[outer] = i
		}
	}
	for i := range loops {
		last, more := i, true
		for steps := 0; more && r.places[last].has("output"); steps++ {
			if last, more = innerOf[last]; steps > len(innerOf) {
				more = false
			}
		}
		if !more {
			r.places[i].get("output").fail("this output reaches no actuator; give a loop that has one setpoint: {from: %s}", loops[i].Name)
		}
		loops[i].Output.Hold = loops[last].Output.Hold
	}
}

// checkFeedback refuses a sensor that would read Ballast's own commands as bare values.
func (r *loopReader) checkFeedback() {
	for i, sensor := range r.config.Sensors() {
		format := sensor.Format
		if format.Path != "" || format.SenML != "" || format.Metric != "" {
			continue
		}
		topics := []string{format.Topic}
		if hasWildcard(format.Topic) {
			topics = slices.Sorted(maps.Keys(r.actuators))
		}
		for _, topic := range topics {
			if place, ok := r.actuators[topic]; ok && sensors.MatchTopic(format.Topic, topic) {
				r.topics[i].fail("this would read the commands to %s (line %d) as readings; narrow it", topic, place.line)
			}
		}
	}
}
