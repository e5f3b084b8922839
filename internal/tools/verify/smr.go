package verify

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/ballast-control/ballast/internal/tools/verify/internal/broken"
)

// deadlocks returns a check that the paper's program has exactly the documented number.
func deadlocks(label string, program broken.SMR, documented int) Check {
	return Check{Size: label, Run: func(s *search) finding {
		var dead []broken.State
		for state := range broken.States {
			if s.Visit(); len(program.Moves(broken.State(state))) == 0 {
				dead = append(dead, broken.State(state))
			}
		}
		got := finding{Summary: fmt.Sprint(len(dead), " deadlocks"), Unexpected: len(dead) != documented}
		if got.Unexpected {
			got.Summary += fmt.Sprintf(", where %d are documented", documented)
		}
		if dead != nil {
			got.Counterexample = describeDeadlock(program, dead)
		}
		return got
	}}
}

// describeDeadlock describes the deadlock that is the fewest bit flips away from normal running.
func describeDeadlock(program broken.SMR, dead []broken.State) []string {
	var before, after broken.State
	fewest := bits.UintSize
	legal := []broken.State{0}
	for i := 0; i < len(legal); i++ {
		for _, next := range program.Moves(legal[i]) {
			if !slices.Contains(legal, next) {
				legal = append(legal, next)
			}
		}
		for _, state := range dead {
			if flips := bits.OnesCount16(uint16(state ^ legal[i])); flips < fewest {
				fewest, before, after = flips, legal[i], state
			}
		}
	}
	return []string{
		"No process is faulty. In normal running:",
		"  " + strings.Join(before.Describe(), "; "),
		fmt.Sprintf("A transient fault flips %d of these 16 bits:", fewest),
		"  " + strings.Join(after.Describe(), "; "),
		"Now no action is enabled, and nobody ever decides again.",
	}
}
