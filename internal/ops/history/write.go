package history

import (
	"encoding/json"
	"errors"
	"slices"
	"strconv"
	"time"

	"go.etcd.io/bbolt"

	"github.com/ballast-control/ballast/internal/ops/status"
)

func (s *Store) writeSamples(tx *bbolt.Tx, samples []Sample) error {
	bucket := appending(tx, tiers[0].bucket)
	for len(samples) > 0 {
		start := samples[0].Time.UnixMilli()
		count := leading(samples, func(time int64) bool { return time >= start && time < start+longestChunk })
		rows := make([]row, count)
		for i, source := range s.sources {
			for j := range rows {
				rows[j] = rowOf(samples[j], i)
			}
			if err := bucket.Put(keyOf(start, source.Name), encodeChunk(tiers[0], source.Columns, rows)); err != nil {
				return err
			}
		}
		samples = samples[count:]
	}
	return nil
}

// leading counts the samples before the first whose time does not belong.
func leading(samples []Sample, belongs func(time int64) bool) int {
	if count := slices.IndexFunc(samples, func(s Sample) bool { return !belongs(s.Time.UnixMilli()) }); count >= 0 {
		return count
	}
	return len(samples)
}

// summaries are by tier and source. The first tier has none.
type summaries [len(tiers)][]*summary

// clone returns a deep copy, so that a transaction that fails changes nothing.
func (all summaries) clone() (copied summaries) {
	for t, bySource := range all {
		for _, s := range bySource {
			r := row{time: s.time, mean: slices.Clone(s.mean), min: slices.Clone(s.min), max: slices.Clone(s.max)}
			copied[t] = append(copied[t], &summary{r, slices.Clone(s.sums), slices.Clone(s.counts)})
		}
	}
	return copied
}

// writeSummaries also saves the unfinished ones, so that a kill loses no more of a
// coarse tier than of the samples. Each has the time of its first sample, so the
// next run does not overwrite it.
func (s *Store) writeSummaries(tx *bbolt.Tx, all []Sample, open *summaries) error {
	for t := 1; t < len(tiers); t++ {
		bucket, span := appending(tx, tiers[t].bucket), tiers[t].span
		for samples := all; len(samples) > 0; {
			start := samples[0].Time.UnixMilli()
			count := leading(samples, func(time int64) bool { return time/span == start/span })
			if open[t] == nil || open[t][0].time/span != start/span {
				open[t] = nil
				for _, source := range s.sources {
					open[t] = append(open[t], newSummary(start, len(source.Columns)))
				}
			}
			for i, sum := range open[t] {
				for _, sample := range samples[:count] {
					sum.add(rowOf(sample, i))
				}
				if err := bucket.Put(keyOf(sum.time, s.sources[i].Name), encodeChunk(tiers[t], s.sources[i].Columns, []row{sum.row})); err != nil {
					return err
				}
			}
			samples = samples[count:]
		}
	}
	return nil
}

func prepare(tx *bbolt.Tx) error {
	if tx.Bucket(metaBucket) != nil {
		return nil
	}
	for _, name := range [][]byte{metaBucket, eventsBucket, tiers[0].bucket, tiers[1].bucket, tiers[2].bucket} {
		if _, err := tx.CreateBucket(name); err != nil {
			return err
		}
	}
	return tx.Bucket(metaBucket).Put(versionKey, []byte(strconv.Itoa(formatVersion)))
}

// appending returns a bucket that fills its pages, as no key will go between others.
func appending(tx *bbolt.Tx, name []byte) *bbolt.Bucket {
	bucket := tx.Bucket(name)
	bucket.FillPercent = 1
	return bucket
}

func writeEvents(tx *bbolt.Tx, events []status.Event) error {
	bucket := appending(tx, eventsBucket)
	for _, event := range events {
		number, numberErr := bucket.NextSequence()
		text, err := json.Marshal(event)
		if err = errors.Join(numberErr, err); err == nil {
			err = bucket.Put(keyOf(event.Time.UnixMilli(), string(keyOf(int64(number), ""))), seal(text))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) expire(tx *bbolt.Tx, now time.Time) error {
	for i, name := range [][]byte{tiers[0].bucket, tiers[1].bucket, tiers[2].bucket, eventsBucket} {
		before := now.Add(-s.options.Retention).UnixMilli()
		if i == 0 {
			before = now.Add(-s.options.Detail).UnixMilli()
		}
		// Deleting under a moving cursor would skip keys.
		var expired [][]byte
		bucket := tx.Bucket(name)
		cursor := bucket.Cursor()
		for key, _ := cursor.First(); key != nil && timeOf(key) < before && len(expired) < mostExpired; key, _ = cursor.Next() {
			expired = append(expired, key)
		}
		for _, key := range expired {
			if err := bucket.Delete(key); err != nil {
				return err
			}
		}
	}
	return nil
}
