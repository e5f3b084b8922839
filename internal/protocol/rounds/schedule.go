package rounds

import (
	"time"

	"github.com/ballast-control/ballast/spares"
)

// Times, in hundredths of the period.
const (
	// A replica that wakes this much after it meant to is late, and so accuses nobody.
	lateness = 10
	// The voter takes the replicas' clocks to be behind only if commands seem to take longer than this.
	voterSlack = 10
	// A process that is in step with the group changes its clock's correction by at most this in a
	// period. More would make it late.
	slew = 7
)

// Schedule says who takes part in a group's periods, and when each round ends. It never changes.
type Schedule struct {
	Layout *spares.Layout
	Period time.Duration
	// Deadlines are by round, from the period's start. A round ends as soon as all
	// awaited messages are in, so these matter only when one is missing.
	Deadlines []time.Duration
	// Grace is how long a round lasts at least, however late it began.
	Grace time.Duration
}

// PeriodAt returns the number of the period that a time falls in.
func (s *Schedule) PeriodAt(now time.Time) int64 { return now.UnixNano() / int64(s.Period) }

// StartOf returns when a period starts.
func (s *Schedule) StartOf(period int64) time.Time { return time.Unix(0, period*int64(s.Period)) }

// Share returns so many hundredths of the period.
func (s *Schedule) Share(hundredths int) time.Duration {
	return s.Period * time.Duration(hundredths) / 100
}
