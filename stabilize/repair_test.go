package stabilize_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/ballast-control/ballast/stabilize"
)

func newRepair() *stabilize.Repair { return stabilize.NewRepair(4, 2, func(int) int { return 1 }) }

func snapshot(freshness uint8, roster string, words ...float64) stabilize.Snapshot {
	return newRepair().Snapshot(freshness, roster, words, true)
}

func digestOnly(s stabilize.Snapshot) stabilize.Snapshot {
	s.Words = ""
	return s
}

func TestRepair(t *testing.T) {
	type all = []stabilize.Snapshot
	own, theirs := snapshot(1, "r", 1, 1), snapshot(1, "r", 2, 3)
	forged := snapshot(1, "r", 9, 9)
	forged.Digest = theirs.Digest
	for name, c := range map[string]struct {
		agreed, alsoSeen all
		roster           string
		words            []float64
		repaired, behind bool
	}{
		"its own state has the majority": {agreed: all{own, own, own, theirs}, roster: "r"},
		"another state has the majority": {agreed: all{own, theirs, theirs, theirs}, roster: "r", words: []float64{2, 3}, repaired: true},
		"no majority gives each word's median": {
			agreed: all{own, snapshot(1, "r", 5, 8), snapshot(1, "r", 7, 4)}, roster: "r", words: []float64{5, 4}, repaired: true,
		},
		"what is no number counts as zero": {
			agreed: all{own, snapshot(1, "r", math.NaN(), 8), snapshot(1, "r", -4, math.Inf(1))}, roster: "r", words: []float64{0, 1}, repaired: true,
		},
		"too few vectors for a median": {agreed: all{own, theirs, digestOnly(snapshot(1, "r", 7, 4))}, roster: "r", repaired: true, behind: true},
		"no roster has a majority":     {agreed: all{own, snapshot(1, "s", 1, 1), snapshot(1, "t", 1, 1)}, repaired: true},
		"t+1 fresher states win": {
			agreed: all{own, own, snapshot(2, "s", 2, 3), snapshot(2, "s", 2, 3)}, roster: "s", words: []float64{2, 3}, repaired: true,
		},
		"one that claims to be fresher does not": {agreed: all{own, own, own, snapshot(2, "s", 2, 3)}, roster: "r"},
		"t+1 fresher states that differ a little are not lost to blank ones": {
			agreed: all{snapshot(0, "r", 0, 0), snapshot(0, "r", 0, 0), snapshot(2, "r", 55, -3), snapshot(3, "r", 56, -4)},
			roster: "r", words: []float64{55, -3}, repaired: true,
		},
		"nor to a majority of them": {
			agreed: append(slices.Repeat(all{snapshot(0, "r", 0, 0)}, 3), snapshot(3, "r", 55, -3), snapshot(4, "r", 56, -4)),
			roster: "r", words: []float64{55, -3}, repaired: true,
		},
		"a fresher liar stays within the healthy ones": {
			agreed: all{own, snapshot(1, "r", 2, 2), snapshot(2, "r", 3, 3), snapshot(3, "r", 99, -99)}, roster: "r", words: []float64{3, 1}, repaired: true,
		},
		"the vector may come from any process": {
			agreed: all{own, digestOnly(theirs), digestOnly(theirs)}, alsoSeen: all{theirs}, roster: "r", words: []float64{2, 3}, repaired: true,
		},
		"but not a false one under the right digest": {agreed: all{own, digestOnly(theirs), forged}, roster: "r", repaired: true, behind: true},
	} {
		r := newRepair()
		r.Snapshot(1, "r", []float64{1, 1}, false)
		v := r.Decide(c.agreed, slices.Values(slices.Concat(c.agreed, c.alsoSeen)))
		if v.Roster != c.roster || !slices.Equal(v.Words, c.words) || v.Repaired != c.repaired || v.Behind != c.behind {
			t.Errorf("%s: %+v", name, v)
		}
		if next := r.Snapshot(1, "r", []float64{1, 1}, false); (next.Words != "") != c.repaired {
			t.Errorf("%s: the next snapshot holds %d bytes of the vector", name, len(next.Words))
		}
	}
}

func TestAMedianOfOldAndNewStatesMakesNoValueLookNewer(t *testing.T) {
	type all = []stabilize.Snapshot
	for name, c := range map[string]struct {
		agreed all
		want   []float64
	}{
		"an old value between a new one and a lie": {all{snapshot(1, "r", 21, 100), snapshot(2, "r", 20, 900), snapshot(3, "r", 99, 950)}, []float64{21, 100}},
		"a value that t+1 share":                   {all{snapshot(1, "r", 21, 100), snapshot(2, "r", 20, 900), snapshot(3, "r", 20, 901)}, []float64{20, 900}},
		"an older value that t+1 share, if the median cannot be dated": {
			all{snapshot(0, "r", 22, 100), snapshot(1, "r", 22, 100), snapshot(2, "r", 20, 900), snapshot(3, "r", 0, 0)}, []float64{22, 100},
		},
		"states of one age": {all{snapshot(3, "r", 21, 899), snapshot(3, "r", 20, 900), snapshot(3, "r", 99, 1)}, []float64{21, 899}},
	} {
		r := newRepair()
		r.Date([]int{0})
		if got := r.Decide(c.agreed, slices.Values(c.agreed)).Words; !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestLargeValuesAreAgreedAndOnlyTheFirstRelayCarriesThem(t *testing.T) {
	const slots, tolerate, liar, period = 7, 2, 6, 5
	parts, values := make([]*stabilize.ByDigest, slots), make([]string, slots)
	for slot := range parts {
		parts[slot] = stabilize.NewByDigest(slots, tolerate, func(value string) bool { return len(value) == 1000 })
		values[slot] = strings.Repeat(string(rune('a'+slot)), 1000)
	}
	for slot, part := range parts {
		heard := slices.Clone(values)
		if slot == 0 {
			heard[liar] = "" // it has to learn this value from the relays
		}
		part.Hear(period, heard)
	}
	for round := 1; round <= tolerate; round++ {
		var relays []stabilize.Relay
		for _, part := range parts {
			relay := part.Relay(round)
			if want := map[int]int{1: 1000, 2: 32}[round]; len(relay.Values[0]) != want {
				t.Fatalf("round %d carries values of %d bytes", round, len(relay.Values[0]))
			}
			relays = append(relays, stabilize.Relay{Values: slices.Clone(relay.Values), Cells: relay.Cells})
		}
		relays[liar].Values[0] = strings.Repeat("z", 2000)
		for _, part := range parts {
			for slot, relay := range relays {
				if part.Copy(round, slot, relay) != (slot != liar) {
					t.Fatalf("round %d misjudges the relay of slot %d", round, slot)
				}
			}
		}
	}
	for slot, part := range parts {
		if decided, _ := part.Decide(); !slices.Equal(decided, values) {
			t.Errorf("slot %d decided otherwise", slot)
		}
	}
}
