package controller

import (
	"math"
	"slices"

	"github.com/ballast-control/ballast/internal/expression"
)

// namespace binds the names in expressions to the state.
type namespace struct {
	expression.Scope
	names map[string]name
}

type name struct {
	// read returns its value in a period, or NaN.
	read func(*moment) float64
	// measurements are those that it rests on.
	measurements []*input
}

func (n *namespace) define(text string, t expression.Type, bound name) {
	if n.Define(text, t); n.names[text].read == nil {
		n.names[text] = bound
	}
}

// newNamespace defines each loop's measured value, and each input.
func (g *Group) newNamespace() *namespace {
	n := &namespace{names: map[string]name{}}
	for i := range g.loops {
		l := &g.loops[i]
		n.define(l.Name, expression.Number, name{l.value, []*input{&l.measured}})
	}
	for i := range g.inputs {
		in, t := &g.inputs[i], expression.Number
		if in.Compute != "" {
			n.Compute(in.Name, in.Compute)
		} else if in.Binary {
			t = expression.Truth
		}
		n.define(in.Name, t, name{in.value, []*input{&in.measured}})
	}
	return n
}

// defineAlarms adds each alarm as SUBJECT.CODE. One on a limit cannot tell that all is well without a value to go by.
func (n *namespace) defineAlarms(alarms []*alarm) {
	for _, a := range alarms {
		subject := n.names[a.subject]
		if !a.onLimit {
			subject = name{read: func(*moment) float64 { return 0 }}
		}
		n.define(a.subject+"."+a.code, expression.Truth, name{func(m *moment) float64 {
			if !a.active(m.words) && math.IsNaN(subject.read(m)) {
				return math.NaN()
			}
			return flag(a.active(m.words))
		}, subject.measurements})
	}
}

// formula is an expression that is bound to the state.
type formula struct {
	*expression.Expression
	reads        []name
	measurements []*input
}

func (n *namespace) bind(e *expression.Expression) formula {
	f := formula{Expression: e}
	for _, text := range e.Names {
		f.reads = append(f.reads, n.names[text])
		for _, in := range n.names[text].measurements {
			if !slices.Contains(f.measurements, in) {
				f.measurements = append(f.measurements, in)
			}
		}
	}
	return f
}

// operands returns the values of the formula's names.
func (f *formula) operands(m *moment) []float64 {
	values := make([]float64, len(f.reads))
	for i, name := range f.reads {
		values[i] = name.read(m)
	}
	return values
}
