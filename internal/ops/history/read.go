package history

import (
	"encoding/json"
	"iter"
	"slices"
	"time"

	"go.etcd.io/bbolt"

	"github.com/ballast-control/ballast/internal/ops/status"
)

// batchSize bounds what is read under one lock, so that no reader holds up a Sync.
const batchSize = 5000

// Range runs from one time up to, and not including, another.
type Range struct{ From, To time.Time }

// Table returns a source's signals in about the given number of points, at most.
func (s *Store) Table(source int, r Range, points int) *Table {
	step := r.To.Sub(r.From)/time.Duration(points) + time.Millisecond
	table, t := NewTable(s.sources[source], step), len(tiers)-1
	for tiers[t].span > step.Milliseconds() {
		t--
	}
	for row := range s.rows(source, t, r) {
		table.add(row)
	}
	return table
}

// view reads the file, if it is open, and returns the cursor up to which it is written.
func (s *Store) view(read func(*bbolt.Tx) error) Cursor {
	s.disk.Lock()
	defer s.disk.Unlock()
	if s.db != nil {
		err := safely(func() error {
			return s.db.View(func(tx *bbolt.Tx) error {
				if tx.Bucket(metaBucket) == nil {
					return nil // nothing could be written yet
				}
				return read(tx)
			})
		})
		if err != nil {
			s.note(err)
		}
	}
	if s.db == nil {
		return Cursor{}
	}
	return s.written
}

// rows gives a tier's rows from the file, and then the samples that it lacks.
func (s *Store) rows(source, t int, r Range) iter.Seq[row] {
	return func(yield func(row) bool) {
		from, to := r.From.UnixMilli(), r.To.UnixMilli()
		for {
			var batch []row
			written := s.view(func(tx *bbolt.Tx) (err error) {
				batch, err = readBatch(tx, s.sources[source], t, from, to)
				return err
			})
			if len(batch) == 0 {
				samples, _, _ := s.Since(written)
				for _, sample := range samples {
					if row := rowOf(sample, source); row.time >= from && row.time < to && !yield(row) {
						return
					}
				}
				return
			}
			for _, row := range batch {
				if from = max(from, row.time+1); !yield(row) {
					return
				}
			}
		}
	}
}

// readBatch falls back on summaries for the time whose samples have expired.
func readBatch(tx *bbolt.Tx, source Source, t int, from, to int64) ([]row, error) {
	if t == 0 {
		detailed := to
		if first, _ := tx.Bucket(tiers[0].bucket).Cursor().First(); first != nil {
			detailed = min(timeOf(first), to)
		}
		if rows, err := readTier(tx, source, tiers[1], from, detailed); err != nil || len(rows) > 0 {
			return rows, err
		}
	}
	return readTier(tx, source, tiers[t], from, to)
}

// readTier seeks from each of a source's chunks to the next, past the other sources'.
func readTier(tx *bbolt.Tx, source Source, t tier, from, to int64) (rows []row, err error) {
	cursor := tx.Bucket(t.bucket).Cursor()
	for at := from - longestChunk; len(rows) < batchSize; {
		key, value := cursor.Seek(keyOf(at, source.Name))
		if key == nil || timeOf(key) >= to {
			break
		}
		start, name := timeOf(key), string(key[8:])
		if start < at || (start == at && name < source.Name) {
			return nil, damage("its keys are out of order")
		}
		if at = start; name >= source.Name {
			at++
		}
		if name == source.Name {
			chunk, err := decodeChunk(t, start, value, source.Columns)
			if err != nil {
				return nil, err
			}
			rows = append(rows, slices.DeleteFunc(chunk, func(r row) bool { return r.time < from || r.time >= to })...)
		}
	}
	return rows, nil
}

// Events gives the events of a range, the latest first.
func (s *Store) Events(r Range) iter.Seq[status.Event] {
	return func(yield func(status.Event) bool) {
		before := keyOf(r.To.UnixMilli(), "")
		for first := true; ; first = false {
			var batch []status.Event
			written := s.view(func(tx *bbolt.Tx) (err error) {
				batch, before, err = readEvents(tx, r.From.UnixMilli(), before)
				return err
			})
			more := len(batch) == batchSize
			if first {
				_, unwritten, _ := s.Since(written)
				unwritten = slices.DeleteFunc(unwritten, func(e status.Event) bool { return e.Time.Before(r.From) || !e.Time.Before(r.To) })
				slices.Reverse(unwritten)
				batch = append(unwritten, batch...)
			}
			for _, event := range batch {
				if !yield(event) {
					return
				}
			}
			if !more {
				return
			}
		}
	}
}

// readEvents goes backwards from a key, and returns the last key that it read.
func readEvents(tx *bbolt.Tx, from int64, before []byte) (events []status.Event, last []byte, err error) {
	cursor := tx.Bucket(eventsBucket).Cursor()
	step := cursor.Prev
	if key, _ := cursor.Seek(before); key == nil {
		step = cursor.Last
	}
	for key, value := step(); key != nil && timeOf(key) >= from && len(events) < batchSize; key, value = cursor.Prev() {
		var event status.Event
		if value, err = unseal(value); err != nil || json.Unmarshal(value, &event) != nil {
			return nil, nil, damage("an event cannot be read")
		}
		events, last = append(events, event), key
	}
	return events, slices.Clone(last), nil
}
