package live

import (
	"context"
	"sync"
	"time"

	"github.com/ballast-control/ballast/internal/timer"
)

// pump drives a state machine. Whichever goroutine has news for it, a frame or the
// timer, steps it on the spot, which saves a hand-over in every round.
type pump struct {
	// step does what is due, and returns when more will be.
	step func(now time.Time) (wake time.Time)

	// mu guards the state machine, and the rest.
	mu    sync.Mutex
	timer timer.Timer
	// armed is when the timer goes off, on the monotonic clock, or zero.
	armed   time.Time
	stopped bool
}

func newPump(step func(now time.Time) time.Time) *pump { return &pump{step: step, timer: timer.New()} }

// feed lets a function give the state machine input, and steps it if that says so.
func (p *pump) feed(input func(now time.Time) (step bool)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if now := time.Now(); !p.stopped && input(now) {
		p.turn(now)
	}
}

// turn leaves the timer alone if it is set for sooner. Waking for nothing, when
// the period's work is done, is cheaper than setting it in each round.
func (p *pump) turn(now time.Time) {
	wait := p.step(now).Sub(now)
	for wait <= 0 {
		now = time.Now()
		wait = p.step(now).Sub(now)
	}
	if due := now.Add(wait); p.armed.IsZero() || due.Before(p.armed.Add(-10*time.Microsecond)) {
		p.armed = due
		p.timer.Set(time.Until(due))
	}
}

// run steps the state machine whenever it is due, until the context ends.
func (p *pump) run(ctx context.Context) {
	const overslept, catchUp = 3 * time.Millisecond, 500 * time.Microsecond
	defer context.AfterFunc(ctx, p.timer.Close)()
	for p.feed(func(time.Time) bool { return true }); p.timer.Wait(); {
		p.mu.Lock()
		if time.Since(p.armed) > overslept {
			// After a stall, frames that came in time may still be in the socket.
			p.mu.Unlock()
			time.Sleep(catchUp)
			p.mu.Lock()
		}
		p.armed = time.Time{}
		p.turn(time.Now())
		p.mu.Unlock()
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stopped = true
}
