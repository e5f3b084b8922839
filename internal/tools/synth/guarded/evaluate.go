package guarded

import (
	"context"
	"fmt"
	"slices"
)

// An Evaluator works out predicates and actions, for one goroutine. A mistake such
// as a division by zero gives an arbitrary result and is kept, so check Err before
// trusting any.
type Evaluator struct {
	model     *Model
	now, next decoded
	err       *Error
}

// decoded is a state with its variables' values.
type decoded struct {
	state  State
	values []Value
}

// Evaluator returns a new evaluator for the model.
func (m *Model) Evaluator() *Evaluator {
	first := make([]Value, len(m.Variables))
	for i := range first {
		first[i] = m.Variables[i].Domain[0]
	}
	return &Evaluator{model: m, now: decoded{values: first}, next: decoded{values: slices.Clone(first)}}
}

// load stops at the last variable that differs, since most calls are for a near state.
func (d *decoded) load(variables []Variable, s State) {
	for i, wanted, held := 0, uint32(s), uint32(d.state); wanted != held; i++ {
		domain := variables[i].Domain
		size := uint32(len(domain))
		d.values[i] = domain[wanted%size]
		wanted, held = wanted/size, held/size
	}
	d.state = s
}

// Err returns the reason to stop: the first mistake that evaluating has met, or the
// end of ctx. It is cheap enough to call for every state.
func (e *Evaluator) Err(ctx context.Context) error {
	if e.err != nil {
		return e.err
	}
	return ctx.Err()
}

func (e *Evaluator) fail(at Position, reads []int, format string, args ...any) Value {
	if e.err != nil {
		return 0
	}
	e.err = &Error{Path: e.model.Path, Position: at, Message: fmt.Sprintf(format, args...)}
	if len(reads) > 0 {
		e.err.Message += ", when " + e.model.describe(e.now.state, reads)
	}
	return 0
}

// Holds evaluates a predicate on states.
func (e *Evaluator) Holds(p *Predicate, s State) bool {
	e.now.load(e.model.Variables, s)
	return p.evaluate(e) != 0
}

// HoldsOn evaluates a predicate on steps.
func (e *Evaluator) HoldsOn(p *Predicate, from, to State) bool {
	e.next.load(e.model.Variables, to)
	return e.Holds(p, from)
}

// enabled says whether an action's guard, and the When of its process, hold in a state.
func (e *Evaluator) enabled(a *Action, s State) bool {
	e.now.load(e.model.Variables, s)
	return a.enabled.evaluate(e) != 0
}

// Steps returns the states that an action can lead to from s, in the storage of
// buffer. An outcome that changes nothing is no step, and is left out.
func (e *Evaluator) Steps(a *Action, s State, buffer []State) []State {
	outcomes := buffer[:0]
	if !e.enabled(a, s) {
		return outcomes
	}
	outcomes = append(outcomes, s)
	for i := range a.assignments {
		var storage [8]State
		shifts := e.shifts(a, &a.assignments[i], storage[:0])
		before := len(outcomes)
		for _, shift := range shifts[1:] {
			for _, outcome := range outcomes[:before] {
				outcomes = append(outcomes, outcome+shift)
			}
		}
		for j := range before {
			outcomes[j] += shifts[0]
		}
	}
	return slices.DeleteFunc(outcomes, func(outcome State) bool { return outcome == s })
}

// shifts appends what each distinct choice of an assignment adds to the loaded state.
func (e *Evaluator) shifts(a *Action, to *assignment, shifts []State) []State {
	v := &e.model.Variables[to.variable]
	held := v.Place(e.now.state)
	for i := range to.choices {
		value := to.choices[i].evaluate(e)
		place := slices.Index(v.Domain, value)
		if place < 0 {
			place = held
			e.fail(to.Position, derived(truth, nil, a.enabled, to.choices[i]).reads,
				"%s is given %s, which is outside %s", v.Name, e.model.format(mixed, value), e.model.formatSet(v.Domain))
		}
		if shift := State((place - held) * v.Stride); !slices.Contains(shifts, shift) {
			shifts = append(shifts, shift)
		}
	}
	return shifts
}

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
		if tried++; e.enabled(a, s) {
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
