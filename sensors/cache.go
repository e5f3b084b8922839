package sensors

import (
	"math"

	"github.com/ballast-control/ballast/internal/protocol/seal"
)

// Cache is what one replica knows first-hand of one sensor. The zero value has
// heard nothing.
type Cache struct {
	latest Sample
	// checksum guards latest. A corrupted reading would look like any other, and
	// a slow sensor would not replace it for minutes.
	checksum uint64
	arrived  int64
	// spans holds the lowest and highest reading current in each recent period.
	spans [4]span
}

type span struct {
	period    int64
	low, high float64
}

func checksumOf(s Sample) uint64 {
	return seal.Mix(seal.Mix(seal.Mix(1, math.Float64bits(s.Value)), uint64(s.Period)), uint64(s.Kind))
}

// Put stores a sample that arrived in the given period.
func (c *Cache) Put(s Sample, period int64) {
	c.latest, c.checksum, c.arrived = s, checksumOf(s), period
	c.remember(period)
}

// Take returns the sample to report. Call it at the start of every period.
func (c *Cache) Take(period int64) Sample {
	if c.checksum != checksumOf(c.latest) || c.latest.Period > period || c.arrived > period {
		c.latest, c.checksum, c.arrived = Sample{}, checksumOf(Sample{}), 0
	}
	c.remember(period)
	return c.latest
}

// Latest returns the sample that is stored, unless that is corrupt.
func (c *Cache) Latest() Sample {
	if c.checksum != checksumOf(c.latest) {
		return Sample{}
	}
	return c.latest
}

// Follow takes over the group's sample, which must be vouched for, if it is newer
// or if the group has had time to get the cached one and has not. So a replica
// that restarted or missed a message does not look like a liar until the next message.
func (c *Cache) Follow(group Sample, period int64) {
	if group != c.latest && (group.Period > c.latest.Period || c.arrived < period-2) {
		c.latest, c.checksum = group, checksumOf(group)
		c.remember(period)
	}
}

// Contradicts reports whether a peer's sample, sent in the period before now,
// lies outside everything that this replica got from the sensor around then.
// Both hear the same messages, so however wild the sensor is, a faithful peer's
// reading is among them.
func (c *Cache) Contradicts(s Sample, now int64) bool {
	if s.Kind != Read {
		return false
	}
	low, high := math.Inf(1), math.Inf(-1)
	for _, recent := range c.spans {
		if recent.period <= now && recent.period > now-int64(len(c.spans)) {
			low, high = min(low, recent.low), max(high, recent.high)
		}
	}
	if low > high {
		// No number lately. That is evidence only if the sensor has said why.
		return c.latest.Kind == Unreadable || c.latest.Kind == Offline
	}
	return s.Value < low || s.Value > high
}

func (c *Cache) remember(period int64) {
	if c.latest.Kind != Read {
		return
	}
	s, value := &c.spans[uint64(period)%uint64(len(c.spans))], c.latest.Value
	if s.period != period {
		*s = span{period, value, value}
	}
	s.low, s.high = min(s.low, value), max(s.high, value)
}
