package verify

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/spares"
)

// Three healthy replicas hold A, two have switched, and one relayer is faulty.
func TestFigure44AsPrintedLetsOneRelayerChooseForEver(t *testing.T) {
	g, a, switched := mostly.Group{Slots: 7, Tolerate: 2}, spares.Echo{Value: "A"}, spares.Echo{Incarnation: 1, Value: spareValue}
	backed, denied := new(echoes), new(echoes)
	backed.add(a, a, a, switched, switched, a)
	denied.add(a, a, a, switched, switched, spares.Echo{Value: "B"})
	if figure44AsPrinted.choose(g, backed) != "A" || figure44AsPrinted.choose(g, denied) != mostly.Absent {
		t.Error("as printed, the relayer should choose the result")
	}
	if g.Judge(mostly.Suspicion{}, "A", backed.aboutPrimary).Halted() {
		t.Error("those that hold A should see no reason to switch")
	}
	if figure44Repaired.choose(g, backed) != "A" || figure44Repaired.choose(g, denied) != "A" {
		t.Error("repaired, all should select A")
	}
}

// plainSteps gives every replica every value, and adds their effects up one combination at a time.
func plainSteps(s *search, f *equivocation, from tally) map[step]bool {
	steps, replicas := map[step]bool{}, from.sorted()
	for a := range adversaries {
		var deal []int
		for range replicas {
			deal = append(deal, a.Choose(len(replicas)+1)-1)
		}
		effects := f.effects(s, replicas, deal)
		for b := range adversaries {
			var to tally
			selected := map[string]bool{}
			for _, options := range effects {
				x := pick(b, options)
				to, selected[x.selected] = to.with(x.level), true
			}
			steps[step{to, len(selected) > 1}] = true
		}
	}
	return steps
}

func TestSymmetryLosesNoStep(t *testing.T) {
	if testing.Short() {
		t.Skip("it repeats a search without its reductions, which takes seconds")
	}
	s := newSearch(t)
	f := &equivocation{rule: figure44Repaired, group: mostly.Group{Slots: 6, Tolerate: 2}, colluders: 1, silent: true, forgiving: true}
	g := f.graph(s)
	if len(g.states) < 20 {
		t.Fatalf("only %d states", len(g.states))
	}
	for _, from := range g.states {
		got := map[step]bool{}
		for _, next := range g.steps[from] {
			got[next] = true
		}
		if want := plainSteps(s, f, from); !maps.Equal(got, want) {
			t.Fatalf("from %v, got %v, want %v", from.sorted(), got, want)
		}
	}
}

func TestAFigureThatIsOffFailsEitherWay(t *testing.T) {
	tooLow := conflicting(figure43, 7, 2, 1).Run(newSearch(t))
	if trace := strings.Join(tooLow.Counterexample, "\n"); !tooLow.Unexpected || strings.Count(trace, "They disagree") != 2 || strings.Count(trace, "Period") != 2 {
		t.Errorf("want two disagreements in two periods, got %+v", tooLow)
	}
	if tooHigh := conflicting(figure43, 7, 2, 3).Run(newSearch(t)); !tooHigh.Unexpected {
		t.Errorf("got %+v", tooHigh)
	}
}

func TestTheEndlessRunIsAShortestOne(t *testing.T) {
	// The near cycle takes four steps in all and the far one three. The loop at 0 has no disagreement.
	g := graph{states: []tally{0, 1, 2, 3, 4, 5}, steps: map[tally][]step{
		0: {{0, false}, {1, true}, {4, false}}, 1: {{2, true}}, 2: {{3, false}}, 3: {{1, false}}, 4: {{5, false}}, 5: {{5, true}},
	}}
	if run, cycle := g.endless(); cycle != 1 || !slices.Equal(run, []step{{4, false}, {5, false}, {5, true}}) {
		t.Errorf("got %v, ending in a cycle of %d", run, cycle)
	}
}
