// Package judge assesses a run from outside the replicas. It is told of the faults,
// which no replica knows, and checks the group's promises against them.
//
// terms.go and tolerance.go work out what the group owes in a period, from the faults
// alone. Each of the other files checks one part of that. See docs/judge.md.
package judge

import (
	"fmt"
	"maps"
	"slices"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
)

const (
	// RecoveryLimitPeriods is how long stabilization may take. It also bounds how
	// much of a run is left out as start-up or recovery, so that a group that
	// never recovers cannot look flawless.
	RecoveryLimitPeriods = 10
	// RestartLimitPeriods is how long a group may take to vote again after a corruption
	// of more than t slots, from which it restarts on its checkpoints.
	RestartLimitPeriods = 6
	// SafeSkew, in hundredths of a period, is the largest skew that needs no correction
	// of the clocks. Up to it, the promises hold whatever faulty processes do.
	SafeSkew = 15
	// An offence is reported in the next period and acted on at its end, so a
	// process can be cut for a fault that has just stopped.
	blamePeriods = 3
	// A corrupted process that was idle finds out in the next period, sits that out, and
	// catches up in the third.
	restartPeriods = 3
	// A new voter may miss its first whole period, while it sets its clock.
	voterStartPeriods = 2
)

// Why a period is not held to masking, or a resumption to its rule.
const (
	exemptStart     = "start"
	exemptForged    = "forged"
	exemptRestart   = "restart"
	exemptBeyond    = "beyond t"
	exemptVoterless = "no voter"
	exemptNoState   = "no state"
	exemptOtherLaw  = "other law"
)

// The excuses for what would otherwise be a breach. Each use is counted.
const (
	excuseOutvoted      = "outvoted"
	excuseEarlierFault  = "earlier fault"
	excuseClockStep     = "clock step"
	excuseStall         = "stall"
	excuseRolledBack    = "latch rolled back"
	excuseUnsavedLatch  = "unsaved latch"
	excuseDisklessLatch = "latch without disks"
)

// Judge adds periods up into a Report.
type Judge struct {
	group  *controller.Group
	plan   faultmodel.Plan
	tell   func(period int64, text string)
	report status.RunReport

	// first is the number that a simulated group gives to the run's first period.
	first int64
	terms
	tolerance  tolerance
	roster     rosterRecord
	recovery   recovery
	allowance  allowance
	sensors    []sensorRecord
	loops      []loopRecord
	outputs    []controller.Output
	trips      []tripRecord
	conditions *conditions
	// record is the operator's latest, and recordAgreedIn the period in which the group was first seen to hold it.
	record         overrides.Record
	recordAgreedIn int64
	// diskFrom is, by process, the first period in which its checkpoint must be up to date.
	diskFrom []int64
	// modes are the loops', as last told.
	modes []controller.Mode
	// decidedIn is the last period with a decision from a voter, and hasVoted says that there has been a vote.
	decidedIn int64
	hasVoted  bool
}

// New returns a judge for a group that runs the given plan. It passes what it notices
// to tell, in plain words.
func New(group *controller.Group, plan faultmodel.Plan, tell func(period int64, text string)) *Judge {
	loops, processes := len(group.Config().Loops), group.Layout().Processes()
	j := &Judge{
		group: group, plan: plan, tell: tell, modes: make([]controller.Mode, loops), diskFrom: make([]int64, processes),
		terms: terms{faultyUntil: make([]int64, processes), shakenUntil: make([]int64, processes), forgedIn: map[int]int64{}, startingUntil: RecoveryLimitPeriods},
		first: group.PeriodAt(group.Config().Epoch), tolerance: newTolerance(group, plan),
		roster:  rosterRecord{waitedPeriods: make([]int64, processes), offendingPeriods: make([]int64, processes)},
		sensors: newSensorRecords(group), loops: newLoopRecords(group), outputs: group.Outputs(),
	}
	j.trips, j.report.Coverage = j.newTripRecords(), status.NewCoverage()
	return j
}

// Observe takes the periods of a run, in order.
func (j *Judge) Observe(p *Period) {
	j.setTerms(p)
	j.roster.take(p)
	identical := j.noteRecovery(p)
	recovered := j.recovery.settled && identical
	counted, exemption := recovered || !j.recovering(p), j.exemption(p, recovered)
	j.countPeriod(p, exemption)
	j.watchDisagreements(p, counted)
	j.watchCommands(p, counted)
	j.watchState(p)
	j.watchCuts(p, counted)
	j.watchSeats(p, exemption == "")
	j.watchRecovery(p, identical)
	j.watchClosure(p, identical)
	j.watchProbation(p)
	j.watchDisks(p)
	j.watchSensors(p, exemption == "")
	j.watchTrips(p, exemption == "")
	j.watchActuators(p)
}

func (j *Judge) countPeriod(p *Period, exemption string) {
	r := &j.report
	r.Periods++
	r.IAE += p.Error
	switch {
	case exemption != "":
		r.UnjudgedPeriods[exemption]++
	case p.Number < j.voterlessUntil && !slices.ContainsFunc(p.Decisions, isVoted):
		r.UnjudgedPeriods[exemptVoterless]++
	case p.Number < j.stalledUntil:
		r.UnjudgedPeriods[j.stall]++
	default:
		if r.JudgedPeriods++; j.roster.active&p.Faulty&^p.Crashed != 0 {
			r.FaultyVotePeriods++
		}
	}
}

// Undecided reports whether a promise has yet to fall due, so that a run that
// ended now would not have been held to it. None will while the faults stay beyond t.
func (j *Judge) Undecided() bool {
	waiting := slices.ContainsFunc(j.roster.waitedPeriods, func(periods int64) bool { return periods > 0 })
	cleared := j.recentlyFaulty&^j.faulty[0] != 0
	return cleared || !j.beyond && (waiting || j.recovery.apartPeriods > 0 ||
		j.report.Periods <= max(j.beyondUntil, j.recovery.from+RecoveryLimitPeriods) ||
		slices.ContainsFunc(j.loops, func(l loopRecord) bool { return l.owesControl }))
}

// Broken reports whether a promise has been broken so far.
func (j *Judge) Broken() bool { return len(j.report.Broken) > 0 }

// breach records a broken promise, of those that are for at most t faulty slots.
func (j *Judge) breach(p *Period, promise status.Promise, what string) {
	if p.Number >= j.beyondUntil {
		j.breachDespiteFaults(p, promise, what)
	}
}

// breachDespiteFaults records a broken promise, unless a stall excuses it.
func (j *Judge) breachDespiteFaults(p *Period, promise status.Promise, what string) {
	const mostListed = 10
	if p.Number < j.stalledUntil {
		cause := map[string]string{excuseStall: "the machine stalled", excuseClockStep: "the clocks were out of step"}[j.stall]
		j.report.Excuses[j.stall]++
		j.tell(p.Number, cause+", and "+what)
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

// Report returns the figures so far.
func (j *Judge) Report() status.RunReport {
	r := j.report
	r.Broken = append([]string{}, r.Broken...)
	r.UnjudgedPeriods, r.UnjudgedResumptions, r.Excuses = maps.Clone(r.UnjudgedPeriods), maps.Clone(r.UnjudgedResumptions), maps.Clone(r.Excuses)
	r.Trips = maps.Clone(r.Trips)
	return r
}
