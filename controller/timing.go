package controller

import (
	"math"
	"time"

	"github.com/ballast-control/ballast/spares"
)

// voteDeadline is when the voter stops waiting for commands, in hundredths of the period.
const voteDeadline = 70

// The roster's patience.
const (
	// A process is replaced after this long an absence, within the bounds below.
	absence            = 500 * time.Millisecond
	leastAbsentPeriods = 3
	mostAbsentPeriods  = 50
	// Processes that start within this of each other are not replaced for being absent.
	gathering = 2 * time.Second

	// ProbationPeriods is a process's first probation, unless that would be more than a minute.
	ProbationPeriods = 50
	// LongestProbationPeriods is where its doubling stops, unless that would be more than ten minutes.
	LongestProbationPeriods = 1600

	firstProbation, longestProbation = time.Minute, 10 * time.Minute
	// A probation of fewer periods would show nothing.
	leastProbationPeriods = 2
)

// periodsWithin returns how many periods fit a time, within bounds.
func periodsWithin(limit, period time.Duration, least, most int) int {
	return int(min(max(limit/period, time.Duration(least)), time.Duration(most)))
}

func rosterRules(period time.Duration) spares.Rules {
	return spares.Rules{
		AbsentPeriods:           periodsWithin(absence, period, leastAbsentPeriods, mostAbsentPeriods),
		GatheringPeriods:        uint8(min(gathering/period, math.MaxUint8)),
		ProbationPeriods:        periodsWithin(firstProbation, period, leastProbationPeriods, ProbationPeriods),
		LongestProbationPeriods: periodsWithin(longestProbation, period, leastProbationPeriods, LongestProbationPeriods),
	}
}

// PeriodAt returns the number of the period that a time falls in. Period k starts
// k periods after the Unix epoch, so no counter has to be kept or agreed.
func (g *Group) PeriodAt(now time.Time) int64 { return g.schedule.PeriodAt(now) }

// StartOf returns when a period starts.
func (g *Group) StartOf(period int64) time.Time { return g.schedule.StartOf(period) }

// Deadline returns how long after a period's start a message of the given kind
// is waited for.
func (g *Group) Deadline(kind Kind) time.Duration {
	if kind == KindCommand {
		return g.schedule.Share(voteDeadline)
	}
	return g.agreement.Plan.Deadline(g.config.Period, int(kind))
}
