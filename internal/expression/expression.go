// Package expression compiles the conditions and formulas of a configuration.
//
// The syntax and the parser are expr-lang/expr's. Only arithmetic and logic are accepted, so
// an expression takes a bounded time and gives the same bits on every processor. That library's
// virtual machine is not used, since it knows no missing values. Here NaN stands for one: a
// result that depends on a missing value is missing too, and one that does not is kept.
package expression

import (
	"math"
	"strconv"
	"strings"
)

// Type is what an expression or a name yields.
type Type uint8

// The types. A Truth is 1 or 0.
const (
	Number Type = iota
	Truth
)

func (t Type) String() string { return [...]string{"a number", "true or false"}[t] }

// The limits on one expression.
const (
	MaxNames  = 32
	maxLength = 2000
)

// Expression is compiled, and never changes.
type Expression struct {
	Type Type
	// Names are those that it reads, in the order in which Eval takes their values.
	Names []string
	types []Type
	eval  evaluator
	// alternatives are the operands of its outermost "or", or else the whole of it.
	alternatives []alternative
}

type evaluator func(values []float64) float64

type alternative struct {
	text  string
	eval  evaluator
	names []int
}

// Eval returns the result, which is NaN if there is none.
func (e *Expression) Eval(values []float64) float64 { return e.eval(values) }

// Explain says why a condition is true, or has no value: by its first alternative
// that is so, and the values of that one's names.
func (e *Expression) Explain(values []float64) string {
	result := e.eval(values)
	for _, a := range e.alternatives {
		if own := a.eval(values); own != result && (!math.IsNaN(own) || !math.IsNaN(result)) {
			continue
		}
		var facts []string
		for _, i := range a.names {
			facts = append(facts, e.Names[i]+" "+describe(values[i], e.types[i]))
		}
		if len(a.names) == 1 && a.text == e.Names[a.names[0]] {
			return e.Names[a.names[0]] + " is " + describe(values[a.names[0]], Truth)
		}
		return a.text + ", with " + strings.Join(facts, " and ")
	}
	return ""
}

func describe(value float64, t Type) string {
	switch {
	case math.IsNaN(value):
		return "unknown"
	case t == Number:
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 6, 64), 64) // it reads whatever FormatFloat writes
		return "at " + strconv.FormatFloat(rounded, 'g', -1, 64)
	case value != 0:
		return "on"
	default:
		return "off"
	}
}
