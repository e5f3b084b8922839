// Package fault names the faults that a scenario or an operator can ask for, and says
// when each is in force. It causes none: internal/sim/sabotage does.
package fault

import (
	"slices"

	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
)

// Kind is a way to fail, by the name that scenarios use.
type Kind string

// The kinds of fault.
const (
	Crash      Kind = "crash"
	Omit       Kind = "omit"
	Late       Kind = "late"
	Lie        Kind = "lie"
	Equivocate Kind = "equivocate"
	Split      Kind = "split"
	Babble     Kind = "babble"
	Corrupt    Kind = "corrupt"
	Clock      Kind = "clock"
	Skip       Kind = "skip"
	Slow       Kind = "slow"

	Stuck Kind = "stuck"
	Drift Kind = "drift"
	Spike Kind = "spike"
	Dead  Kind = "dead"
)

var (
	processKinds = []Kind{Crash, Omit, Late, Lie, Equivocate, Split, Babble, Corrupt, Clock, Skip, Slow}
	sensorKinds  = []Kind{Stuck, Drift, Spike, Dead}
)

// Names lists all kinds.
func Names() []string {
	var names []string
	for _, kind := range slices.Concat(processKinds, sensorKinds) {
		names = append(names, string(kind))
	}
	return names
}

// OfSensor reports whether the kind strikes a sensor rather than a process.
func (k Kind) OfSensor() bool { return slices.Contains(sensorKinds, k) }

// Class returns the liberties that the kind takes. Every model covers a crash, a
// corruption and a sensor's faults, so those take none.
func (k Kind) Class() faultmodel.Class {
	const uneven = faultmodel.Intermittent | faultmodel.Inconsistent
	return map[Kind]faultmodel.Class{
		Skip: faultmodel.Intermittent, Omit: uneven,
		Slow: faultmodel.Late, Late: faultmodel.Late | faultmodel.Inconsistent, Clock: faultmodel.OffClock,
		Lie: faultmodel.Wrong, Equivocate: faultmodel.Wrong | uneven, Split: faultmodel.Wrong | uneven,
		Babble: faultmodel.Any,
	}[k]
}

// onset says, after the name of its target, that a fault begins.
func (k Kind) onset() string {
	return map[Kind]string{
		Crash:      "crashes",
		Omit:       "starts dropping frames",
		Late:       "starts sending late",
		Lie:        "starts telling everyone the same lie",
		Equivocate: "starts telling different peers different things",
		Split:      "starts colluding to split the group",
		Babble:     "starts flooding with bad frames",
		Corrupt:    "has every variable overwritten at random",
		Clock:      "has its wall clock stepped",
		Skip:       "starts dropping frames, to all peers alike",
		Slow:       "starts sending late, to all peers alike",
		Stuck:      "sticks",
		Drift:      "starts drifting",
		Spike:      "starts spiking",
		Dead:       "goes silent",
	}[k]
}
