// Package live runs a replica or a voter as a process: real clock, real brokers.
//
// One goroutine drives the state machine, and waits for nothing but frames and its
// timer. Telemetry, the disk and the actuators each have their own, behind a
// mailbox that keeps only the latest, so that none of them can delay control.
package live

import (
	"context"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ballast-control/ballast/internal/status"
)

// mailbox passes the latest value from one goroutine to another.
type mailbox[T any] chan T

func newMailbox[T any]() mailbox[T] { return make(mailbox[T], 1) }

// put never blocks. Only one goroutine may call it.
func (m mailbox[T]) put(value T) {
	select {
	case <-m:
	default:
	}
	m <- value
}

// frameBacklog is how many frames may wait to be opened.
const frameBacklog = 4096

// waiter sleeps until a frame comes or a time is reached.
type waiter struct {
	frames <-chan *nats.Msg
	timer  *time.Timer
	batch  [][]byte
}

func newWaiter(frames <-chan *nats.Msg) *waiter {
	return &waiter{frames: frames, timer: time.NewTimer(0)}
}

// wait returns the frames that have come, which are valid until the next call, or
// false once the context has ended.
func (w *waiter) wait(ctx context.Context, until time.Time) ([][]byte, bool) {
	const overslept, catchUp = 3 * time.Millisecond, 500 * time.Microsecond
	w.batch = w.batch[:0]
	w.timer.Reset(time.Until(until))
	select {
	case <-ctx.Done():
		return nil, false
	case m := <-w.frames:
		w.batch = append(w.batch, m.Data)
	case <-w.timer.C:
		// After a stall, frames that came in time may still be in the socket.
		if time.Since(until) > overslept {
			time.Sleep(catchUp)
		}
	}
	for range len(w.frames) {
		w.batch = append(w.batch, (<-w.frames).Data)
	}
	return w.batch, true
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
