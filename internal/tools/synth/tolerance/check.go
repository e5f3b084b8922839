// Package tolerance decides whether a program of guarded commands tolerates its
// faults, by the five conditions in section 4.1 of Kulkarni, Arora and Chippada,
// "Polynomial Time Synthesis of Byzantine Agreement".
//
// It visits every state that matters, so its verdict is exact, and each failure
// comes with a shortest trace. It judges the synthesizer, and so shares nothing with
// it but the language: it knows no groups and no heuristics, only states and steps.
//
// The paper's p and S are the original program and invariant, p' and S' the revised
// ones, and T' the span. A file with no revised section is its own revision.
package tolerance

import (
	"context"
	"fmt"
	"slices"

	"github.com/ballast-control/ballast/internal/tools/synth/guarded"
)

// The conditions, in the paper's order.
const (
	invariantCondition = iota
	spanCondition
	derivationCondition
	safetyCondition
	progressCondition
)

var conditionNames = [...]string{"invariant", "span", "no new behavior", "safety", "progress"}

// visit is a state of the span, and the step by which the search first came to it.
type visit struct {
	state guarded.State
	// from is a place in checker.visits, or -1 where a trace starts.
	from   int32
	action *guarded.Action
}

type checker struct {
	model    *guarded.Model
	program  *guarded.Program
	level    guarded.Tolerance
	evaluate *guarded.Evaluator
	report   Report

	// visits is in breadth-first order, and begins with the invariant's states.
	visits []visit
	// place gives a state's place in visits plus one, or 0.
	place  []int32
	buffer []guarded.State
}

// Check judges the model's revised program, or its original if it has no other. An
// error is a mistake in the file or the end of ctx, and never a verdict.
func Check(ctx context.Context, m *guarded.Model, level guarded.Tolerance) (*Report, error) {
	c := &checker{model: m, program: &m.Original, level: level, evaluate: m.Evaluator(), place: make([]int32, m.States)}
	if m.Revised != nil {
		c.program = m.Revised
	}
	c.report = Report{File: m.Path, Tolerance: level, Accepted: true, States: m.States}
	for i, name := range conditionNames {
		c.report.Conditions = append(c.report.Conditions, Condition{Number: i + 1, Name: name, Holds: true})
	}
	for _, phase := range []func(context.Context) error{c.collectInvariant, c.exploreSpan, c.findCycle} {
		if err := phase(ctx); err != nil {
			return nil, err
		}
	}
	c.report.SpanStates = len(c.visits)
	return &c.report, nil
}

func (c *checker) holds(condition int) bool { return c.report.Conditions[condition].Holds }

// reject keeps the first failure of a condition, which has the shortest trace.
func (c *checker) reject(condition int, path []visit, format string, args ...any) {
	if failed := &c.report.Conditions[condition]; failed.Holds {
		failed.Holds, failed.Reason, failed.Trace = false, fmt.Sprintf(format, args...), trace(c.model, path)
		c.report.Accepted = false
	}
}

// rejectAt spares the work of a trace if the condition has already failed.
func (c *checker) rejectAt(condition int, last visit, format string, args ...any) {
	if c.holds(condition) {
		c.reject(condition, c.pathTo(last), format, args...)
	}
}

func (c *checker) pathTo(last visit) []visit {
	path := []visit{last}
	for last.from >= 0 {
		last = c.visits[last.from]
		path = append(path, last)
	}
	slices.Reverse(path)
	return path
}

func (c *checker) legitimate(s guarded.State) bool {
	return c.place[s] > 0 && int(c.place[s]) <= c.report.InvariantStates
}

func (c *checker) collectInvariant(ctx context.Context) error {
	original, initial := c.model.Original.Invariant, c.model.Initial
	for s := range guarded.State(c.model.States) {
		start := visit{state: s, from: -1}
		if c.evaluate.Holds(c.program.Invariant, s) {
			c.report.InvariantStates++
			c.discover(start)
			if !c.evaluate.Holds(original, s) {
				c.rejectAt(invariantCondition, start, "this state is in the revised invariant, but not in the original one")
			}
		} else if initial != nil && c.evaluate.Holds(initial, s) {
			c.rejectAt(invariantCondition, start, "this initial state is not in the invariant")
		}
		if err := c.evaluate.Err(ctx); err != nil {
			return err
		}
	}
	if len(c.visits) == 0 {
		c.reject(invariantCondition, nil, "the invariant holds in no state")
	}
	return nil
}

// discover adds a state to the span, and judges the state itself.
func (c *checker) discover(v visit) {
	c.visits = append(c.visits, v)
	c.place[v.state] = int32(len(c.visits))
	if span := c.program.Span; span != nil && !c.evaluate.Holds(span, v.state) {
		c.rejectAt(spanCondition, v, "the last state is outside the span of line %d", span.Line)
	}
	if !c.level.Safe() && !c.legitimate(v.state) {
		return
	}
	for _, bad := range c.model.BadStates {
		if c.evaluate.Holds(bad, v.state) {
			c.rejectAt(safetyCondition, v, "the last state is bad by line %d: %s", bad.Line, bad.Text)
		}
	}
}

// exploreSpan visits the least span, which meets the conditions if any span does, and
// then the rest of a stated one.
func (c *checker) exploreSpan(ctx context.Context) error {
	if err := c.exploreFrom(ctx, 0); err != nil || c.program.Span == nil {
		return err
	}
	reached := len(c.visits)
	for s := range guarded.State(c.model.States) {
		if c.place[s] == 0 && c.evaluate.Holds(c.program.Span, s) {
			c.discover(visit{state: s, from: -1})
		}
		if err := c.evaluate.Err(ctx); err != nil {
			return err
		}
	}
	return c.exploreFrom(ctx, reached)
}

func (c *checker) exploreFrom(ctx context.Context, first int) error {
	for i := int32(first); int(i) < len(c.visits); i++ {
		if c.follow(i, c.program.Actions) == 0 {
			c.judgeRest(c.visits[i])
		}
		c.follow(i, c.model.Faults)
		if err := c.evaluate.Err(ctx); err != nil {
			return err
		}
	}
	return nil
}

// follow takes every step of the actions from a visit, and counts them.
func (c *checker) follow(from int32, actions []*guarded.Action) (steps int) {
	s := c.visits[from].state
	for _, a := range actions {
		c.buffer = c.evaluate.Steps(a, s, c.buffer)
		for _, next := range c.buffer {
			steps++
			step := visit{state: next, from: from, action: a}
			c.judgeStep(s, step)
			if c.place[next] == 0 {
				c.discover(step)
			}
		}
	}
	return steps
}

func (c *checker) judgeStep(from guarded.State, step visit) {
	faultFree := step.action.Process >= 0 && c.legitimate(from)
	if faultFree && !c.legitimate(step.state) {
		c.rejectAt(invariantCondition, step, "the program leaves the invariant with no fault")
	} else if faultFree && c.model.Revised != nil && !slices.Contains(c.originalSteps(from), step.state) {
		c.rejectAt(derivationCondition, step, "this step within the invariant is none of the original program's")
	}
	if !faultFree && !c.level.Safe() {
		return
	}
	c.judgeBy(c.model.BadSteps, from, step)
	if process := step.action.Process; process >= 0 {
		c.judgeBy(c.model.Processes[process].BadSteps, from, step)
	}
}

func (c *checker) judgeBy(badSteps []*guarded.Predicate, from guarded.State, step visit) {
	for _, bad := range badSteps {
		if c.evaluate.HoldsOn(bad, from, step.state) {
			c.rejectAt(safetyCondition, step, "the last step is bad by line %d: %s", bad.Line, bad.Text)
		}
	}
}

// judgeRest judges a state in which the program has no step.
func (c *checker) judgeRest(v visit) {
	switch inside := c.legitimate(v.state); {
	case inside && len(c.originalSteps(v.state)) > 0:
		c.rejectAt(progressCondition, v, "deadlock: no process can act in this state of the invariant, where the original program goes on")
	case !inside && c.level.Recovers():
		c.rejectAt(progressCondition, v, "deadlock: the last state is outside the invariant, and no process can act")
	}
}

func (c *checker) originalSteps(s guarded.State) (all []guarded.State) {
	for _, a := range c.model.Original.Actions {
		all = append(all, c.evaluate.Steps(a, s, nil)...)
	}
	return all
}
