package verify

import (
	"maps"
	"slices"
	"testing"

	"github.com/ballast-control/ballast/internal/tools/verify/internal/broken"
)

// anyStrategy chooses each faulty message on its own, with no regard for the recursion.
func anyStrategy(a *adversary, faults []fault, n *node) *strategy {
	words := []word{firstWord, firstWord + 1, noWord, 1, 2}[:3+n.round()]
	t := &strategy{sent: make([]word, len(faults))}
	switch sender := faults[n.sender()]; {
	case sender == healthy && n.round() == 0:
		t.sent = slices.Repeat([]word{firstWord}, len(faults))
	case sender == symmetric:
		t.sent = slices.Repeat([]word{pick(a, words)}, len(faults))
	case sender == arbitrary && n.below == nil:
		t.sent = []word{pick(a, words), pick(a, words)}
	case sender == arbitrary:
		for _, slot := range slotsWith(faults, healthy) {
			t.sent[slot] = pick(a, words)
		}
	}
	for _, below := range n.below {
		t.below = append(t.below, anyStrategy(a, faults, below))
	}
	return t
}

// These are beyond the bound, so that there are many outcomes to lose.
func TestGoingNodeByNodeFindsWhatWholeRunsDo(t *testing.T) {
	for _, c := range []struct {
		rounds int
		faults []fault
	}{
		{1, []fault{arbitrary, arbitrary, healthy, healthy}},
		{1, []fault{healthy, arbitrary, symmetric, healthy}},
		{1, []fault{symmetric, arbitrary, arbitrary, healthy, healthy}},
		{2, []fault{healthy, arbitrary, healthy, manifest}},
		{2, []fault{healthy, symmetric, healthy, symmetric}},
		{2, []fault{arbitrary, healthy, arbitrary, healthy}},
	} {
		n := len(c.faults)
		o, root := newOral(n, c.rounds, nil), grow(n, c.rounds, []int{0}, 0, 0)
		want, got := map[[2]word]bool{}, map[[2]word]bool{}
		for a := range adversaries {
			r := o.replay(c.faults, root, anyStrategy(a, c.faults, root))
			want[[2]word{r.decided[r.healthy[0]], r.decided[r.healthy[1]]}] = true
		}
		sent := anything
		if c.faults[0] == healthy {
			sent = firstWord
		}
		planner := &strategySearch{oral: o, search: newSearch(t), faults: c.faults, letters: 2, known: map[question]outcomes{}}
		for _, outcome := range planner.outcomes(root, sent) {
			got[outcome.votes] = true
		}
		if len(want) < 2 || !maps.Equal(got, want) {
			t.Errorf("%+v: got %v, want %v", c, got, want)
		}
	}
}

func TestThePlacementsCoverThePapersTable(t *testing.T) {
	got := map[mix]int{}
	for _, faults := range (omh{admits: withinBound}).placements(6, 1) {
		got[mix{len(slotsWith(faults, arbitrary)), len(slotsWith(faults, symmetric)), len(slotsWith(faults, manifest))}]++
	}
	for row, want := range map[mix]int{{1, 1, 0}: 30, {1, 0, 2}: 60, {0, 2, 0}: 15, {0, 1, 2}: 60, {0, 0, 4}: 15, {2, 0, 0}: 0, {0, 0, 5}: 0} {
		if got[row] != want {
			t.Errorf("%+v has %d placements, want %d", row, got[row], want)
		}
	}
}

func TestTheBoundIsTightWhetherOrNotSlotsAreAlike(t *testing.T) {
	oneTooMany := func(x mix, n, m int) bool { return withinBound(x, n+1, m) }
	for _, alike := range []bool{false, true} {
		for m := 1; m <= 2; m++ {
			if f := (omh{admits: oneTooMany, letters: 2, alike: alike}).at(6, m).Run(newSearch(t)); f.Counterexample == nil || f.Unexpected {
				t.Errorf("m=%d, alike=%t: got %+v", m, alike, f)
			}
		}
	}
}

func TestTheSingleLevelRepairIsRightWithOneRelay(t *testing.T) {
	if f := (omh{admits: withinBound, letters: 3, variant: broken.SingleLevel}).at(6, 1).Run(newSearch(t)); f.Counterexample != nil {
		t.Errorf("got %+v", f)
	}
}
