package spares_test

import (
	"fmt"
	"testing"

	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/spares"
)

func figure42(g mostly.Group, echoes []spares.Echo) string {
	return g.SelectFixed(aboutPrimary(echoes))
}

func figure43(g mostly.Group, echoes []spares.Echo) string {
	value, _ := g.Select(aboutPrimary(echoes))
	return value
}

func figure44Repaired(g mostly.Group, echoes []spares.Echo) string {
	value, _ := spares.Select(g, 2, echoes)
	return value
}

// figure44AsPrinted counts only "halt" in f, and votes over all incarnations at once.
func figure44AsPrinted(g mostly.Group, echoes []spares.Echo) string {
	counts, f := map[spares.Echo]int{}, 0
	for _, echo := range echoes {
		if echo.Incarnation == 2 {
			f++
		} else {
			counts[echo]++
		}
	}
	for echo, count := range counts {
		if f <= 2*g.Tolerate && count >= (g.Slots-f+1)/2 {
			return echo.Value
		}
	}
	return mostly.Absent
}

var threeValues = []string{"A", "B", "C"}

func TestMostDisagreementsThatOneSenderCanCause(t *testing.T) {
	for _, c := range []struct {
		name string
		rule rule
		want map[mostly.Group]int
	}{
		{"Fig. 4.2", figure42, map[mostly.Group]int{group(4, 1): 0, group(7, 2): unbounded, group(8, 2): 1}},
		{"Fig. 4.3", figure43, map[mostly.Group]int{group(4, 1): 0, group(7, 2): 2, group(8, 2): 1, group(10, 3): 2}},
		{"Fig. 4.3 with n = 3t", figure43, map[mostly.Group]int{group(6, 2): unbounded}},
		{"Fig. 4.4 as printed", figure44AsPrinted, map[mostly.Group]int{group(4, 1): 0, group(7, 2): unbounded, group(8, 2): 1, group(10, 3): unbounded}},
		{"Fig. 4.4 repaired", figure44Repaired, map[mostly.Group]int{
			group(4, 1): 0, group(5, 1): 0, group(7, 2): 2, group(8, 2): 1, group(9, 2): 1, group(10, 3): 2, group(11, 3): 2, group(12, 3): 1,
		}},
	} {
		for g, want := range c.want {
			t.Run(fmt.Sprintf("%s/n=%d", c.name, g.Slots), func(t *testing.T) {
				if got := (&search{group: g, rule: c.rule, values: threeValues}).run(); got != want {
					t.Errorf("got %d, want %d", got, want)
				}
			})
		}
	}
}

func group(n, t int) mostly.Group { return mostly.Group{Slots: n, Tolerate: t} }

func TestWithoutSuspicionDisagreementsDoNotEnd(t *testing.T) {
	if got := (&search{group: group(7, 2), rule: figure44Repaired, values: threeValues, blind: true}).run(); got != unbounded {
		t.Errorf("they ended after %d", got)
	}
}

// These are the figures in docs/guarantees.md.
func TestMostDisagreementsWithSelectiveSilence(t *testing.T) {
	for g, want := range map[mostly.Group]int{group(4, 1): 0, group(7, 2): 7, group(10, 3): 8} {
		if got := (&search{group: g, rule: figure44Repaired, values: []string{"A", "B", mostly.Absent}}).run(); got != want {
			t.Errorf("n=%d: got %d, want %d", g.Slots, got, want)
		}
	}
}

// Three healthy replicas hold A, two have switched, and one relayer is faulty.
func TestFigure44AsPrintedLetsOneRelayerChooseForEver(t *testing.T) {
	g, a, switched := group(7, 2), spares.Echo{Value: "A"}, spares.Echo{Incarnation: 1, Value: spareValue}
	backed := []spares.Echo{a, a, a, switched, switched, a}
	denied := []spares.Echo{a, a, a, switched, switched, {Value: "B"}}
	if figure44AsPrinted(g, backed) != "A" || figure44AsPrinted(g, denied) != mostly.Absent {
		t.Error("as printed, the relayer should choose the result")
	}
	if g.Judge(mostly.Suspicion{}, "A", aboutPrimary(backed)).Halted() {
		t.Error("those that hold A should see no reason to switch")
	}
	if figure44Repaired(g, backed) != "A" || figure44Repaired(g, denied) != "A" {
		t.Error("repaired, all should select A")
	}
}

func TestSelectMovesOnOnceTheGroupHasSwitched(t *testing.T) {
	second := spares.Echo{Incarnation: 2, Value: "second spare"}
	if value, from := spares.Select(group(4, 1), 3, []spares.Echo{second, second, second}); value != "second spare" || from != 2 {
		t.Errorf("got %q from incarnation %d", value, from)
	}
	if value, from := spares.Select(group(4, 1), 2, []spares.Echo{second, second, second}); value != mostly.Absent || from != 2 {
		t.Errorf("with the spares used up, got %q from incarnation %d", value, from)
	}
}
