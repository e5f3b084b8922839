package history

import (
	"slices"

	"go.etcd.io/bbolt"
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

// clone lets a transaction that fails leave no trace.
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
