package status

import (
	"math/rand/v2"
	"testing"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/sim/sabotage"
	"github.com/ballast-control/ballast/spares"
)

// The simulator's tests show that each kind of fault gets its name.

func calm(processes int) [][]controller.Sighting {
	observations := make([][]controller.Sighting, processes)
	for witness := range observations {
		for range processes {
			observations[witness] = append(observations[witness], controller.Sighting{Said: 7})
		}
	}
	return observations
}

func TestTLyingSlotsCannotNameAHealthyProcessEvenOnProbation(t *testing.T) {
	n, random := NewDiagnosis(spares.NewLayout(2, []int{2, 1, 1, 1, 1, 2, 1})), rand.New(rand.NewPCG(1, 0))
	standings := make([]spares.Standing, 9)
	standings[0].Out = spares.Absent
	for range 500 {
		observations := calm(9)
		for _, liar := range []int{6, 7, 8} {
			sabotage.Scramble(&observations[liar], random)
		}
		if news := n.Take(observations, 0b101111110, standings); len(news) > 0 {
			t.Fatalf("%v got a name", news)
		}
	}
}

func TestANameIsToldOnceAndFadesAfterItsFault(t *testing.T) {
	n, told := NewDiagnosis(spares.NewLayout(1, []int{1, 1, 1})), 0
	for period := range 100 {
		observations := calm(3)
		for witness := 0; period < 20 && witness < 2; witness++ {
			observations[witness][2] = controller.Sighting{Silent: true, Missing: 0b1111}
		}
		told += len(n.Take(observations, 0b111, make([]spares.Standing, 3)))
		if _, faulty := n.Class(2); faulty != (period >= leastPeriods-1 && period < 20+64-leastPeriods) {
			t.Fatalf("period %d: faulty is %v", period, faulty)
		}
	}
	if told != 1 {
		t.Errorf("it was told %d times", told)
	}
}
