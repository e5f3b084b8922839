package verify

import (
	"context"
	"fmt"
	"iter"
)

// Search counts the states that one check explores, and stops it when asked to.
type Search struct {
	ctx    context.Context
	states int64
}

// stopped unwinds a search from any depth, so that no check needs to pass an error up.
type stopped struct{}

// Visit counts one state. It does not return once the context has ended.
func (s *Search) Visit() {
	if s.states++; s.states%256 == 1 && s.ctx.Err() != nil {
		panic(stopped{})
	}
}

// run takes a panic for a finding, since protocol code must survive any input and any state.
func (s *Search) run(check func(*Search) Finding) (finding Finding) {
	defer func() {
		if cause := recover(); cause != nil {
			finding = Finding{Summary: fmt.Sprint("panic: ", cause), Unexpected: true}
		}
	}()
	return check(s)
}

// Adversaries runs a loop's body once for every sequence of choices that the
// body can ask for, and counts each as a state. Which choices it asks for may
// depend on the earlier ones, but on nothing else.
//
//	for a := range s.Adversaries() {
//		liar, lie := a.Choose(n), Pick(a, values)
//		// Run the protocol, and return a Finding if it went wrong.
//	}
func (s *Search) Adversaries() iter.Seq[*Adversary] {
	return func(yield func(*Adversary) bool) {
		for a := range adversaries {
			if s.Visit(); !yield(a) {
				return
			}
		}
	}
}

// adversaries is Search.Adversaries for choices that are only part of a state.
func adversaries(yield func(*Adversary) bool) {
	for a := new(Adversary); yield(a) && a.advance(); {
	}
}

// Adversary is one sequence of choices. The first is all zeros, so put the
// plainest option first, and counterexamples come out plain.
type Adversary struct {
	trail []choice
	asked int
}

type choice struct{ taken, options int }

// Choose returns a number from 0 to options-1. There must be at least one.
func (a *Adversary) Choose(options int) int {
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

// Pick chooses one of the options.
func Pick[T any](a *Adversary, options []T) T { return options[a.Choose(len(options))] }

// Subset chooses exactly size of the numbers below among, and returns them as bits.
func (a *Adversary) Subset(among, size int) (bits uint64) {
	for next := 0; size > 0; size-- {
		next += a.Choose(among - next - size + 1)
		bits |= 1 << next
		next++
	}
	return bits
}

// advance turns the choices on like an odometer, and reports false after the last.
func (a *Adversary) advance() bool {
	a.asked = 0
	for last := len(a.trail) - 1; last >= 0; last-- {
		if a.trail[last].taken++; a.trail[last].taken < a.trail[last].options {
			a.trail = a.trail[:last+1]
			return true
		}
	}
	return false
}
