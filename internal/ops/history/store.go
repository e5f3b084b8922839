// Package history keeps a group's signals and events, in memory for the last few
// minutes and in one bbolt file for longer.
//
// It promises that adding never waits for the disk, that its memory is bounded, and
// that a file which it cannot use is left as it is while reads are served from memory.
package history

import (
	"errors"
	"sync"
	"time"

	"go.etcd.io/bbolt"

	"github.com/ballast-control/ballast/internal/ops/status"
)

const (
	keptSamples = 3000
	keptEvents  = 2000
	// mostExpired bounds the records that one Sync removes from a bucket.
	mostExpired = 20_000
)

// Options say where and for how long history is kept.
type Options struct {
	Path string
	// Retention is for summaries and events, and Detail for single samples. With no
	// Retention, there is no file.
	Retention, Detail time.Duration
}

// Store is a history. It is safe for concurrent use, but only one goroutine may Sync and Close.
type Store struct {
	options Options
	sources []Source

	// mu is never held while the disk is used.
	mu      sync.Mutex
	samples ring[Sample]
	events  ring[status.Event]
	trouble string

	disk   sync.Mutex
	db     *bbolt.DB // nil unless the file is open
	spoilt error     // why the file has to be left alone
	// written marks what the file already holds, and open is its unfinished summaries.
	written Cursor
	open    summaries
}

// Cursor is a place in the samples and the events of a running Store.
type Cursor struct{ samples, events int64 }

// New returns a store that has not touched its file. The first Sync does.
func New(sources []Source, options Options) *Store {
	options.Detail = min(options.Detail, options.Retention)
	s := &Store{options: options, sources: sources, samples: newRing[Sample](keptSamples), events: newRing[status.Event](keptEvents)}
	if options.Retention > 0 {
		s.trouble = options.Path + " is still being checked"
	}
	return s
}

// Add takes a sample that has a value for every column of every source.
func (s *Store) Add(sample Sample) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.samples.add(sample)
}

// AddEvents takes events.
func (s *Store) AddEvents(events ...status.Event) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, event := range events {
		s.events.add(event)
	}
}

// End returns the place after all that has been added.
func (s *Store) End() Cursor {
	s.mu.Lock()
	defer s.mu.Unlock()
	return Cursor{s.samples.count, s.events.count}
}

// Since returns what came after a place and is still in memory, and the place after that.
func (s *Store) Since(c Cursor) ([]Sample, []status.Event, Cursor) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.samples.since(c.samples), s.events.since(c.events), Cursor{s.samples.count, s.events.count}
}

// Trouble says why nothing is being saved, or is empty.
func (s *Store) Trouble() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.trouble
}

// Sync saves what is new and removes what has expired. What it cannot save it
// tries again next time, for as long as that is in memory. Trouble tells the outcome.
func (s *Store) Sync(now time.Time) {
	if s.options.Retention == 0 {
		return
	}
	s.disk.Lock()
	defer s.disk.Unlock()
	if err := s.connect(); err != nil {
		s.note(err)
		return
	}
	samples, events, end := s.Since(s.written)
	open := s.open.clone()
	err := safely(func() error {
		return s.db.Update(func(tx *bbolt.Tx) error {
			if err := prepare(tx); err != nil {
				return err
			}
			return errors.Join(s.writeSamples(tx, samples), s.writeSummaries(tx, samples, &open), writeEvents(tx, events), s.expire(tx, now))
		})
	})
	if s.note(err); err == nil {
		s.written, s.open = end, open
	}
}

// Close lets go of the file. It saves nothing, so call Sync first.
func (s *Store) Close() error {
	s.disk.Lock()
	defer s.disk.Unlock()
	db := s.db
	if s.db = nil; db == nil {
		return nil
	}
	return db.Close()
}

// ring keeps the latest items, and counts all.
type ring[T any] struct {
	items []T
	count int64
}

func newRing[T any](size int) ring[T] { return ring[T]{items: make([]T, size)} }

func (r *ring[T]) add(item T) {
	r.items[r.count%int64(len(r.items))] = item
	r.count++
}

// since returns a copy of the items that followed the first count, or of those still kept.
func (r *ring[T]) since(count int64) []T {
	size := int64(len(r.items))
	count = max(count, r.count-size)
	items := make([]T, 0, r.count-count)
	for ; count < r.count; count++ {
		items = append(items, r.items[count%size])
	}
	return items
}
