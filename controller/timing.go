package controller

import (
	"math"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// Times, in hundredths of the period. The rounds' own deadlines come with the fault
// model. A round ends as soon as all expected frames are in, so those matter only
// when one is missing.
const (
	voteDeadline = 70
	// A round lasts at least this long, however late it began. When a whole
	// machine stalls, its processes then still hear each other.
	roundGrace = 10
	// A replica that wakes this much after it meant to accuses nobody.
	lateness = 10
	// The voter takes the replicas to be behind only if commands seem to take longer than this.
	voterSlack = 10
)

// The roster's patience.
const (
	// A process is replaced after this long an absence, within the bounds below.
	absence            = 500 * time.Millisecond
	leastAbsentPeriods = 3
	mostAbsentPeriods  = 50
	// Processes that start within this of each other all keep their seats.
	gathering = 2 * time.Second

	// ProbationPeriods is a process's first probation.
	ProbationPeriods = 50
	// LongestProbationPeriods is where its doubling stops.
	LongestProbationPeriods = 1600
)

func (g *Group) rules() spares.Rules {
	return spares.Rules{
		AbsentPeriods:           min(max(int(absence/g.config.Period), leastAbsentPeriods), mostAbsentPeriods),
		GatheringPeriods:        uint8(min(gathering/g.config.Period, math.MaxUint8)),
		ProbationPeriods:        ProbationPeriods,
		LongestProbationPeriods: LongestProbationPeriods,
		Lenient:                 g.plan.Runs != nil,
	}
}

// PeriodAt returns the number of the period that a time falls in. Period k starts
// k periods after the Unix epoch, so no counter has to be kept or agreed.
func (g *Group) PeriodAt(now time.Time) int64 { return now.UnixNano() / int64(g.config.Period) }

// StartOf returns when a period starts.
func (g *Group) StartOf(period int64) time.Time { return time.Unix(0, period*int64(g.config.Period)) }

func (g *Group) share(hundredths int) time.Duration {
	return g.config.Period * time.Duration(hundredths) / 100
}

// schedule works out the rounds' times once, since they are asked for at every step.
func (g *Group) schedule() {
	for round := range g.plan.Rounds() {
		g.deadlines = append(g.deadlines, g.plan.Deadline(g.config.Period, round))
	}
	// Where rounds are short, a whole grace in each would add up.
	if g.grace = g.share(roundGrace); g.plan.Runs != nil {
		g.grace = min(g.grace, g.plan.Window(g.config.Period)/2)
	}
}

func (g *Group) rounds() int { return len(g.deadlines) }

// repairRound is the first round after the command.
func (g *Group) repairRound() int { return g.plan.ReadingRounds() }

// Deadline returns how long after a period's start a message of the given kind
// is waited for.
func (g *Group) Deadline(kind Kind) time.Duration {
	if kind == wire.KindCommand {
		return g.share(voteDeadline)
	}
	return g.plan.Deadline(g.config.Period, int(kind))
}
