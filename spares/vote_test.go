package spares_test

import (
	"testing"

	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/spares"
)

// The exhaustive searches of the vote are in internal/tools/verify.

func group(n, t int) mostly.Group { return mostly.Group{Slots: n, Tolerate: t} }

func TestSelectMovesOnOnceTheGroupHasSwitched(t *testing.T) {
	second := spares.Echo{Incarnation: 2, Value: "second spare"}
	if value, from := spares.Select(group(4, 1), 3, []spares.Echo{second, second, second}); value != "second spare" || from != 2 {
		t.Errorf("got %q from incarnation %d", value, from)
	}
	if value, from := spares.Select(group(4, 1), 2, []spares.Echo{second, second, second}); value != mostly.Absent || from != 2 {
		t.Errorf("with the spares used up, got %q from incarnation %d", value, from)
	}
}
