package spares_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ballast-control/ballast/internal/sim/sabotage"
	"github.com/ballast-control/ballast/spares"
)

var rules = spares.Rules{AbsentPeriods: 3, ProbationPeriods: 4, LongestProbationPeriods: 16}

// newRoster has processes 0 and 1 in the first slot, and 2, 3 and 4 in the others.
func newRoster() *spares.Roster {
	return spares.NewRoster(spares.NewLayout(1, []int{2, 1, 1, 1}), rules)
}

func accuse(r *spares.Roster, accusers int, offence spares.Offence, processes ...int) []spares.Change {
	accusations := make([]spares.Accusations, 4)
	for slot := range accusers {
		for _, process := range processes {
			accusations[3-slot][offence] = accusations[3-slot][offence].With(process)
		}
	}
	changes, _ := r.Advance(accusations)
	return changes
}

// probation counts the clean periods until a process is back.
func probation(r *spares.Roster, process int) (periods int) {
	for ; r.Standing(process).Out != spares.None && periods < 1000; periods++ {
		accuse(r, 0, spares.None)
	}
	return periods
}

func TestTAccusersCannotCutAnyone(t *testing.T) {
	r := newRoster()
	for range 100 {
		if changes := accuse(r, 1, spares.TwoFaced, 0, 1, 2); len(changes) > 0 {
			t.Fatal(changes)
		}
	}
}

func TestARepairedPrimaryBecomesASpare(t *testing.T) {
	r := newRoster()
	want := []spares.Change{{Kind: spares.Cut, Offence: spares.TwoFaced, Accusers: 0b1100}, {Kind: spares.Switched, Process: 1}}
	if changes := accuse(r, 2, spares.TwoFaced, 0); !slices.Equal(changes, want) {
		t.Fatal(changes)
	}
	probation(r, 0)
	if lineUp := r.LineUp(nil, 0); !slices.Equal(lineUp, []int{1, 0}) || r.Active().Has(0) {
		t.Fatalf("the line-up is %v", lineUp)
	}
	if accuse(r, 2, spares.TwoFaced, 1); !r.Active().Has(0) {
		t.Error("it did not take over from its own spare")
	}
}

func TestAbsenceTakesItsSetNumberOfPeriods(t *testing.T) {
	r := newRoster()
	for period := 1; period <= rules.AbsentPeriods; period++ {
		if accuse(r, 3, spares.Absent, 2); r.Active().Has(2) != (period < rules.AbsentPeriods) {
			t.Fatalf("wrong after %d periods", period)
		}
	}
	for range 100 {
		accuse(r, 3, spares.Absent, 2)
	}
	if got := probation(r, 2); got != rules.ProbationPeriods {
		t.Errorf("time spent absent changed the probation to %d", got)
	}
}

func TestANewRosterWaitsForLateStarters(t *testing.T) {
	patient := rules
	patient.GatheringPeriods = 10
	r, periods := spares.NewRoster(spares.NewLayout(1, []int{2, 1, 1, 1}), patient), 0
	for ; r.Active().Has(0) && periods < 100; periods++ {
		accuse(r, 3, spares.Absent, 0)
	}
	if periods != 13 {
		t.Errorf("replaced after %d periods", periods)
	}
}

func TestProbationDoublesUpToItsCapAndIsForgiven(t *testing.T) {
	r := newRoster()
	var got []int
	relapse := func() {
		accuse(r, 2, spares.TwoFaced, 2)
		got = append(got, probation(r, 2))
	}
	for range 4 {
		relapse()
	}
	for range 3 * rules.LongestProbationPeriods {
		accuse(r, 0, spares.None)
	}
	if relapse(); !slices.Equal(got, []int{4, 8, 16, 16, 4}) {
		t.Error(got)
	}
}

func TestLyingHalfOfTheTimeIsNoShelter(t *testing.T) {
	for _, offence := range []spares.Offence{spares.Absent, spares.FalseReadings, spares.WrongState} {
		r := newRoster()
		for period := 0; period < 200 && r.Active().Has(0); period++ {
			accuse(r, 2*(period%2), offence, 0)
		}
		if r.Active().Has(0) {
			t.Errorf("offence %d went unpunished", offence)
		}
	}
}

func TestOnlyAbsenceCanCostTheQuorum(t *testing.T) {
	r := newRoster()
	accuse(r, 2, spares.TwoFaced, 2)
	if accuse(r, 2, spares.TwoFaced, 3); r.Active() != 0b10101 {
		t.Errorf("active: %b", r.Active())
	}
	for range 10 {
		if changes := accuse(r, 2, spares.TwoFaced, 2, 3); r.Active() != 0b10101 || len(changes) > 0 {
			t.Fatalf("with both misbehaving, active: %b, after %v", r.Active(), changes)
		}
	}
	for range rules.AbsentPeriods {
		accuse(r, 2, spares.Absent, 2, 3)
	}
	if r.Active() != 0b10001 {
		t.Errorf("with both absent, active: %b", r.Active())
	}
}

func TestALiarAndAnAbsenteeAreNotBothCutOff(t *testing.T) {
	for absentBefore := range rules.AbsentPeriods {
		r := newRoster()
		for range absentBefore {
			accuse(r, 2, spares.Absent, 4)
		}
		both := spares.Accusations{spares.TwoFaced: 1 << 2, spares.Absent: 1 << 4}
		for range rules.AbsentPeriods - absentBefore {
			r.Advance([]spares.Accusations{both, both})
		}
		if r.Active() != 0b01101 {
			t.Errorf("after %d periods of absence, active: %b", absentBefore, r.Active())
		}
	}
}

func TestOnlyTheLastTCaughtAreQuarantined(t *testing.T) {
	r := newRoster()
	accuse(r, 2, spares.TwoFaced, 2)
	if probation(r, 2); !r.Doubted(2) {
		t.Error("the quarantine ended with probation")
	}
	if accuse(r, 2, spares.TwoFaced, 3); r.Doubted(2) || !r.Doubted(3) {
		t.Error("the later liar did not displace the earlier")
	}
}

func TestLiarsCannotTakeTurnsToEndEachOthersQuarantine(t *testing.T) {
	r := newRoster()
	accuse(r, 2, spares.TwoFaced, 2)
	if accuse(r, 2, spares.TwoFaced, 1); !r.Doubted(2) {
		t.Error("a spare displaced an active replica")
	}
	probation(r, 1)
	if accuse(r, 2, spares.TwoFaced, 0); !r.Doubted(0) || !r.Doubted(1) {
		t.Error("two liars in one slot are not both quarantined")
	}
}

func TestALoneSuspicionQuarantinesNobodyAndEndsWhenItsObjectIsCutOff(t *testing.T) {
	r, lone := newRoster(), []spares.Accusations{{spares.TwoFaced: 0b100}}
	if _, recorded := r.Advance(lone); recorded != 0 || r.Doubted(2) {
		t.Error("one slot had a process in good standing quarantined")
	}
	for range rules.AbsentPeriods {
		accuse(r, 3, spares.Absent, 2)
	}
	if _, recorded := r.Advance(lone); recorded != 0b100 || r.Doubted(2) || r.Standing(2).Out != spares.Absent {
		t.Errorf("%+v", r.Standing(2))
	}
}

func TestFromAnyRosterEveryoneIsBackWithinTheLongestProbation(t *testing.T) {
	for seed := range uint64(2000) {
		r, copied := newRoster(), newRoster()
		sabotage.Scramble(r, rand.New(rand.NewPCG(seed, 0)))
		for range rules.LongestProbationPeriods {
			accuse(r, 1, spares.TwoFaced, 0, 1, 2, 3)
		}
		for process := range 5 {
			if r.Standing(process).Out != spares.None {
				t.Fatalf("seed %d: %d is still out", seed, process)
			}
		}
		if r.Correct() || r.Active().Len() != 4 || !copied.Decode(r.Encode()) || copied.Encode() != r.Encode() {
			t.Fatalf("seed %d: the roster is not legal", seed)
		}
	}
}
