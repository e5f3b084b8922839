// Package judge assesses a run from outside the replicas. It is told who is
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
	// SafeSkew, in hundredths of a period, is the largest skew that needs no correction
	// of the clocks. Up to it, the promises hold whatever faulty processes do.
	SafeSkew = 15
	// An offence is reported in the next period and acted on at its end, so a
	// process can be cut for a fault that has just stopped.
	blamePeriods = 3
)

// Judge adds periods up into a Report.
type Judge struct {
	group  *controller.Group
	plan   faultmodel.Plan
	tell   func(period int64, text string)
	report status.RunReport

	faulty [blamePeriods + 1]spares.Set // in the latest periods, latest first
	// faultyUntil is, by process, the first period after its latest fault, or zero.
	faultyUntil []int64
	// recentlyFaulty are the faulty processes, and those that are still within their time to stabilize.
	recentlyFaulty spares.Set
	// suspect are the processes that have been faulty, or seen a corruption, since they
	// last left or rejoined the roster.
	suspect spares.Set
	// active fill a slot, out are off the roster, and halted are disconnected by a
	// healthy slot, as last seen.
	active, out, halted spares.Set
	modes               []controller.Mode
	// disturbedAt is the period of the latest corruption, or of the start, and settled
	// says that the healthy replicas have held identical state since.
	disturbedAt int64
	corrupted   bool
	settled     bool
	// untoldRecovery is how many periods the latest recovery took, until that has been told.
	untoldRecovery int64
	// promisesFrom is the first period in which the promises apply again after more
	// than t faults.
	promisesFrom int64
	beyond       bool
	// stalledUntil is the first period that the latest stall no longer excuses.
	stalledUntil int64
	stall        string
	outOfStep    bool
	// outvotedUntil is the first period in which a vote can no longer be blamed on more than t liars.
	outvotedUntil int64
	// decidedIn is the last period with a decision from a voter.
	decidedIn int64

	allowance allowance
	// apartPeriods is how long the healthy replicas have not held identical state.
	apartPeriods int64
	// waitedPeriods is, by process, how long it has been healthy and off the roster.
	waitedPeriods []int64
	loops         []loopRecord
}

// New returns a judge for a group that runs the given plan. It passes what it notices
// to tell, in plain words.
func New(group *controller.Group, plan faultmodel.Plan, tell func(period int64, text string)) *Judge {
	loops, processes := len(group.Config().Loops), group.Layout().Processes()
	return &Judge{
		group: group, plan: plan, tell: tell, modes: make([]controller.Mode, loops),
		waitedPeriods: make([]int64, processes), faultyUntil: make([]int64, processes), loops: make([]loopRecord, loops),
	}
}

// Observe takes the periods of a run, in order.
func (j *Judge) Observe(p *Period) {
	copy(j.faulty[1:], j.faulty[:])
	j.faulty[0] = p.Faulty
	// A process whose fault has just cleared needs a period to catch up.
	healthy := j.group.Layout().Everyone() &^ (j.faulty[0] | j.faulty[1])
	if p.Corrupted {
		j.disturbedAt, j.corrupted, j.settled = p.Number, true, false
	}
	j.noteRecentFaults(p)
	if p.Stalled {
		j.stalledUntil, j.stall = p.Number+1+blamePeriods, "the machine stalled"
	}
	// Clocks that fall out of step are excused once, and not for as long as they stay so.
	outOfStep := p.Truth != nil && p.Truth.OutOfStep
	if outOfStep && !j.outOfStep {
		j.stalledUntil, j.stall = p.Number+1+blamePeriods, "the clocks were out of step"
	}
	j.outOfStep = outOfStep
	// The voter is corrupted along with all the others, and has to recover too.
	identical := holdIdenticalState(p, healthy) && (!j.corrupted || p.Stalled || slices.ContainsFunc(p.Decisions, isVoted))
	counted := j.settled && identical || !j.recovering(p)
	j.report.Periods++
	j.report.IAE += p.Error
	j.watchFaults(p, healthy)
	j.watchReadings(p, healthy, counted)
	j.watchCommands(p, healthy, counted)
	j.watchRoster(p, healthy, counted)
	j.watchRecovery(p, identical)
	j.watchClosure(p, identical)
	j.watchProbation(p, healthy)
	j.watchFailSafe(p)
}

func (j *Judge) noteRecentFaults(p *Period) {
	j.recentlyFaulty = 0
	for process, until := range j.faultyUntil {
		if p.Faulty.Has(process) {
			j.faultyUntil[process] = p.Number + 1
		}
		if p.Faulty.Has(process) || until > 0 && p.Number < until+RecoveryLimitPeriods {
			j.recentlyFaulty = j.recentlyFaulty.With(process)
		}
	}
}

// Undecided reports whether a promise has yet to fall due, so that a run that
// ended now would not have been held to it.
func (j *Judge) Undecided() bool {
	waiting := slices.ContainsFunc(j.waitedPeriods, func(periods int64) bool { return periods > 0 })
	cleared := j.recentlyFaulty&^j.faulty[0] != 0
	return waiting || cleared || j.report.Periods <= max(j.promisesFrom, j.disturbedAt+RecoveryLimitPeriods) || j.apartPeriods > 0 ||
		slices.ContainsFunc(j.loops, func(l loopRecord) bool { return l.owesControl })
}

// Broken reports whether a promise has been broken so far.
func (j *Judge) Broken() bool { return len(j.report.Broken) > 0 }

// recovering reports whether the group may still be getting over its start or a corruption.
func (j *Judge) recovering(p *Period) bool { return p.Number-j.disturbedAt < RecoveryLimitPeriods }

// breach records a broken promise, unless too many faults excuse it.
func (j *Judge) breach(p *Period, promise status.Promise, what string) {
	if p.Number >= j.promisesFrom {
		j.breachDespiteFaults(p, promise, what)
	}
}

// breachDespiteFaults records a broken promise, unless a stall excuses it.
func (j *Judge) breachDespiteFaults(p *Period, promise status.Promise, what string) {
	const mostListed = 10
	if p.Number < j.stalledUntil {
		j.tell(p.Number, j.stall+", and "+what)
		return
	}
	j.tell(p.Number, "PROMISE BROKEN: "+what)
	if !j.Broken() {
		j.report.FirstBroken = promise
	}
	if len(j.report.Broken) < mostListed {
		j.report.Broken = append(j.report.Broken, fmt.Sprintf("period %d: %s", p.Number, what))
	}
}

// watchFaults counts the slots that have a faulty process and no healthy active one.
// A fault that the model does not cover counts as too many.
func (j *Judge) watchFaults(p *Period, healthy spares.Set) {
	layout := j.group.Layout()
	if p.Active != 0 {
		j.active = p.Active
	}
	faulty := (layout.SlotsOf(layout.Everyone()&^healthy) &^ layout.SlotsOf(j.active&healthy)).Len()
	uncovered := p.Truth != nil && !j.plan.Covers.Covers(p.Truth.Class)
	beyond := faulty > layout.Tolerate || uncovered
	if beyond {
		j.report.BeyondTolerance++
		j.promisesFrom = p.Number + 1 + RecoveryLimitPeriods
	}
	if uncovered && !j.beyond {
		j.tell(p.Number, "a fault is beyond the model "+j.plan.Name+", so the group need not mask it")
	} else if beyond && !j.beyond && !p.Stalled {
		j.tell(p.Number, fmt.Sprintf("%d slots are faulty, more than the %d that the group can mask", faulty, layout.Tolerate))
	}
	j.beyond = beyond
}

func (j *Judge) watchCommands(p *Period, healthy spares.Set, counted bool) {
	voted, bad := false, false
	for i := range p.Decisions {
		if d := &p.Decisions[i]; isVoted(*d) {
			voted, bad = true, bad || !withinSpan(d.Outputs, p.Commands, healthy)
		}
	}
	if counted && len(p.Decisions) > 0 {
		j.watchModes(p.Number, &p.Decisions[len(p.Decisions)-1])
	}
	if counted && !voted {
		j.report.MissedCommands++
		j.breach(p, status.Masking, "no command was voted")
	}
	if counted && bad {
		j.report.BadCommands++
		j.breach(p, status.Masking, "the voted command lies outside what the healthy replicas computed")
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

func (j *Judge) watchModes(period int64, d *controller.Decision) {
	if slices.Contains(d.Modes, controller.Safe) {
		j.report.SafePeriods++
	}
	for i, mode := range d.Modes {
		if mode != j.modes[i] {
			j.tell(period, status.ModeChange(j.group.Config().Loops[i], mode))
		}
	}
	copy(j.modes, d.Modes)
}

func (j *Judge) watchRoster(p *Period, healthy spares.Set, counted bool) {
	var blamed spares.Set
	for _, faulty := range j.faulty {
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
		j.tell(p.Number, status.Change(j.group, c))
		if c.Kind == spares.Switched {
			j.report.Switchovers++
		}
		if c.Kind == spares.Cut && !blamed.Has(c.Process) && counted {
			j.report.WronglyCut++
			j.judgeCut(p, c, blamed)
		}
		if c.Kind != spares.Switched {
			j.suspect &^= spares.Set(0).With(c.Process)
		}
	}
	if j.suspect |= p.Faulty; p.Corrupted {
		j.suspect = j.group.Layout().Everyone()
	}
}

// judgeCut allows for a process that is still catching up after its fault or a corruption, and for a
// known limit: a suspicion left by a fault too brief for a cut, or by a corruption, stays,
// and can help the next liars get that process cut off, once.
func (j *Judge) judgeCut(p *Period, c spares.Change, blamed spares.Set) {
	id := j.group.IDs()[c.Process]
	if j.corrupted && j.recovering(p) {
		j.tell(p.Number, id+" is healthy, but was cut off because of the corruption")
		return
	}
	if j.suspect.Has(c.Process) && (j.recentlyFaulty.Has(c.Process) || c.Offence == spares.TwoFaced && blamed != 0) {
		j.tell(p.Number, id+" is healthy now, but was cut off because of its earlier fault")
		return
	}
	j.breach(p, status.Stabilization, id+" is healthy and was cut off")
}

func isVoted(d controller.Decision) bool { return d.Basis != controller.NoQuorum }

// Report returns the figures so far.
func (j *Judge) Report() status.RunReport {
	report := j.report
	report.Broken = append([]string{}, report.Broken...)
	return report
}
