package judge

import (
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/spares"
)

// Period is what was seen of one period.
type Period struct {
	// Number counts from the start of the run.
	Number int64
	// Faulty are the processes with a fault in force.
	Faulty spares.Set
	// Corrupted says that some state was overwritten in this period.
	Corrupted bool
	// Stalled says that a real machine kept a replica or the voter from running in
	// time. The promises assume that it does not.
	Stalled bool
	// Active is the roster, as a healthy process sent it to the voter.
	Active spares.Set
	// Commands and Summaries are by process, and nil for one that gave none.
	Commands  [][]float64
	Summaries []*controller.Summary
	// Decisions are the voters'.
	Decisions []controller.Decision
	// Error is the period's share of the integrated absolute error.
	Error float64
	// Truth is nil for a live group, which is then judged on the rest alone.
	Truth *Truth
}

// Truth is what only a simulator can know of a period.
type Truth struct {
	// Crashed are the faulty processes that do not run, and Punctual those that send
	// every peer a well-formed frame in time, whatever is in it.
	Crashed, Punctual spares.Set
	// Class is the union of the classes of all faults in force.
	Class faultmodel.Class
	// Starts are when the period began by the healthy processes' corrected clocks, with a
	// skew above SafeSkew. OutOfStep says that they are too far apart for the shortest round.
	Starts    []time.Duration
	OutOfStep bool
	// SlotsByRoster holds, for each roster that a healthy process reports, the slots that report it.
	SlotsByRoster map[spares.Set]spares.Set
	// Readings are by loop.
	Readings []Readings
	// Out are the processes off the roster, and Halted those that a healthy slot has
	// disconnected, if a healthy process agreed on a roster.
	Out, Halted spares.Set
	RosterKnown bool
}

// Readings says what a loop's sensors gave.
type Readings uint8

const (
	// Uncertain readings may or may not be enough to control on.
	Uncertain Readings = iota
	// Usable says that most of the sensors work.
	Usable
	// None says that all of them were silent.
	None
)

// NewPeriod returns an empty record for a group.
func NewPeriod(group *controller.Group, number int64) *Period {
	processes := group.Layout().Processes()
	return &Period{Number: number, Commands: make([][]float64, processes), Summaries: make([]*controller.Summary, processes)}
}
