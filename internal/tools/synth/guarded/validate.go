package guarded

import (
	"context"
	"fmt"
	"slices"
)

// validate finds the mistakes that only evaluation shows. Each action is tried on
// the variables that it reads, which is far less work than on all the states.
func (m *Model) validate(ctx context.Context) error {
	programs := []*Program{&m.Original}
	if m.Revised != nil {
		programs = append(programs, m.Revised)
	}
	e := m.Evaluator()
	for _, program := range programs {
		steps := 0.0
		for _, a := range slices.Concat(m.Faults, program.Actions) {
			count, err := e.countSteps(ctx, a)
			if err != nil {
				return err
			}
			if steps += count; steps > maxSteps {
				return m.ErrorAt(a.Position, "with this there are up to %.0f steps over all states, over the limit of %d; let it choose among fewer values, or split it", steps, maxSteps)
			}
		}
	}
	if err := e.mustBeSatisfiable(ctx, m.Original.Invariant, "the invariant"); err != nil || m.Initial == nil {
		return err
	}
	return e.mustBeSatisfiable(ctx, m.Initial, "the initial condition")
}

// ErrorAt reports a mistake at a place in the file.
func (m *Model) ErrorAt(at Position, format string, args ...any) error {
	return &Error{Path: m.Path, Position: at, Message: fmt.Sprintf(format, args...)}
}

// countSteps returns a bound on an action's steps. It is a float, since it may be vast.
func (e *Evaluator) countSteps(ctx context.Context, a *Action) (float64, error) {
	terms, outcomes := []term{a.enabled}, 1.0
	for _, to := range a.assignments {
		terms = append(terms, to.choices...)
		outcomes *= float64(min(len(to.choices), len(e.model.Variables[to.variable].Domain)))
	}
	var tried, enabled float64
	var shifts []State
	for s := range e.model.Valuations(derived(truth, nil, terms...).reads) {
		if tried++; e.Enabled(a, s) {
			enabled++
			for i := range a.assignments {
				shifts = e.shifts(a, &a.assignments[i], shifts[:0])
			}
		}
		if err := e.Err(ctx); err != nil {
			return 0, err
		}
	}
	return outcomes * enabled * float64(e.model.States) / tried, nil
}

func (e *Evaluator) mustBeSatisfiable(ctx context.Context, p *Predicate, what string) error {
	for s := range e.model.Valuations(p.reads) {
		holds := e.Holds(p, s)
		if err := e.Err(ctx); err != nil || holds {
			return err
		}
	}
	return e.model.ErrorAt(p.Position, "%s holds in no state; look for a contradiction in it", what)
}
