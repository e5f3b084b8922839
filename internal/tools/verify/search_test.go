package verify

import (
	"fmt"
	"math/bits"
	"slices"
	"testing"
)

func newSearch(t *testing.T) *search { return &search{ctx: t.Context()} }

func TestAdversariesMakeEverySequenceOfChoicesOnce(t *testing.T) {
	s := newSearch(t)
	var got []string
	for a := range s.Adversaries() {
		text := ""
		for range a.Choose(3) {
			text += pick(a, []string{"x", "y"})
		}
		got = append(got, text)
	}
	if want := []string{"", "x", "y", "xx", "xy", "yx", "yy"}; !slices.Equal(got, want) || s.states != int64(len(want)) {
		t.Errorf("got %q in %d states", got, s.states)
	}
}

func TestSubsetsAreAllThereAre(t *testing.T) {
	for size, want := range []int{1, 6, 15, 20, 15, 6, 1} {
		seen := map[uint64]bool{}
		for a := range adversaries {
			set := a.Subset(6, size)
			if seen[set] || set >= 1<<6 || bits.OnesCount64(set) != size {
				t.Fatalf("%b is no new subset of size %d", set, size)
			}
			seen[set] = true
		}
		if len(seen) != want {
			t.Errorf("%d subsets of size %d, want %d", len(seen), size, want)
		}
	}
}

func TestAChoiceThatDependsOnSomethingElseFailsTheCheck(t *testing.T) {
	got := newSearch(t).run(func(s *search) finding {
		options := 2
		for a := range s.Adversaries() {
			a.Choose(options)
			options++
		}
		return finding{}
	})
	if !got.Unexpected {
		t.Errorf("got %+v", got)
	}
}

func Example_adversaries() {
	for a := range adversaries {
		fmt.Println("liar", a.Choose(2), "says", pick(a, []string{"A", "B"}))
	}
	// Output:
	// liar 0 says A
	// liar 0 says B
	// liar 1 says A
	// liar 1 says B
}
