package verify

import (
	"fmt"
	"slices"

	"github.com/ballast-control/ballast/mostly"
)

// fault is a slot's place in the hybrid fault model.
type fault uint8

const (
	healthy fault = iota
	// manifest is silent in every round.
	manifest
	// symmetric says anything, but the same to all.
	symmetric
	arbitrary
)

func (f fault) String() string {
	return [...]string{"healthy", "manifest", "symmetric", "arbitrary"}[f]
}

func slotsWith(faults []fault, kind fault) (slots []int) {
	for slot, f := range faults {
		if f == kind {
			slots = append(slots, slot)
		}
	}
	return slots
}

// mix counts the faults of each kind.
type mix struct{ arbitrary, symmetric, manifest int }

// withinBound is Lincoln and Rushby's condition.
func withinBound(x mix, n, m int) bool {
	return x.arbitrary <= m && n > 2*x.arbitrary+2*x.symmetric+x.manifest+m
}

// byzantine is the classical model, whatever n is.
func byzantine(x mix, _, m int) bool { return x == mix{arbitrary: x.arbitrary} && x.arbitrary <= m }

// omh is a family of searches of the oral-message vote.
type omh struct {
	admits func(x mix, n, m int) bool
	// letters is how many different values are in play.
	letters int
	// alike takes slots to be interchangeable, and so tries one placement of each mix.
	alike bool
	// variant is nil for the shipped algorithm.
	variant func(cell uint32) uint32
}

// placements returns those admitted, with the fewest faults first.
func (h omh) placements(n, m int) (all [][]fault) {
	for a := range adversaries {
		faults, count := make([]fault, n), [arbitrary + 1]int{}
		for slot := range faults {
			options := arbitrary + 1
			if h.alike && slot > 0 {
				options = faults[slot-1] + 1
			}
			faults[slot] = options - 1 - fault(a.Choose(int(options)))
			count[faults[slot]]++
		}
		if h.admits(mix{count[arbitrary], count[symmetric], count[manifest]}, n, m) {
			all = append(all, faults)
		}
	}
	slices.SortStableFunc(all, func(x, y []fault) int { return len(slotsWith(y, healthy)) - len(slotsWith(x, healthy)) })
	return all
}

// everyDepth explores a number of channels with each m that leaves room for the bound.
func (h omh) everyDepth(n int) Check {
	return Check{Size: fmt.Sprintf("n=%d, m=0 to %d", n, n-1), Run: func(s *search) finding {
		return h.explore(s, n, 0, n-1)
	}}
}

func (h omh) at(n, m int) Check {
	return Check{Size: h.label(fmt.Sprintf("n=%d, m=%d", n, m)), Run: func(s *search) finding { return h.explore(s, n, m, m) }}
}

func (h omh) group(n, t int) Check {
	s := h.at(n, t)
	s.Size = h.label(sizeOf(mostly.Group{Slots: n, Tolerate: t}))
	return s
}

func (h omh) label(size string) string {
	if h.alike {
		return size + ", slots alike"
	}
	return size
}

func (h omh) explore(s *search, n, fewest, most int) finding {
	count := 0
	for m := fewest; m <= most; m++ {
		o := newOral(n, m, h.variant)
		var roots []*node
		for general := range n {
			roots = append(roots, grow(n, m, []int{general}, general, 0))
		}
		for _, faults := range h.placements(n, m) {
			count++
			for general, root := range roots {
				if h.alike && general > 0 && faults[general] == faults[general-1] {
					continue
				}
				t := &strategySearch{oral: o, search: s, faults: faults, letters: h.letters, alike: h.alike, known: map[question]outcomes{}}
				if got := t.judge(root); got.Counterexample != nil {
					return got
				}
			}
		}
	}
	return finding{Summary: fmt.Sprintf("%s placements, %d values", thousands(count), h.letters)}
}

// judge replays every outcome for one general, and holds it to both conditions.
func (t *strategySearch) judge(root *node) finding {
	// What the general sends is what all must decide, unless it is arbitrary.
	sends := [...][]word{healthy: {firstWord}, manifest: {noWord}, symmetric: t.vocabulary(root), arbitrary: {anything}}
	for _, sent := range sends[t.faults[root.sender()]] {
		for _, o := range t.outcomes(root, sent) {
			r := t.replay(t.faults, root, o.strategy)
			if violation := r.violation(sent); violation != "" {
				return finding{Counterexample: r.describe(violation)}
			}
			if !r.follows(o) {
				ending := fmt.Sprintf("Node by node, the same code gave %v.", o.votes)
				return finding{Summary: "a vote depends on more than the votes below it", Counterexample: r.describe(ending), Unexpected: true}
			}
		}
	}
	return finding{}
}
