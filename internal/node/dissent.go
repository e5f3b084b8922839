package node

import "github.com/ballast-control/ballast/spares"

const (
	// A replica is named once it has dissented in this many periods, which is longer than
	// any fault can keep a healthy one apart from the group.
	dissentPeriods = 50
	// The count starts anew after this many periods in a row without dissent.
	assentPeriods = 10
)

// dissent tells a replica that keeps sending the voter false commands from one that differs in passing.
type dissent []struct{ against, since int }

// note takes one period's dissenters, and returns those to name.
func (d dissent) note(dissenters spares.Set) (named spares.Set) {
	for process := range d {
		p := &d[process]
		if p.since = min(p.since+1, assentPeriods); dissenters.Has(process) {
			p.against, p.since = min(p.against+1, dissentPeriods), 0
		} else if p.since == assentPeriods {
			p.against = 0
		}
		if p.against == dissentPeriods {
			named = named.With(process)
		}
	}
	return named
}
