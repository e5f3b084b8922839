// Package guarded reads and evaluates the language of guarded commands that
// docs/synthesis.md describes.
//
// A Model that Parse returns is within the stated limits, and each of its actions
// keeps to what its process may read and write and gives values in range, in every
// state. Any mistake is an *Error, with a line and a column. The package knows
// nothing of fault tolerance beyond its names.
package guarded

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ballast-control/ballast/internal/files"
)

// The limits of a file.
const (
	version      = 1
	maxFileBytes = 1 << 20
	maxStates    = 1 << 21
	// maxSteps bounds the steps of all actions and faults, over all states.
	maxSteps     = 1 << 26
	maxSetSize   = 256
	maxVariables = 256
	maxProcesses = 64
	maxDepth     = 200
	// maxTerms bounds the file once families, quantifiers and definitions are written out.
	maxTerms  = 1 << 19
	maxNumber = 1<<31 - 1
)

// A Value is a whole number, a truth value (0 or 1) or a name.
type Value int64

// Names are numbered from firstName, which no number reaches.
const firstName Value = 1 << 40

// A State numbers one assignment of values to all the variables, from 0 up to
// Model.States. It is the sum of each variable's Stride times the place of its
// value in its Domain.
type State int32

// Tolerance is what a program promises while faults occur.
type Tolerance string

// The tolerances.
const (
	Masking    Tolerance = "masking"
	Failsafe   Tolerance = "failsafe"
	Nonmasking Tolerance = "nonmasking"
)

// ParseTolerance reads the name of a tolerance, with or without its hyphen.
func ParseTolerance(name string) (Tolerance, error) {
	level := Tolerance(strings.Replace(name, "-", "", 1))
	if level != Masking && level != Failsafe && level != Nonmasking {
		return "", fmt.Errorf("%q is no tolerance; choose from masking, failsafe, nonmasking", name)
	}
	return level, nil
}

// Safe says whether nothing bad may happen, even after faults.
func (t Tolerance) Safe() bool { return t != Nonmasking }

// Recovers says whether the program must return to its invariant after faults.
func (t Tolerance) Recovers() bool { return t != Failsafe }

// A Model is one file.
type Model struct {
	Path string
	// Source is the file's text, up to its revised section.
	Source    string
	Tolerance Tolerance
	Variables []Variable
	Arrays    []Array
	// States is the size of the state space.
	States    int
	Processes []Process
	Faults    []*Action
	// Initial holds in the states that every invariant has to keep. It may be nil.
	Initial             *Predicate
	BadStates, BadSteps []*Predicate
	Original            Program
	// Revised is nil unless the file has a revised section.
	Revised *Program

	names    []string
	declared map[string]*declaration
	// quantified gives the lines at which quantifiers bind names. Those cannot be declared
	// later, or what is printed of an earlier line would not parse at the end of the file.
	quantified map[string]int
}

// A Variable is a plain variable or one element of an array.
type Variable struct {
	Name   string
	Domain []Value
	Stride int
	kind   kind
}

// Boolean says whether the variable holds truth values.
func (v *Variable) Boolean() bool { return v.kind == truth }

// Numeric says whether the variable holds numbers only.
func (v *Variable) Numeric() bool { return v.kind == number }

// Place returns where in the Domain the variable's value in a state is.
func (v *Variable) Place(s State) int {
	return int(uint32(s) / uint32(v.Stride) % uint32(len(v.Domain)))
}

// In returns the variable's value in a state.
func (v *Variable) In(s State) Value { return v.Domain[v.Place(s)] }

// An Array is a family of variables with one domain.
type Array struct {
	Name string
	// Over is the set of its indexes, as the language writes it.
	Over     string
	Elements []int
}

// A Process lists its variables by their places in Model.Variables, in rising order.
type Process struct {
	Position
	Name string
	// Reads includes Writes.
	Reads, Writes []int
	// When says where the process can act at all. It may be nil.
	When *Predicate
	// BadSteps are bad for this process only, beyond those of the model.
	BadSteps []*Predicate
}

// A Program is the processes' actions and what is claimed for them.
type Program struct {
	Invariant *Predicate
	// Span is nil unless the file states a fault span.
	Span    *Predicate
	Actions []*Action
}

// A Predicate is a condition on a state or on a step.
type Predicate struct {
	Position
	Text string
	term
}

// An Action is a guarded command of a process, or a fault.
type Action struct {
	Position
	// Name is that of the process or the fault.
	Name string
	// Process is a place in Model.Processes, or -1 for a fault.
	Process int
	// Guard is written so that "and" may follow it. It leaves out the process's When.
	Guard, Statement string

	enabled     term
	assignments []assignment
}

type assignment struct {
	Position
	variable int
	choices  []term
}

// Position is a place in a file, counted in characters from 1.
type Position struct{ Line, Column int }

// Error is a mistake in a file.
type Error struct {
	Path string
	Position
	Message string
}

func (e *Error) Error() string {
	return fmt.Sprintf("%s:%d:%d: %s", e.Path, e.Line, e.Column, e.Message)
}

// Extent is how much of a file to read.
type Extent bool

// WithoutRevision is for a revised section that is about to be replaced, and so need
// not match the rest of the file any more.
const (
	WholeFile       Extent = true
	WithoutRevision Extent = false
)

// Load reads and parses the file at path.
func Load(ctx context.Context, path string, extent Extent) (*Model, error) {
	text, err := files.ReadText(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	return parseText(ctx, path, text.Content, extent)
}

// Format writes a value of a variable as the language does.
func (m *Model) Format(v *Variable, value Value) string { return m.format(v.kind, value) }

func (m *Model) format(k kind, value Value) string {
	switch {
	case k == truth:
		return strconv.FormatBool(value != 0)
	case value >= firstName:
		return m.names[value-firstName]
	default:
		return strconv.FormatInt(int64(value), 10)
	}
}

// Describe writes out a state.
func (m *Model) Describe(s State) string { return m.describe(s, nil) }

// describe writes the listed variables, or all of them for nil.
func (m *Model) describe(s State, only []int) string {
	var parts []string
	for i := range m.Variables {
		if v := &m.Variables[i]; only == nil || slices.Contains(only, i) {
			parts = append(parts, v.Name+"="+m.Format(v, v.In(s)))
		}
	}
	return strings.Join(parts, " ")
}

// Change writes what a step does, as assignments.
func (m *Model) Change(from, to State) string {
	var parts []string
	for i := range m.Variables {
		if v := &m.Variables[i]; v.In(from) != v.In(to) {
			parts = append(parts, v.Name+" := "+m.Format(v, v.In(to)))
		}
	}
	return strings.Join(parts, ", ")
}

// UnusedName returns a short name that the file does not declare.
func (m *Model) UnusedName() string {
	name := "q"
	for i := 2; m.declared[name] != nil; i++ {
		name = "q" + strconv.Itoa(i)
	}
	return name
}

// Valuations yields one state for each way to set the listed variables. The other
// variables have their first values.
func (m *Model) Valuations(variables []int) func(yield func(State) bool) {
	return func(yield func(State) bool) {
		places := make([]int, len(variables))
		for s := State(0); yield(s); {
			i := 0
			for ; i < len(variables); i++ {
				v := &m.Variables[variables[i]]
				if places[i]++; places[i] < len(v.Domain) {
					s += State(v.Stride)
					break
				}
				s -= State(v.Stride * (len(v.Domain) - 1))
				places[i] = 0
			}
			if i == len(variables) {
				return
			}
		}
	}
}
