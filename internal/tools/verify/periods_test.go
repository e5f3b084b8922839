package verify

import (
	"reflect"
	"strings"
	"testing"

	"github.com/ballast-control/ballast/stabilize"
)

// A corrector that is skipped once causes a passing error, and the search must tell it from a deadlock.
func TestWrongRoundsAreCounted(t *testing.T) {
	late := func(a *stabilize.Agreement, period int64) bool { return period >= firstPeriod+2 && a.Correct(period) }
	f := fromEveryState(nearSequences, late)(newSearch(t))
	if f.Summary != "2 of the next 20 rounds wrong" || len(f.Counterexample) == 0 {
		t.Errorf("got %+v", f)
	}
}

func TestCorruptionReachesTheShippedVariables(t *testing.T) {
	in := newWhiteBox(fourSlots, 1)
	if in.load(legalMemory); in.Correct(firstPeriod) {
		t.Error("the legal memory needed correcting")
	}
	for _, s := range []progress{{true, firstPeriod - 1, firstPeriod - 1}, {false, 5, firstPeriod - 1}, {false, firstPeriod - 1, 5}} {
		m := legalMemory
		m.generals[fourSlots-1] = s
		if in.load(m); !in.Correct(firstPeriod) {
			t.Errorf("%v went unnoticed", m)
		}
	}
}

func TestAVariableThatIsNotKnownFailsTheCheck(t *testing.T) {
	var grown struct {
		Shape      int `state:"fixed"`
		Old, Added int
	}
	f := newSearch(t).run(func(*search) finding {
		fields(reflect.ValueOf(&grown).Elem(), "Old")
		return finding{}
	})
	if !f.Unexpected || !strings.Contains(f.Summary, "[Old Added]") {
		t.Errorf("got %+v", f)
	}
}
