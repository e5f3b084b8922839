// Package observer judges a run from outside the replicas. It is told who is
// faulty, which no replica knows, and checks the group's promises against that.
package observer

import (
	"fmt"
	"slices"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/status"
	"github.com/ballast-control/ballast/spares"
)

const (
	// RecoveryLimitPeriods is how long stabilization may take. It also bounds how
	// much of a run is left out as start-up or recovery, so that a group that
	// never recovers cannot look flawless.
	RecoveryLimitPeriods = 10
	// An offence is reported in the next period and acted on at its end, so a
	// process can be cut for a fault that has just stopped.
	blamePeriods = 3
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
}

// NewPeriod returns an empty record for a group.
func NewPeriod(group *controller.Group, number int64) *Period {
	processes := group.Layout().Processes()
	return &Period{Number: number, Commands: make([][]float64, processes), Summaries: make([]*controller.Summary, processes)}
}

// Observer adds periods up into a Report.
type Observer struct {
	group  *controller.Group
	tell   func(period int64, text string)
	report Report

	faulty [blamePeriods + 1]spares.Set // in the latest periods, latest first
	active spares.Set
	modes  []controller.Mode
	// upset is the period of the latest corruption, or of the start, and settled
	// says that the healthy replicas have held identical state since.
	upset     int64
	corrupted bool
	settled   bool
	// calmFrom is the first period in which the promises apply again after more
	// than t faults.
	calmFrom int64
	beyond   bool
	// stalledUntil is the first period that the latest stall no longer excuses.
	stalledUntil int64
}

// New returns an observer that passes what it notices to tell, in plain words.
func New(group *controller.Group, tell func(period int64, text string)) *Observer {
	return &Observer{group: group, tell: tell, modes: make([]controller.Mode, len(group.Config().Loops))}
}

// Judge takes the periods of a run, in order.
func (o *Observer) Judge(p *Period) {
	copy(o.faulty[1:], o.faulty[:])
	o.faulty[0] = p.Faulty
	// A process that has just been mended needs a period to catch up.
	healthy := o.group.Layout().Everyone() &^ (o.faulty[0] | o.faulty[1])
	if p.Corrupted {
		o.upset, o.corrupted, o.settled = p.Number, true, false
	}
	if p.Stalled {
		o.stalledUntil = p.Number + 1 + blamePeriods
	}
	// The voter is corrupted along with all the others, and has to recover too.
	identical := holdIdenticalState(p, healthy) && (!o.corrupted || p.Stalled || slices.ContainsFunc(p.Decisions, isVoted))
	counted := o.settled && identical || p.Number-o.upset >= RecoveryLimitPeriods
	o.report.Periods++
	o.report.IAE += p.Error
	o.watchFaults(p, healthy)
	o.watchReadings(p, healthy, counted)
	o.watchCommands(p, healthy, counted)
	o.watchRoster(p, healthy, counted)
	o.watchRecovery(p, identical)
}

// breach records a broken promise, unless too many faults excuse it.
func (o *Observer) breach(p *Period, what string) {
	const mostListed = 10
	switch {
	case p.Number < o.calmFrom:
	case p.Number < o.stalledUntil:
		o.tell(p.Number, "the machine stalled, and "+what)
	default:
		o.tell(p.Number, "PROMISE BROKEN: "+what)
		if len(o.report.Broken) < mostListed {
			o.report.Broken = append(o.report.Broken, fmt.Sprintf("period %d: %s", p.Number, what))
		}
	}
}

// watchFaults counts the slots that have a faulty process and no healthy one seated.
func (o *Observer) watchFaults(p *Period, healthy spares.Set) {
	layout := o.group.Layout()
	if p.Active != 0 {
		o.active = p.Active
	}
	faulty := (layout.SlotsOf(layout.Everyone()&^healthy) &^ layout.SlotsOf(o.active&healthy)).Len()
	beyond := faulty > layout.Tolerate
	if beyond {
		o.report.BeyondTolerance++
		o.calmFrom = p.Number + 1 + RecoveryLimitPeriods
	}
	if beyond && !o.beyond && !p.Stalled {
		o.tell(p.Number, fmt.Sprintf("%d slots are faulty, more than the %d that the group can mask", faulty, layout.Tolerate))
	}
	o.beyond = beyond
}

func (o *Observer) watchReadings(p *Period, healthy spares.Set, counted bool) {
	var vectors []uint64
	for process, s := range p.Summaries {
		if healthy.Has(process) && s != nil && s.Readings != 0 && !slices.Contains(vectors, s.Readings) {
			vectors = append(vectors, s.Readings)
		}
	}
	if len(vectors) < 2 || !counted {
		return
	}
	// Beyond t faults they need not end, and would bury the rest of the story.
	if o.report.Disagreements++; o.report.Disagreements <= 20 || o.report.Disagreements%100 == 0 {
		o.tell(p.Number, fmt.Sprintf("disagreement %d: healthy replicas ended the exchange with different readings", o.report.Disagreements))
	}
}

func (o *Observer) watchCommands(p *Period, healthy spares.Set, counted bool) {
	voted, bad := false, false
	for i := range p.Decisions {
		if d := &p.Decisions[i]; isVoted(*d) {
			voted, bad = true, bad || !withinSpan(d.Outputs, p.Commands, healthy)
		}
	}
	if len(p.Decisions) > 0 {
		o.watchModes(p.Number, &p.Decisions[len(p.Decisions)-1], counted)
	}
	if counted && !voted {
		o.report.MissedCommands++
		o.breach(p, "no command was voted")
	}
	if counted && bad {
		o.report.BadCommands++
		o.breach(p, "the voted command lies outside what the healthy replicas computed")
	}
}

func withinSpan(outputs []float64, commands [][]float64, healthy spares.Set) bool {
	for loop, output := range outputs {
		above, below := false, false
		for process, command := range commands {
			if healthy.Has(process) && len(command) == len(outputs) {
				above, below = above || command[loop] >= output, below || command[loop] <= output
			}
		}
		if !above || !below {
			return false
		}
	}
	return true
}

func (o *Observer) watchModes(period int64, d *controller.Decision, counted bool) {
	if !counted {
		return
	}
	if slices.Contains(d.Modes, controller.Safe) {
		o.report.SafePeriods++
	}
	for i, mode := range d.Modes {
		if mode != o.modes[i] {
			o.tell(period, status.ModeChange(o.group.Config().Loops[i], mode))
		}
	}
	copy(o.modes, d.Modes)
}

func (o *Observer) watchRoster(p *Period, healthy spares.Set, counted bool) {
	var blamed spares.Set
	for _, faulty := range o.faulty {
		blamed |= faulty
	}
	var changes []spares.Change
	for process, s := range p.Summaries {
		for i := 0; healthy.Has(process) && s != nil && i < len(s.Changes); i++ {
			if !slices.Contains(changes, s.Changes[i]) {
				changes = append(changes, s.Changes[i])
			}
		}
	}
	for _, c := range changes {
		o.tell(p.Number, status.Change(o.group, c))
		if c.Kind == spares.Switched {
			o.report.Switchovers++
		}
		if c.Kind == spares.Cut && !blamed.Has(c.Process) && counted {
			o.report.WronglyCut++
			o.breach(p, o.group.IDs()[c.Process]+" is healthy and was cut off")
		}
	}
}

func isVoted(d controller.Decision) bool { return d.Basis != controller.NoQuorum }

func holdIdenticalState(p *Period, healthy spares.Set) bool {
	var state uint64
	for process, s := range p.Summaries {
		if !healthy.Has(process) {
			continue
		}
		if s == nil || !s.Agreed || (state != 0 && s.State != state) {
			return false
		}
		state = s.State
	}
	return state != 0
}

// watchRecovery times the way back to identical state. A relapse within the limit
// counts as not having been back yet.
func (o *Observer) watchRecovery(p *Period, identical bool) {
	took := p.Number - o.upset + 1
	if o.settled && (identical || took > RecoveryLimitPeriods) {
		return
	}
	if o.settled = identical; !o.corrupted {
		return
	}
	o.report.RecoveryPeriods = max(o.report.RecoveryPeriods, took)
	if identical {
		o.tell(p.Number, "the corrupted state is repaired: all healthy replicas hold identical state again after "+status.Count(took, "period"))
	} else if took == RecoveryLimitPeriods {
		o.breach(p, fmt.Sprintf("the healthy replicas still differ %d periods after a corruption", took))
	}
}

// Report returns the figures so far.
func (o *Observer) Report() Report {
	report := o.report
	report.Broken = append([]string{}, report.Broken...)
	return report
}
