package mostly

import (
	"math/rand/v2"
	"testing"
)

// plainSelect is Fig. 4.3 as the paper writes it.
func plainSelect(g Group, echoes []Echo) string {
	counts, f := map[string]int{}, 0
	for _, echo := range echoes {
		if echo.Halt {
			f++
		} else {
			counts[echo.Value]++
		}
	}
	for value, count := range counts {
		if f < 2*g.Tolerate+1 && 2*count >= g.Slots-f {
			return value
		}
	}
	return Absent
}

func randomEcho(random *rand.Rand) Echo {
	return Echo{Halt: random.IntN(5) == 0, Value: []string{"A", "A", "A", "B", "C", Absent}[random.IntN(6)]}
}

func randomGroup(random *rand.Rand) Group {
	t := 1 + random.IntN(3)
	return Group{Slots: 3*t + 1 + random.IntN(4), Tolerate: t}
}

func TestSelectMatchesThePaper(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 50000 {
		g := randomGroup(random)
		echoes := make([]Echo, g.Slots-1-random.IntN(g.Tolerate+1))
		for i := range echoes {
			echoes[i] = randomEcho(random)
		}
		if got, _ := g.Select(echoes); got != plainSelect(g, echoes) {
			t.Fatalf("%+v, %v: got %q", g, echoes, got)
		}
	}
}

func TestTheorem43AHealthySenderIsBelievedAndNeverSuspected(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	for range 50000 {
		g := randomGroup(random)
		var echoes []Echo
		for range g.Quorum() - 1 {
			echoes = append(echoes, Echo{Value: "true"})
		}
		for range random.IntN(g.Tolerate + 1) {
			echoes = append(echoes, randomEcho(random))
		}
		if got, _ := g.Select(echoes); got != "true" || g.Judge(Suspicion{}, "true", echoes) != (Suspicion{}) {
			t.Fatalf("%+v, %v: got %q", g, echoes, got)
		}
		if g.Slots >= 4*g.Tolerate && g.SelectFixed(echoes) != "true" {
			t.Fatalf("Fig. 4.2, %+v, %v", g, echoes)
		}
	}
}

var (
	four  = Group{Slots: 4, Tolerate: 1}
	clean = []Echo{{Value: "A"}, {Value: "A"}, {Value: "A"}}
)

func TestConflictingValuesCountAtOnceAndExpire(t *testing.T) {
	for g, want := range map[Group]int{four: 10, {Slots: 7, Tolerate: 2}: ForgivePeriods} {
		s, periods := g.Judge(Suspicion{}, "B", clean), 0
		for ; s.Halted() && periods < 10*ForgivePeriods; periods++ {
			s = g.Judge(s, "A", clean)
		}
		if periods != want || s != (Suspicion{}) {
			t.Errorf("t=%d: %+v after %d periods", g.Tolerate, s, periods)
		}
	}
}

func TestAValueAgainstAnAbsenceTakesStrikesWhichAreForgiven(t *testing.T) {
	var s Suspicion
	for strike := 1; strike <= StrikeLimit; strike++ {
		if s = four.Judge(s, Absent, clean); s.Halted() != (strike == StrikeLimit) {
			t.Fatalf("wrong after strike %d", strike)
		}
	}
	for period := 1; period <= (StrikeLimit-1)*ForgivePeriods; period++ {
		if s = four.Judge(s, "A", clean); s.Halted() != (period < 10) {
			t.Fatalf("wrong after %d clean periods", period)
		}
	}
	if s != (Suspicion{}) {
		t.Errorf("left with %+v", s)
	}
}
