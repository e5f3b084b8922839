package mostly_test

import (
	"slices"
	"testing"

	"github.com/ballast-control/ballast/mostly"
)

const all = ^mostly.Set(0)

// exchanges returns the parts of 3t+1 processes, each in a slot of its own.
func exchanges(tolerate int) (parts []*mostly.Exchange) {
	slotOf := make([]int, 3*tolerate+1)
	for process := range slotOf {
		slotOf[process] = process
	}
	for self := range slotOf {
		parts = append(parts, mostly.NewExchange(mostly.Group{Slots: len(slotOf), Tolerate: tolerate}, slotOf, self))
	}
	return parts
}

// play runs one period, in which each liar tells every process something else.
func play(parts []*mostly.Exchange, liars ...int) (echoes []mostly.Echoes) {
	for self, part := range parts {
		heard := slices.Repeat([]string{"true"}, len(parts))
		for _, liar := range liars {
			heard[liar] = string(rune('a' + self))
		}
		echoes = append(echoes, part.Echo(heard, all))
	}
	for _, part := range parts {
		part.Judge(echoes)
	}
	return echoes
}

func TestAnEquivocatingSenderIsHaltedUntilItIsForgiven(t *testing.T) {
	parts := exchanges(2)
	play(parts, 6)
	for self, echoes := range play(parts)[:6] {
		if echoes.Halted != 1<<6 {
			t.Errorf("process %d echoes halt for %b", self, echoes.Halted)
		}
	}
	if parts[0].Forgive(1 << 6); parts[0].Halted(all) != 0 || parts[6].Halted(all) != 0 {
		t.Error("it is still suspected, or suspects itself")
	}
}

func TestWithOneFaultASuspicionIsKeptButNotEchoed(t *testing.T) {
	parts := exchanges(1)
	play(parts, 3)
	if echoed, kept := play(parts)[0].Halted, parts[0].Halted(all); echoed != 0 || kept != 1<<3 {
		t.Errorf("%b is echoed, and %b kept", echoed, kept)
	}
}

func TestSuspectingMoreThanTActiveProcessesClearsAllSuspicions(t *testing.T) {
	parts := exchanges(1)
	play(parts, 2, 3)
	if halted := parts[0].Halted(0b0111); halted != 0b1100 {
		t.Errorf("with one of the two off the roster, %b is halted", halted)
	}
	if parts[0].Halted(all) != 0 || parts[0].Halted(0b0111) != 0 {
		t.Error("the suspicions stay")
	}
}

func TestAGroupWithLongPeriodsForgivesInFewerOfThemButNotInLessThanTen(t *testing.T) {
	for _, c := range []struct{ tolerate, within, want int }{{2, 50, 50}, {2, 10, 10}, {2, 2, 10}, {1, 50, 10}, {1, 10, 10}, {1, 2, 10}} {
		part, periods := exchanges(c.tolerate)[0], 0
		part.ForgiveWithin(c.within)
		hear := func(own string) {
			last := 3 * c.tolerate
			others := slices.Repeat([]string{"true"}, last+1)
			part.Echo(append(others[:last:last], own), all)
			part.Judge([]mostly.Echoes{{Slot: 1, Heard: others}, {Slot: 2, Heard: others}, {Slot: 3, Heard: others}})
		}
		for hear("false"); part.Halted(all) != 0 && periods < 1000; periods++ {
			hear("true")
		}
		if periods != c.want {
			t.Errorf("%+v: forgiven after %d periods", c, periods)
		}
	}
}
