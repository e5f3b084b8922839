package judge

import (
	"math"
	"time"

	"github.com/ballast-control/ballast/internal/fault"
)

// How long an offender may keep its place, and a healthy process be kept from it. These are the judge's own
// figures, from docs/judge.md, so that a change to the roster's patience does not move them.
const (
	// An absence is acted on after this long, in 3 to 50 periods, and reportingPeriods more.
	absence          = 500 * time.Millisecond
	reportingPeriods = 5
	// A new roster overlooks absence for this long.
	gathering = 2 * time.Second
	// lyingPeriods is for a process that lies about its readings. Without any reading to
	// hold against it, it is caught by its state, within blindLyingPeriods.
	lyingPeriods      = 15
	blindLyingPeriods = 50
	// colludingPeriods is longer, since colluders take turns.
	colludingPeriods = 30
	// briefSuspicionPeriods is how long a healthy replica may suspect a process of equivocation with t = 1.
	briefSuspicionPeriods = 10
	// A clock that is off by more than this makes its process as good as absent.
	farClockPeriods = 5
)

func absentPeriods(period time.Duration) int64 {
	return min(max(int64(absence/period), 3), 50) + reportingPeriods
}

func gatheringPeriods(period time.Duration) int64 {
	return RecoveryLimitPeriods + min(int64(gathering/period), math.MaxUint8)
}

// Probations returns a process's first and its longest probation, in periods.
func Probations(period time.Duration) (first, longest int64) {
	return min(max(int64(time.Minute/period), 2), 50), min(max(int64(10*time.Minute/period), 2), 1600)
}

// suspicionPeriods is how long a suspicion lasts with t > 1, and a selective silence is held against a sender.
func suspicionPeriods(period time.Duration) int64 {
	return min(max(int64(10*time.Minute/period), briefSuspicionPeriods), 200)
}

// returnLimitPeriods is how long a healthy process may be off the roster. Its
// probation cannot run before the group agrees on a roster, and on its last offence.
func returnLimitPeriods(period time.Duration) int64 {
	_, longest := Probations(period)
	return RecoveryLimitPeriods + longest
}

// ReplacedBy returns the period from which a process that is absent, lies or colludes from
// period at no longer makes its slot faulty, if it has a healthy spare and nothing else goes wrong.
func ReplacedBy(kind fault.Kind, at int64, period time.Duration) int64 {
	switch kind {
	case fault.Crash, fault.Clock:
		return max(at, gatheringPeriods(period)) + absentPeriods(period)
	case fault.Split:
		return at + colludingPeriods
	default:
		return at + lyingPeriods
	}
}
