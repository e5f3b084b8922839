package node

import (
	"fmt"
	"sync"
	"time"

	"github.com/rs/zerolog"
)

// writer writes the latest value that it is given, on a goroutine of its own. So a
// disk that fails or hangs raises an alarm, and does not affect control.
type writer[T any] struct {
	log     zerolog.Logger
	pending mailbox[T]
	running sync.WaitGroup

	mu  sync.Mutex
	err error
	// began is when the write that is under way did, or zero.
	began time.Time
}

// hangsAfter is how long a write may take before the disk counts as failing.
const hangsAfter = 10 * time.Second

var errHangs = fmt.Errorf("the disk has not finished a write in %v", hangsAfter)

// startWriter returns a writer that tries again for as long as write fails, since the
// next value may be minutes away.
func startWriter[T any](log zerolog.Logger, write func(T) error) *writer[T] {
	const retryEvery = time.Second
	w := &writer[T]{log: log, pending: newMailbox[T]()}
	w.running.Go(func() {
		var value T
		for retry := (<-chan time.Time)(nil); ; {
			select {
			case next, open := <-w.pending:
				if value = next; !open {
					return
				}
			case <-retry:
			}
			w.mu.Lock()
			w.began = time.Now()
			w.mu.Unlock()
			if retry = nil; w.note(write(value)) != nil {
				retry = time.After(retryEvery)
			}
		}
	})
	return w
}

// put never blocks. Its calls must not overlap.
func (w *writer[T]) put(value T) { w.pending.put(value) }

// close returns once the last value has been written, or has failed to be.
func (w *writer[T]) close() {
	close(w.pending)
	w.running.Wait()
}

// trouble returns the error of the last attempt, or says that the present one hangs.
func (w *writer[T]) trouble() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.began.IsZero() && time.Since(w.began) > hangsAfter {
		return errHangs
	}
	return w.err
}

func (w *writer[T]) note(err error) error {
	w.mu.Lock()
	failing := w.err != nil
	w.err, w.began = err, time.Time{}
	w.mu.Unlock()
	if err != nil && !failing {
		w.log.Error().Err(err).Msg("cannot save the state; control goes on, but a restart or corruption of all processes would lose it")
	} else if err == nil && failing {
		w.log.Info().Msg("saving the state again")
	}
	return err
}
