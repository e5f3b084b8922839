// Package live runs a replica or a voter as a process: real clock, real brokers.
//
// The state machine waits for nothing but frames and its timer. Telemetry, the
// disk and the actuators each have a goroutine, behind a mailbox that keeps only
// the latest, so that none of them can delay control.
package live

import (
	"context"
	"time"

	"github.com/ballast-control/ballast/internal/status"
)

// mailbox passes the latest value from one goroutine to another.
type mailbox[T any] chan T

func newMailbox[T any]() mailbox[T] { return make(mailbox[T], 1) }

// put never blocks. Its calls must not overlap.
func (m mailbox[T]) put(value T) {
	select {
	case <-m:
	default:
	}
	m <- value
}

// keepReporting sends each report as it comes and, where periods are long, again
// now and then, so that a new watcher need not wait for the next.
func keepReporting[T any](ctx context.Context, period time.Duration, reports <-chan T, send func(T)) {
	var again <-chan time.Time
	var last T
	for {
		select {
		case <-ctx.Done():
			return
		case last = <-reports:
		case <-again:
		}
		if send(last); period > status.RepeatEvery {
			again = time.After(status.RepeatEvery)
		}
	}
}

func text(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}
