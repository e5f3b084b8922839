// Package timer wakes a goroutine on time.
//
// Go's own timers wait in whole milliseconds on Linux, which is longer than a
// period's whole exchange takes. So there, a Timer uses the kernel's.
package timer

import "time"

// Timer goes off once after each Set. One goroutine may Wait while others Set.
type Timer interface {
	// Set replaces the time at which it goes off.
	Set(after time.Duration)
	// Wait returns true when it goes off, and false once it is closed.
	Wait() bool
	Close()
}

type portable struct {
	timer  *time.Timer
	closed chan struct{}
}

func newPortable() Timer {
	p := portable{time.NewTimer(time.Hour), make(chan struct{})}
	p.timer.Stop()
	return p
}

func (p portable) Set(after time.Duration) { p.timer.Reset(after) }

func (p portable) Wait() bool {
	select {
	case <-p.timer.C:
		return true
	case <-p.closed:
		return false
	}
}

func (p portable) Close() { close(p.closed) }
