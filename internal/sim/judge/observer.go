// Package judge judges a run from outside the replicas. It is told who is
// faulty, which no replica knows, and checks the group's promises against that.
package judge

import (
	"fmt"
	"slices"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/spares"
)

const (
	// RecoveryLimitPeriods is how long stabilization may take. It also bounds how
	// much of a run is left out as start-up or recovery, so that a group that
	// never recovers cannot look flawless.
	RecoveryLimitPeriods = 10
	// SafeSkew, in hundredths of a period, needs no correction of the clocks.
	SafeSkew = 15
	// An offence is reported in the next period and acted on at its end, so a
	// process can be cut for a fault that has just stopped.
	blamePeriods = 3
)

// Observer adds periods up into a Report.
type Observer struct {
	group  *controller.Group
	plan   faultmodel.Plan
	tell   func(period int64, text string)
	report status.RunReport

	faulty [blamePeriods + 1]spares.Set // in the latest periods, latest first
	// faultyUntil is, by process, the first period after its latest fault, or zero.
	faultyUntil []int64
	// ailing are the faulty processes, and those that were too lately to have had to stabilize.
	ailing spares.Set
	// suspect are the processes that have been faulty, or seen a corruption, since they
	// last left or rejoined the roster.
	suspect spares.Set
	// active fill a slot, out are off the roster, and halted are disconnected by a
	// healthy slot, as last seen.
	active, out, halted spares.Set
	modes               []controller.Mode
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
	stall        string
	outOfStep    bool
	// swayedUntil is the first period in which more than t liars no longer explain a vote.
	swayedUntil int64
	// decidedIn is the last period with a word from a voter.
	decidedIn int64

	allowance allowance
	// apartPeriods is how long the healthy replicas have not held identical state.
	apartPeriods int64
	// waitedPeriods is, by process, how long it has been healthy and off the roster.
	waitedPeriods []int64
	loops         []loopRecord
}

// New returns an observer that passes what it notices to tell, in plain words.
func New(group *controller.Group, tell func(period int64, text string)) *Observer {
	c := group.Config()
	loops, processes := len(c.Loops), group.Layout().Processes()
	return &Observer{
		group: group, plan: faultmodel.PlanOf(c.FaultModel, c.Tolerate, !c.AllRounds), tell: tell, modes: make([]controller.Mode, loops),
		waitedPeriods: make([]int64, processes), faultyUntil: make([]int64, processes), loops: make([]loopRecord, loops),
	}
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
	o.noteAiling(p)
	if p.Stalled {
		o.stalledUntil, o.stall = p.Number+1+blamePeriods, "the machine stalled"
	}
	// That the group's time has moved is no excuse for staying out of step.
	outOfStep := p.Truth != nil && p.Truth.OutOfStep
	if outOfStep && !o.outOfStep {
		o.stalledUntil, o.stall = p.Number+1+blamePeriods, "the clocks were out of step"
	}
	o.outOfStep = outOfStep
	// The voter is corrupted along with all the others, and has to recover too.
	identical := holdIdenticalState(p, healthy) && (!o.corrupted || p.Stalled || slices.ContainsFunc(p.Decisions, isVoted))
	counted := o.settled && identical || !o.recovering(p)
	o.report.Periods++
	o.report.IAE += p.Error
	o.watchFaults(p, healthy)
	o.watchReadings(p, healthy, counted)
	o.watchCommands(p, healthy, counted)
	o.watchRoster(p, healthy, counted)
	o.watchRecovery(p, identical)
	o.watchClosure(p, identical)
	o.watchProbation(p, healthy)
	o.watchFailSafe(p)
}

func (o *Observer) noteAiling(p *Period) {
	o.ailing = 0
	for process, until := range o.faultyUntil {
		if p.Faulty.Has(process) {
			o.faultyUntil[process] = p.Number + 1
		}
		if p.Faulty.Has(process) || until > 0 && p.Number < until+RecoveryLimitPeriods {
			o.ailing = o.ailing.With(process)
		}
	}
}

// Undecided reports whether a promise has yet to fall due, so that a run that
// ended now would not have been held to it.
func (o *Observer) Undecided() bool {
	waiting := slices.ContainsFunc(o.waitedPeriods, func(periods int64) bool { return periods > 0 })
	mended := o.ailing&^o.faulty[0] != 0
	return waiting || mended || o.report.Periods <= max(o.calmFrom, o.upset+RecoveryLimitPeriods) || o.apartPeriods > 0 ||
		slices.ContainsFunc(o.loops, func(l loopRecord) bool { return l.owesControl })
}

// Broken reports whether a promise has been broken so far.
func (o *Observer) Broken() bool { return len(o.report.Broken) > 0 }

// recovering reports whether the group may still be getting over its start or a corruption.
func (o *Observer) recovering(p *Period) bool { return p.Number-o.upset < RecoveryLimitPeriods }

// breach records a broken promise, unless too many faults excuse it.
func (o *Observer) breach(p *Period, promise status.Promise, what string) {
	if p.Number >= o.calmFrom {
		o.breachDespiteFaults(p, promise, what)
	}
}

// breachDespiteFaults records a broken promise, unless a stall excuses it.
func (o *Observer) breachDespiteFaults(p *Period, promise status.Promise, what string) {
	const mostListed = 10
	if p.Number < o.stalledUntil {
		o.tell(p.Number, o.stall+", and "+what)
		return
	}
	o.tell(p.Number, "PROMISE BROKEN: "+what)
	if !o.Broken() {
		o.report.FirstBroken = promise
	}
	if len(o.report.Broken) < mostListed {
		o.report.Broken = append(o.report.Broken, fmt.Sprintf("period %d: %s", p.Number, what))
	}
}

// watchFaults counts the slots that have a faulty process and no healthy one seated.
// A fault that the model does not cover counts as too many.
func (o *Observer) watchFaults(p *Period, healthy spares.Set) {
	layout := o.group.Layout()
	if p.Active != 0 {
		o.active = p.Active
	}
	faulty := (layout.SlotsOf(layout.Everyone()&^healthy) &^ layout.SlotsOf(o.active&healthy)).Len()
	uncovered := p.Truth != nil && !o.plan.Covers.Covers(p.Truth.Class)
	beyond := faulty > layout.Tolerate || uncovered
	if beyond {
		o.report.BeyondTolerance++
		o.calmFrom = p.Number + 1 + RecoveryLimitPeriods
	}
	if uncovered && !o.beyond {
		o.tell(p.Number, "a fault is beyond the model "+o.plan.Name+", so the group need not mask it")
	} else if beyond && !o.beyond && !p.Stalled {
		o.tell(p.Number, fmt.Sprintf("%d slots are faulty, more than the %d that the group can mask", faulty, layout.Tolerate))
	}
	o.beyond = beyond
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
		o.breach(p, status.Masking, "no command was voted")
	}
	if counted && bad {
		o.report.BadCommands++
		o.breach(p, status.Masking, "the voted command lies outside what the healthy replicas computed")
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
			o.judgeCut(p, c, blamed)
		}
		if c.Kind != spares.Switched {
			o.suspect &^= spares.Set(0).With(c.Process)
		}
	}
	if o.suspect |= p.Faulty; p.Corrupted {
		o.suspect = o.group.Layout().Everyone()
	}
}

// judgeCut allows for a process that is still catching up after its fault or a corruption, and for a
// known limit: a suspicion left by a fault too brief for a cut, or by a corruption, stays,
// and can help the next liars get that process cut off, once.
func (o *Observer) judgeCut(p *Period, c spares.Change, blamed spares.Set) {
	id := o.group.IDs()[c.Process]
	if o.corrupted && o.recovering(p) {
		o.tell(p.Number, id+" is healthy, but pays for the corruption")
		return
	}
	if o.suspect.Has(c.Process) && (o.ailing.Has(c.Process) || c.Offence == spares.TwoFaced && blamed != 0) {
		o.tell(p.Number, id+" is healthy now, but pays for its earlier fault")
		return
	}
	o.breach(p, status.Stabilization, id+" is healthy and was cut off")
}

func isVoted(d controller.Decision) bool { return d.Basis != controller.NoQuorum }

// Report returns the figures so far.
func (o *Observer) Report() status.RunReport {
	report := o.report
	report.Broken = append([]string{}, report.Broken...)
	return report
}
