package judge

import (
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/spares"
)

// Period is what was done to a group in one period, and what was seen of it.
type Period struct {
	// Number counts from the start of the run.
	Number int64
	// Lasting are the faults in force, and Striking those that overwrite memory in this period.
	Lasting, Striking fault.Schedule
	// Faulty are the processes with a lasting fault, and Crashed those of them that do not run.
	Faulty, Crashed spares.Set
	// Corrupted says that some memory was overwritten in this period.
	Corrupted bool
	// Stalled says that a real machine kept a replica or the voter from running in
	// time. The promises assume that it does not.
	Stalled bool
	// Active are the processes with a vote, as healthy ones named them to the voter.
	Active spares.Set
	// Commands and Summaries are by process, and nil for one that gave none.
	Commands  [][]float64
	Summaries []*controller.Summary
	// Superseded holds a process's earlier commands, if it restarted within the period and gave another.
	Superseded map[int][][]float64
	// Decisions are the voters'.
	Decisions []controller.Decision
	// Error is the period's share of the integrated absolute error.
	Error float64
	// Truth is nil for a live group, which is then judged on the rest alone.
	Truth *Truth
}

// Truth is what only a simulator can know of a period.
type Truth struct {
	// Reports are what the sensors sent.
	Reports []Report
	// Record is the operator's, if that was signed and sent in this period.
	Record *overrides.Record
	// NoDisks says that no process has anywhere to store a checkpoint.
	NoDisks bool
	// VoterAhead is how far the voter's wall clock is ahead, by which it times a hold from its start.
	VoterAhead time.Duration
	// Starts are when the period began by the healthy processes' corrected clocks, with a
	// skew above SafeSkew. OutOfStep says that they are too far apart for the shortest round.
	Starts    []time.Duration
	OutOfStep bool
	// SlotsByRoster holds, for each roster that a healthy process reports, the slots that report it.
	SlotsByRoster map[spares.Set]spares.Set
	// Held are the control states that were put to the agreement, and Repaired those that
	// were taken over in their place. A process that restarts may have two in a period.
	Held, Repaired []State
	// Agreed is nil unless a healthy process ended the period with the group's state.
	Agreed *Agreed
}

// Report is one message of a sensor.
type Report struct {
	Sensor int
	Value  float64
	// Retained says that it is no new message, but the last one, which the broker gives to any replica that lacks it.
	Retained bool
}

// State is one process's control state.
type State struct {
	Process int
	Loops   []controller.Saved
}

// Agreed is the group's state at the end of a period.
type Agreed struct {
	controller.View
	// State is by loop.
	State []controller.Saved
	// Halted are the processes that a healthy slot suspects of equivocation.
	Halted spares.Set
}

// NewPeriod returns an empty record for a group.
func NewPeriod(group *controller.Group, number int64) *Period {
	processes := group.Layout().Processes()
	return &Period{Number: number, Commands: make([][]float64, processes), Summaries: make([]*controller.Summary, processes)}
}

// agreed returns the group's state, or nil if that is not known.
func (p *Period) agreed() *Agreed {
	if p.Truth == nil {
		return nil
	}
	return p.Truth.Agreed
}

func (p *Period) voterDown() bool { return p.Lasting.Voter(fault.Crash) }

// diskless returns the processes that cannot store a checkpoint.
func (p *Period) diskless() spares.Set {
	if p.Truth != nil && p.Truth.NoDisks {
		return ^spares.Set(0)
	}
	return p.Lasting.Processes(fault.Disk)
}

// liars returns the processes that may send wrong values.
func (p *Period) liars() spares.Set {
	return p.Lasting.Processes(fault.Lie, fault.Equivocate, fault.Split, fault.Usurp, fault.Miscommand, fault.Slander, fault.Babble) &^ p.Crashed
}

// untimely returns the running processes whose frames may reach only some peers in time.
func (p *Period) untimely() spares.Set {
	return p.Lasting.Processes(fault.Omit, fault.Late, fault.Babble, fault.Clock, fault.Skip, fault.Slow) &^ p.Crashed
}
