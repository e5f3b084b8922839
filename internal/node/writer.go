package node

import (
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
}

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

// trouble returns the error of the last attempt.
func (w *writer[T]) trouble() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.err
}

func (w *writer[T]) note(err error) error {
	if failing := w.trouble() != nil; err != nil && !failing {
		w.log.Error().Err(err).Msg("cannot save the state; control goes on, but a restart or corruption of all replicas would lose it")
	} else if err == nil && failing {
		w.log.Info().Msg("saving the state again")
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.err = err
	return err
}
