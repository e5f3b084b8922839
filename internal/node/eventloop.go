package node

import (
	"context"
	"sync"
	"time"

	"github.com/ballast-control/ballast/internal/node/timer"
)

// eventLoop drives a state machine. Whichever goroutine has news for it, a frame or the
// timer, steps it on the spot, which saves a hand-over in every round.
type eventLoop struct {
	// step does what is due, and returns when more will be.
	step func(now time.Time) (wake time.Time)

	// mu guards the state machine, and the rest.
	mu    sync.Mutex
	timer timer.Timer
	// armed is when the timer goes off, on the monotonic clock, or zero.
	armed   time.Time
	stopped bool
}

func newEventLoop(step func(now time.Time) time.Time) *eventLoop {
	return &eventLoop{step: step, timer: timer.New()}
}

// input lets a function give the state machine input, and steps it if that says so.
func (e *eventLoop) input(give func(now time.Time) (step bool)) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if now := time.Now(); !e.stopped && give(now) {
		e.turn(now)
	}
}

// turn steps the state machine until nothing is due, and sets the timer, unless that is set
// for sooner already. One needless wake-up is cheaper than setting it anew in each round.
func (e *eventLoop) turn(now time.Time) {
	wait := e.step(now).Sub(now)
	for wait <= 0 {
		now = time.Now()
		wait = e.step(now).Sub(now)
	}
	if due := now.Add(wait); e.armed.IsZero() || due.Before(e.armed.Add(-10*time.Microsecond)) {
		e.armed = due
		e.timer.Set(time.Until(due))
	}
}

// run steps the state machine whenever it is due, until the context ends.
func (e *eventLoop) run(ctx context.Context) {
	const overslept, catchUp = 3 * time.Millisecond, 500 * time.Microsecond
	defer context.AfterFunc(ctx, e.timer.Close)()
	for e.input(func(time.Time) bool { return true }); e.timer.Wait(); {
		e.mu.Lock()
		if time.Since(e.armed) > overslept {
			// After a stall, frames that came in time may still be in the socket.
			e.mu.Unlock()
			time.Sleep(catchUp)
			e.mu.Lock()
		}
		e.armed = time.Time{}
		e.turn(time.Now())
		e.mu.Unlock()
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.stopped = true
}
