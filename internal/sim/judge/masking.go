package judge

import (
	"fmt"
	"math"
	"slices"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/spares"
)

// span is the range of some numbers.
type span struct{ low, high float64 }

var emptySpan = span{math.Inf(1), math.Inf(-1)}

func (s span) with(x float64) span     { return span{min(s.low, x), max(s.high, x)} }
func (s span) widened(by float64) span { return span{s.low - by, s.high + by} }
func (s span) has(x float64) bool      { return s.low <= x && x <= s.high }
func (s span) String() string          { return fmt.Sprintf("%.6g to %.6g", s.low, s.high) }

func isVoted(d controller.Decision) bool { return d.Basis != controller.NoQuorum }

func (j *Judge) watchCommands(p *Period, counted bool) {
	voted, bad, healthy := false, false, j.healthy
	if j.beyond {
		healthy = ^p.Faulty // those that have just come back are what makes a quorum
	}
	for i := range p.Decisions {
		d := &p.Decisions[i]
		for loop := 0; isVoted(*d) && loop < len(d.Outputs); loop++ {
			// While the replicas have a loop out of control, the voter's own hold may end it too.
			own := slices.Contains(d.Withheld, loop) || d.Modes[loop] == controller.Safe && (loop >= len(j.loops) || !j.ranLaw(p, healthy, loop))
			voted, bad = true, bad || !own && !commanded(p, healthy, loop).has(d.Outputs[loop])
		}
	}
	if j.hasVoted = j.hasVoted || voted; j.hasVoted && !voted {
		j.report.MissedPeriods++
	}
	// A restart from the checkpoints may cost commands, but must not change any.
	if !j.unsettled(p) || counted {
		if len(p.Decisions) > 0 {
			j.watchModes(p.Number, &p.Decisions[len(p.Decisions)-1])
		}
		if bad {
			j.report.BadCommands++
			j.breach(p, status.Masking, "the voted command lies outside what the healthy replicas computed")
		}
	}
	if counted && !voted && p.Number >= j.voterlessUntil {
		j.report.MissedCommands++
		j.breach(p, status.Masking, "no command was voted")
	}
}

// ranLaw reports whether any of some processes is known to have had a loop under control, and to have told the voter.
func (j *Judge) ranLaw(p *Period, among spares.Set, loop int) bool {
	return p.Truth != nil && slices.ContainsFunc(p.Truth.Held, func(held State) bool {
		return among.Has(held.Process) && p.Commands[held.Process] != nil && held.Loops[loop].Controlled == j.first+p.Number
	})
}

// commanded returns the span of some processes' commands for a loop.
func commanded(p *Period, among spares.Set, loop int) span {
	s := emptySpan
	for process, command := range p.Commands {
		if among.Has(process) && loop < len(command) {
			s = s.with(command[loop])
			for _, earlier := range p.Superseded[process] {
				s = s.with(earlier[loop])
			}
		}
	}
	return s
}

func (j *Judge) watchModes(period int64, d *controller.Decision) {
	if slices.Contains(d.Modes[:len(j.modes)], controller.Safe) {
		j.report.SafePeriods++
	}
	for i, mode := range d.Modes[:len(j.modes)] {
		if mode != j.modes[i] {
			j.tell(period, status.ModeChange(j.group.Config().Loops[i], mode))
		}
	}
	copy(j.modes, d.Modes)
}

// watchState holds the state that a healthy replica takes over within those that the
// truthful ones put to the agreement. That has to hold from any state, but not while
// the agreement's own memory is being overwritten. A forged group of 2t+1 cannot tell yet
// which of its silent slots to count against t.
func (j *Judge) watchState(p *Period) {
	if p.Truth == nil || j.recovery.overwritten && p.Number <= j.recovery.from+1 || j.plan.Runs != nil && p.Number < j.forgedUntil {
		return
	}
	for _, taken := range p.Truth.Repaired {
		for loop := 0; j.healthy.Has(taken.Process) && loop < len(taken.Loops); loop++ {
			for word := range 1 + len(taken.Loops[loop].Law) {
				if value, held := wordOf(taken.Loops[loop], word), heldSpan(p, loop, word); !held.has(value) {
					j.breach(p, status.Masking, fmt.Sprintf("%s carries on from a state of %s that no healthy replica held: %.6g, outside %v",
						j.group.IDs()[taken.Process], j.loops[loop].Name, value, held))
					return
				}
			}
		}
	}
}

func heldSpan(p *Period, loop, word int) span {
	s, liars := emptySpan, p.liars()
	for _, held := range p.Truth.Held {
		if !liars.Has(held.Process) {
			s = s.with(wordOf(held.Loops[loop], word))
		}
	}
	return s
}

// wordOf returns a loop's output, or a word of its law's state. One that is not finite counts as zero.
func wordOf(state controller.Saved, word int) float64 {
	value := state.Output
	if word > 0 {
		value = state.Law[word-1]
	}
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return 0
	}
	return value
}
