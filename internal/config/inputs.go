package config

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/expression"
	"github.com/ballast-control/ballast/sensors"
)

// Input is what ties a controller.NamedInput to the outside.
type Input struct {
	Unit string
	// Binary says that it is on or off, whether it is measured or computed.
	Binary  bool
	Sensors []Sensor
	// ReadbackOf is the number of the loop whose device reports it, or -1.
	ReadbackOf int
}

const inputExample = "[{name: door, binary: true, sensors: [{name: s, topic: oven/door}]}]"

// readInputs returns where each is written.
func (r *loopReader) readInputs(v value) (places []mapping) {
	for _, item := range v.list(inputExample) {
		m := item.mapping("name", "unit", "binary", "compute", "sensors", "max_deviation", "on_disagreement", "alarms")
		spec := controller.NamedInput{Name: r.names.claim(m.need("name", "door"), "loop or input")}
		input := Input{Unit: m.get("unit").label(), ReadbackOf: -1}
		if m.has("compute") {
			m.forbid("the input is computed", "binary", "sensors", "max_deviation", "on_disagreement")
			spec.Compute = m.get("compute").expression()
		} else {
			words := readBinary(m.get("binary"), nil)
			spec.Measurement, input.Sensors = r.readMeasurement(m, spec.Name, names{}, words)
			spec.Binary = words != nil
		}
		spec.Alarms = r.readAlarms(m.get("alarms").mapping(limitKeys...), spec.Measurement)
		r.addInput(spec, input)
		places = append(places, m)
	}
	return places
}

func (r *loopReader) addInput(spec controller.NamedInput, input Input) {
	input.Binary = spec.Binary
	r.config.Group.Inputs, r.config.Inputs = append(r.config.Group.Inputs, spec), append(r.config.Inputs, input)
}

// readBinary takes true, false, or the words for on and off.
func readBinary(v value, fallback *sensors.Binary) *sensors.Binary {
	switch {
	case !v.given():
		return fallback
	case v.is(yaml.MappingNode):
		m := v.mapping("on", "off")
		return &sensors.Binary{On: m.need("on", "[OPEN]").words("[OPEN]"), Off: m.need("off", "[CLOSED]").words("[CLOSED]")}
	case v.is(yaml.ScalarNode) && strings.EqualFold(v.node.Value, "false"):
		return nil
	case !v.is(yaml.ScalarNode) || !strings.EqualFold(v.node.Value, "true"):
		v.mismatch("true, or the device's words, as in {on: [OPEN], off: [CLOSED]}")
	}
	return &sensors.Binary{}
}

// oneOrMore reads a list, or a single value that stands for one.
func (v value) oneOrMore(example string) []value {
	if v.is(yaml.ScalarNode) {
		return []value{v}
	}
	return v.nonEmptyList(example)
}

func (v value) words(example string) (words []string) {
	for _, item := range v.oneOrMore(example) {
		words = append(words, item.text(""))
	}
	return words
}

// newScope returns the names that conditions may use, and checks the computed inputs.
func (r *loopReader) newScope(inputs []mapping) *expression.Scope {
	scope, group := &expression.Scope{}, &r.config.Group
	for _, loop := range group.Loops {
		scope.Define(loop.Name, expression.Number)
	}
	for i, input := range group.Inputs {
		switch {
		case i < len(inputs) && inputs[i].has("compute"):
			scope.Compute(input.Name, input.Compute)
		case input.Binary:
			scope.Define(input.Name, expression.Truth)
		default:
			scope.Define(input.Name, expression.Number)
		}
	}
	for i, m := range inputs {
		formula, err := scope.Formula(group.Inputs[i].Name)
		if reportExpression(m.get("compute"), scope, err); formula != nil {
			r.config.Inputs[i].Binary = formula.Type == expression.Truth
		}
		if r.config.Inputs[i].Binary {
			m.forbid("the input is on or off, so it has no limits, and an interlock without loops is its alarm", "alarms")
		}
	}
	// Alarms are worked out from the inputs, so only an interlock can read them.
	for code, subject := range r.config.ProcessAlarms {
		scope.Define(subject+"."+code, expression.Truth)
	}
	return scope
}

// expression reads the text of one. YAML takes a leading ! for a tag and drops it, which would invert a condition.
func (v value) expression() string {
	if v.given() {
		line := []rune(v.doc.lines[min(v.node.Line, len(v.doc.lines))-1])
		if tagged.MatchString(string(line[min(v.node.Column-1, len(line)):])) {
			v.fail("YAML takes the ! for a tag, and drops it; write not, or put the expression in quotes")
		}
	}
	return v.text("")
}

var tagged = regexp.MustCompile(`^(&\S+\s+)?!($|[^!])`)

// reportExpression reports what is wrong with an expression, unless the fault lies in another.
func reportExpression(v value, scope *expression.Scope, err error) {
	var unknown *expression.UnknownName
	switch {
	case err == nil || errors.Is(err, expression.ErrElsewhere) || !v.is(yaml.ScalarNode) || isNull(v.node):
	case errors.As(err, &unknown):
		known := scope.Names()
		at := slices.IndexFunc(known, func(name string) bool {
			return strings.HasPrefix(name, unknown.Name+"-") && strings.Contains(v.node.Value, name)
		})
		if at >= 0 {
			v.fail(`the dash in %s is read as a minus; write $env["%[1]s"], or use an underscore in the name`, known[at])
			return
		}
		if near := nearest(unknown.Name, known); near != "" {
			v.fail("%v; did you mean %s?", err, near)
			return
		}
		v.fail("%v; %s", err, suggest(unknown.Name, known))
	default:
		v.fail("%v", err)
	}
}
