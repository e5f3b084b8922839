package node

import (
	"testing"

	"github.com/ballast-control/ballast/spares"
)

func TestOnlyLastingDissentIsNamed(t *testing.T) {
	d, ever, named := make(dissent, 4), spares.Set(0), spares.Set(0)
	for period := range 1000 {
		var dissenters spares.Set
		// The first always lies, the second now and then, and the third is kept apart for 40 periods at a time.
		for process, differs := range []bool{true, period%5 == 0, period%100 < 40} {
			if differs {
				dissenters = dissenters.With(process)
			}
		}
		named = d.note(dissenters)
		ever |= named
	}
	if named != 0b11 || ever != 0b11 {
		t.Errorf("named %b at the end, and %b at some time", named, ever)
	}
	for range assentPeriods {
		named = d.note(0)
	}
	if named != 0 {
		t.Errorf("%b are still named after they have stopped", named)
	}
}
