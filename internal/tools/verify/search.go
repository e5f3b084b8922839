package verify

import (
	"context"
	"fmt"
	"iter"
)

// search counts the states that one check explores, and stops it when asked to.
type search struct {
	ctx    context.Context
	states int64
}

// stopped unwinds a search from any depth, so that no check needs to pass an error up.
type stopped struct{}

// Visit counts one state. It does not return once the context has ended.
func (s *search) Visit() {
	if s.states++; s.states%256 == 1 && s.ctx.Err() != nil {
		panic(stopped{})
	}
}

// run turns a panic into a finding, since protocol code must survive any input and any state.
func (s *search) run(check func(*search) finding) (got finding) {
	defer func() {
		if cause := recover(); cause != nil {
			got = finding{Summary: fmt.Sprint("panic: ", cause), Unexpected: true}
		}
	}()
	return check(s)
}

// Adversaries runs a loop's body once for every sequence of choices that the
// body can ask for, and counts each as a state. Which choices it asks for may
// depend on the earlier ones, but on nothing else.
//
//	for a := range s.Adversaries() {
//		liar, lie := a.Choose(n), pick(a, values)
//		// Run the protocol, and return a finding if it went wrong.
//	}
func (s *search) Adversaries() iter.Seq[*adversary] {
	return func(yield func(*adversary) bool) {
		for a := range adversaries {
			if s.Visit(); !yield(a) {
				return
			}
		}
	}
}

// adversaries is like search.Adversaries but counts nothing, for choices that are only part of a state.
func adversaries(yield func(*adversary) bool) {
	for a := new(adversary); yield(a) && a.advance(); {
	}
}

// adversary is one sequence of choices. The first is all zeros, so put the
// plainest option first, and counterexamples come out plain.
type adversary struct {
	trail []choice
	asked int
}

type choice struct{ taken, options int }

// Choose returns a number from 0 to options-1. There must be at least one.
func (a *adversary) Choose(options int) int {
	if a.asked == len(a.trail) {
		a.trail = append(a.trail, choice{options: options})
	}
	c := a.trail[a.asked]
	if c.options != options || options < 1 {
		panic("verify: a choice has no options, or others than when it was last made")
	}
	a.asked++
	return c.taken
}

// pick chooses one of the options.
func pick[T any](a *adversary, options []T) T { return options[a.Choose(len(options))] }

// Subset chooses exactly size of the numbers below among, and returns them as bits.
func (a *adversary) Subset(among, size int) (bits uint64) {
	for next := 0; size > 0; size-- {
		next += a.Choose(among - next - size + 1)
		bits |= 1 << next
		next++
	}
	return bits
}

// advance steps the choices like an odometer, and reports false after the last.
func (a *adversary) advance() bool {
	a.asked = 0
	for last := len(a.trail) - 1; last >= 0; last-- {
		if a.trail[last].taken++; a.trail[last].taken < a.trail[last].options {
			a.trail = a.trail[:last+1]
			return true
		}
	}
	return false
}
