package synth

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ballast-control/ballast/internal/tools/synth/guarded"
)

const declarations = `version 1
var level, limit : 0..4
var vote[1..3] : {0, 1, none}
var on : bool
process p
  writes on
invariant true
`

// where parses a condition, and returns its model and the states in which it holds.
func where(t *testing.T, predicate string) (m *guarded.Model, states []int) {
	t.Helper()
	m, err := guarded.Parse(t.Context(), "f.gc", declarations+"bad state "+predicate)
	if err != nil {
		t.Fatalf("%v\n%s", err, predicate)
	}
	e := m.Evaluator()
	for s := range m.States {
		if e.Holds(m.BadStates[0], guarded.State(s)) {
			states = append(states, s)
		}
	}
	return m, states
}

func wholeTable(t *testing.T) *atomTable {
	t.Helper()
	m, _ := where(t, "true")
	all := []int{0, 1, 2, 3, 4, 5}
	return newAtomTable(t.Context(), m, all, slices.Collect(m.Valuations(all)))
}

func TestItFindsTheShortForm(t *testing.T) {
	table := wholeTable(t)
	for _, c := range []struct{ yes, no, want string }{
		{"on", "false", "true"},
		{"false", "on", "false"},
		{"level in {2, 3, 4}", "level in {0, 1}", "level >= 2"},
		{"level + 1 <= limit", "level - limit >= 0", "level < limit"},
		{"on and level = 4 and vote[1] = 0", "not on and level = 4 and vote[1] = 0", "on"},
		{"on and (level = 0 or limit = 2)", "not (on and (level = 0 or limit = 2))", "on and (level = 0 or limit = 2)"},
		{"exists i in 1..3: vote[i] = 1 and vote[i mod 3 + 1] = 1", "(count i in 1..3: vote[i] = 1) < 2", "(count q in 1..3: vote[q] = 1) >= 2"},
	} {
		_, yes := where(t, c.yes)
		_, no := where(t, c.no)
		if got := strings.Join(table.separate(t.Context(), yes, no).phrases(""), " "); got != c.want {
			t.Errorf("for %s, got %s, want %s", c.yes, got, c.want)
		}
	}
}

func TestTheTextSeparatesAnyTwoSets(t *testing.T) {
	table, random := wholeTable(t), rand.New(rand.NewPCG(1, 2))
	for range 60 {
		shuffled := random.Perm(table.size)
		yes, no := shuffled[:random.IntN(25)], shuffled[25:25+random.IntN(25)]
		// After another condition and across lines, a missing bracket would show.
		separator := table.separate(t.Context(), yes, no)
		_, holds := where(t, strings.Join(separator.phrases(""), "\n"))
		_, never := where(t, strings.Join(separator.phrases("level > 4"), "\n"))
		in := func(s int) bool { return slices.Contains(holds, s) }
		if len(never) > 0 || slices.ContainsFunc(no, in) || slices.ContainsFunc(yes, func(s int) bool { return !in(s) }) {
			t.Fatalf("%v does not separate %v from %v", separator, yes, no)
		}
	}
}
