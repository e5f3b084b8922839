package sabotage

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

const now = 17_000_000_000

var layout = spares.NewLayout(1, []int{2, 2, 2, 2})

// process has one of each sort of variable that Forge tells apart.
type process struct {
	words   []float64      `state:"replicated"`
	roster  *spares.Roster `state:"replicated"`
	caches  []sensors.Cache
	scratch [4]uint64
	check   checkWord
}

type checkWord struct {
	of   *process `state:"fixed"`
	text string
}

func (c *checkWord) Set() { c.text = c.of.replicated() }

func (p *process) replicated() string { return fmt.Sprintf("%x %x", p.words, p.roster.Encode()) }

func newProcess(integral float64) *process {
	rules := spares.Rules{ProbationPeriods: 50, LongestProbationPeriods: 1600}
	p := &process{words: []float64{integral, now, 1, 0}, roster: spares.NewRoster(layout, rules), caches: make([]sensors.Cache, 2)}
	p.caches[0].Put(sensors.Sample{Kind: sensors.Read, Value: 40, Period: now}, now)
	p.check.of = p
	return p
}

func TestForgeGivesAllTheSameWrongStateAndRightCheckWords(t *testing.T) {
	const runs = 200
	var wrong, plausible, reseated, scrambled int
	for seed := range uint64(runs) {
		a, b, right := newProcess(55), newProcess(56), newProcess(55)
		roster := b.roster
		Forge(layout, now, seed, rand.New(rand.NewPCG(seed, 1)), a, b)
		if a.replicated() != b.replicated() || b.roster != roster {
			t.Fatalf("seed %d: want equal replicated state in place: %+v, %+v", seed, a, b)
		}
		if a.check.text != a.replicated() || b.check.text != b.replicated() {
			t.Fatalf("seed %d: a check word is wrong", seed)
		}
		if s := b.caches[0].Take(now); s.Kind == sensors.Ignored || s.Value == 40 {
			t.Fatalf("seed %d: the cache holds %+v", seed, s)
		}
		if a.replicated() != right.replicated() {
			wrong++
		}
		if !a.roster.Correct() && a.words[1] > now-10000 && a.words[1] < now+10000 && slices.Min(a.words) > -1000 {
			plausible++
		}
		if a.scratch != b.scratch {
			scrambled++
		}
		if a.roster.Seats() != right.roster.Seats() {
			reseated++
		}
	}
	if wrong < runs*9/10 || plausible < runs*3/4 || plausible == runs || reseated < runs/5 || scrambled < runs/3 || scrambled > runs*2/3 {
		t.Errorf("of %d states, %d are wrong, %d plausible, %d have another membership and %d the rest scrambled", runs, wrong, plausible, reseated, scrambled)
	}
}

func TestProcessesThatAreForgedOneByOneEndAlike(t *testing.T) {
	for seed := range uint64(20) {
		a, b := newProcess(55), newProcess(55)
		Forge(layout, now, seed, rand.New(rand.NewPCG(seed, 1)), a)
		Forge(layout, now, seed, rand.New(rand.NewPCG(seed, 2)), b)
		if a.replicated() != b.replicated() {
			t.Errorf("seed %d: %s and %s", seed, a.replicated(), b.replicated())
		}
	}
}
