package judge

import (
	"math"
	"slices"
	"strings"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/expression"
)

// outlook is what the group may rightly take a value to be in a period, by what the sensors have sent.
type outlook struct {
	// values are the ends of its range, and perhaps some between. There are none if it must be missing.
	values []float64
	// missing says that it may be missing, and awaited that it may be only because the group has just restarted.
	missing, awaited bool
}

func (o outlook) mayBe(value float64) bool { return slices.Contains(o.values, value) }

func (o outlook) span() span {
	s := emptySpan
	for _, value := range o.values {
		s = s.with(value)
	}
	return s
}

// quantity is a name in an expression: a measurement, a computed input, or else an alarm.
type quantity struct {
	sensors []sensorRecord
	spec    controller.Measurement
	binary  bool
	formula *expression.Expression
	// seen returns the value in the group's state, or nil.
	seen func(*controller.View) *float64
}

// conditions works out expressions from the sensors' reports.
type conditions struct {
	scope      expression.Scope
	quantities map[string]*quantity
}

func (j *Judge) newConditions() *conditions {
	c, config := &conditions{quantities: map[string]*quantity{}}, j.group.Config()
	first := 0
	for i, loop := range config.Loops {
		c.scope.Define(loop.Name, expression.Number)
		c.quantities[loop.Name] = &quantity{
			sensors: j.sensorsOf(&j.loops[i]), spec: loop.Measurement, seen: func(v *controller.View) *float64 { return v.Loops[i].Value },
		}
		first += len(loop.Measurement.Sensors) + len(loop.Feedforward.Measurement.Sensors)
	}
	for i, input := range config.Inputs {
		switch {
		case input.Compute != "":
			c.scope.Compute(input.Name, input.Compute)
		case input.Binary:
			c.scope.Define(input.Name, expression.Truth)
		default:
			c.scope.Define(input.Name, expression.Number)
		}
		c.quantities[input.Name] = &quantity{
			sensors: j.sensors[first:][:len(input.Measurement.Sensors)], spec: input.Measurement, binary: input.Binary,
			seen: func(v *controller.View) *float64 { return v.Inputs[i].Value },
		}
		first += len(input.Measurement.Sensors)
	}
	for code, subject := range j.group.Alarms {
		c.scope.Define(subject+"."+code, expression.Truth)
	}
	for _, input := range config.Inputs {
		c.quantities[input.Name].formula, _ = c.scope.Formula(input.Name) // the group has compiled it too
	}
	return c
}

// of returns the outlook for a name.
func (c *conditions) of(p *Period, name string) outlook {
	q := c.quantities[name]
	switch {
	case q == nil:
		return c.ofAlarm(p, name)
	case q.formula != nil:
		return c.evaluate(p, q.formula)
	}
	o := q.measured(p.Number)
	if agreed := p.agreed(); agreed != nil && !q.binary {
		if seen := q.seen(&agreed.View); seen != nil && o.span().has(*seen) {
			o.values = append(o.values, *seen)
		}
	}
	return o
}

// ofAlarm takes the group's word for an alarm. That of a runaway is judged by itself. One on a limit is missing along with its value.
func (c *conditions) ofAlarm(p *Period, name string) (o outlook) {
	dot, agreed := strings.LastIndex(name, "."), p.agreed()
	if !slices.Contains([]string{"runaway", "readback", "saturated"}, name[dot+1:]) {
		o = c.of(p, name[:dot])
	}
	switch {
	case agreed == nil:
		o.values = []float64{0, 1}
	case slices.ContainsFunc(agreed.Alarms, func(a controller.AlarmState) bool { return a.Active && a.Subject+"."+a.Code == name }):
		o = outlook{values: []float64{1}}
	default:
		o.values = []float64{0}
	}
	return o
}

// measured holds a value within the reports of its good sensors, if those are most. Otherwise any report may count, or none.
func (q *quantity) measured(now int64) (o outlook) {
	const anything = 1e12
	good, all, goodCount := emptySpan, emptySpan, 0
	for i := range q.sensors {
		s := &q.sensors[i]
		if now <= s.madeUpIn+readingLagPeriods {
			all = all.with(-anything).with(anything)
		} else if now >= s.goodFrom+readingLagPeriods {
			lately, _ := s.lately(now)
			good, goodCount = good.with(lately.low).with(lately.high), goodCount+1
		}
		for _, r := range s.sent {
			all = all.with(r.value)
		}
		o.awaited = o.awaited || now < s.awaitedUntil+readingLagPeriods
	}
	switch {
	case 2*goodCount <= len(q.sensors):
		good, o.missing = all, true
	case goodCount == len(q.sensors) || q.binary:
	case slices.ContainsFunc(q.sensors, func(s sensorRecord) bool { return s.slow }):
		good = all // a slow sensor of a moving value can be outvoted, though it is good
	default:
		good = good.widened(q.spec.MaxDeviation)
	}
	if good.low > good.high {
		return outlook{missing: true}
	}
	if o.values = []float64{good.low, good.high}; q.binary {
		o.values = slices.DeleteFunc([]float64{0, 1}, func(value float64) bool { return !good.has(value) })
		// Switches that move one after another may tie.
		o.missing = o.missing || len(o.values) > 1 && (goodCount < len(q.sensors) || goodCount%2 == 0)
	}
	return o
}

// evaluate tries an expression on every combination of what its names may be.
func (c *conditions) evaluate(p *Period, e *expression.Expression) (result outlook) {
	const mostCombinations = 1024
	outlooks, combinations := make([]outlook, len(e.Names)), 1
	for i, name := range e.Names {
		outlooks[i] = c.of(p, name)
		if combinations *= len(outlooks[i].values) + 1; combinations > mostCombinations {
			return outlook{values: []float64{-math.MaxFloat32, 0, 1, math.MaxFloat32}, missing: true}
		}
	}
	operands := make([]float64, len(e.Names))
	var try func(i int, awaited bool)
	try = func(i int, awaited bool) {
		if i == len(operands) {
			switch value := e.Eval(operands); {
			case !math.IsNaN(value) && !result.mayBe(value):
				result.values = append(result.values, value)
			case math.IsNaN(value):
				result.missing, result.awaited = result.missing || !awaited, result.awaited || awaited
			}
			return
		}
		for _, operands[i] = range outlooks[i].values {
			try(i+1, awaited)
		}
		if o := outlooks[i]; o.missing || o.awaited {
			operands[i] = math.NaN()
			try(i+1, awaited || !o.missing)
		}
	}
	try(0, false)
	return result
}
