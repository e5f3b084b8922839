package expression

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Scope holds the names that expressions may use, some of which are computed from others.
// The zero value has none.
type Scope struct {
	entries map[string]*entry
	// path holds the computed names that are being compiled, the outermost first.
	path  []string
	order []string
}

type entry struct {
	typ      Type
	computed bool
	formula  string
	compiled *Expression
	err      error
}

// UnknownName is the error for a name that the scope lacks.
type UnknownName struct{ Name string }

func (e *UnknownName) Error() string { return fmt.Sprintf("there is no input or loop %q", e.Name) }

// ErrElsewhere is the error for an expression that reads a computed name whose own formula is wrong.
var ErrElsewhere = errors.New("it reads an input whose formula is wrong")

// cycle is the error for names that are computed from each other. It belongs to the first.
type cycle []string

func (c cycle) Error() string {
	return fmt.Sprintf("this is a cycle: %s needs %s; compute one of them from something else", strings.Join(c, " needs "), c[0])
}

// Define adds a name that is measured. Of two definitions of a name, the first counts.
func (s *Scope) Define(name string, t Type) { s.add(name, &entry{typ: t}) }

// Compute adds a name whose value is that of a formula.
func (s *Scope) Compute(name, formula string) { s.add(name, &entry{computed: true, formula: formula}) }

func (s *Scope) add(name string, e *entry) {
	if s.entries == nil {
		s.entries = map[string]*entry{}
	}
	if s.entries[name] == nil {
		s.entries[name] = e
	}
}

// Names lists all names, sorted.
func (s *Scope) Names() []string { return slices.Sorted(maps.Keys(s.entries)) }

// Order lists the computed names that have been compiled, each after those that it reads.
func (s *Scope) Order() []string { return s.order }

// Formula returns the compiled formula of a name, or nil for one that is measured.
func (s *Scope) Formula(name string) (*Expression, error) {
	e := s.entries[name]
	if e == nil {
		return nil, &UnknownName{name}
	}
	if at := slices.Index(s.path, name); at >= 0 {
		e.err = cycle(slices.Clone(s.path[at:]))
	}
	if e.computed && e.compiled == nil && e.err == nil {
		s.path = append(s.path, name)
		compiled, err := compile(e.formula, s.typeOf)
		if s.path = s.path[:len(s.path)-1]; err == nil {
			e.compiled, e.typ, s.order = compiled, compiled.Type, append(s.order, name)
		} else if e.err == nil {
			e.err = err
		}
	}
	return e.compiled, e.err
}

// Condition compiles an expression that has to be true or false.
func (s *Scope) Condition(text string) (*Expression, error) {
	e, err := compile(text, s.typeOf)
	switch {
	case err != nil:
		return nil, err
	case e.Type != Truth:
		return nil, fmt.Errorf("%s is a number, and a condition is true or false; compare it, as in %[1]s > 95", strings.TrimSpace(text))
	case len(e.Names) == 0:
		return nil, errors.New("the condition reads no input or loop, so it never changes; name one")
	}
	return e, nil
}

func (s *Scope) typeOf(name string) (Type, error) {
	e := s.entries[name]
	if e == nil {
		return Number, &UnknownName{name}
	}
	if _, err := s.Formula(name); err != nil {
		return Number, ErrElsewhere
	}
	return e.typ, nil
}
