package sensors

import (
	"math"
	"slices"
	"time"
)

// Choice says which of two differing sensors a loop follows.
type Choice uint8

// The choices. For a heater, High is the cautious one.
const (
	Mean Choice = iota
	High
	Low
)

// Voting fuses the redundant sensors of one quantity. Its state is a vector that
// the caller keeps and replicates; any vector of the right size is accepted.
type Voting struct {
	Sensors []Checks
	// MaxDeviation is how far a sensor may be from its peers, or zero for any.
	MaxDeviation float64
	Choice       Choice
	// Period is the time between calls of Step.
	Period time.Duration
}

// A flagged sensor has to come this much closer than MaxDeviation to be cleared.
const clearingMargin = 0.8

// StateSize is the length of the state vector.
func (v *Voting) StateSize() int { return healthSize * len(v.Sensors) }

// Readings returns, in order, the words of the state vector that hold a reading and are followed by its period.
func (v *Voting) Readings() (words []int) {
	for i := range v.Sensors {
		words = append(words, i*healthSize+seenWord, i*healthSize+goodWord)
	}
	return words
}

// Step takes the group's sample of each sensor for a period, and returns the
// value to control on, or false if no sensor is usable.
func (v *Voting) Step(state []float64, samples []Sample, period int64) (float64, bool) {
	var buffer [5]health
	var placeBuffer [5]int
	records, plausible, peers := buffer[:0], placeBuffer[:0], len(v.Sensors)-1
	if v.MaxDeviation <= 0 {
		peers = 0
	}
	for i, checks := range v.Sensors {
		h := loadHealth(state[i*healthSize:], period)
		h.correct(checks, peers)
		h.take(samples[i], checks, period, v.Period)
		if h.condition(checks, period, v.Period) == Good {
			plausible = append(plausible, i)
		}
		records = append(records, h)
	}
	v.compare(records, plausible, period)
	outvoted := 0
	for _, i := range plausible {
		outvoted += count(records[i].agreeing.Condition == Outvoted)
	}
	// Slow sensors of a moving value can outvote each other in turn, but most cannot be the odd ones.
	for i := 0; 2*outvoted > len(records) && i < len(records); i++ {
		records[i].agreeing = Verdict{}
	}

	var valueBuffer [5]float64
	values := valueBuffer[:0]
	for _, i := range plausible {
		if records[i].agreeing.Condition != Outvoted {
			values = append(values, records[i].good.Value)
		}
	}
	for i := range records {
		records[i].store(state[i*healthSize:])
	}
	if len(values) == 0 {
		return 0, false
	}
	return v.choose(values), true
}

// Status returns the condition of sensor i, and its latest reading if it has one.
func (v *Voting) Status(state []float64, i int, period int64) (c Condition, value float64, ok bool) {
	h := loadHealth(state[i*healthSize:], period)
	if c = h.condition(v.Sensors[i], period, v.Period); c != Good {
		return c, 0, false
	}
	return h.agreeing.Condition, h.good.Value, true
}

// compare holds each plausible sensor against its peers.
func (v *Voting) compare(records []health, plausible []int, period int64) {
	var buffer [5]Condition
	seen := buffer[:0]
	for _, i := range plausible {
		seen = append(seen, v.standing(records, plausible, i))
	}
	for at, i := range plausible {
		h := &records[i]
		h.agreeing.observe(seen[at], h.isNew, period, h.patience(v.Sensors[i], v.Period))
	}
}

// standing says how one sensor compares with its peers right now. An outvoted
// sensor stays so until a peer corroborates it: being the last one left is no
// reason to trust a probe that is stuck.
func (v *Voting) standing(records []health, plausible []int, i int) Condition {
	if v.MaxDeviation <= 0 {
		return Good
	}
	own, limit := &records[i], v.MaxDeviation
	if own.agreeing.Condition != Good {
		limit *= clearingMargin
	}
	var buffer [5]float64
	all, trustedPeers, nearPeers, nearTrusted := buffer[:0], 0, 0, 0
	for _, j := range plausible {
		all = append(all, records[j].good.Value)
		near, trusted := math.Abs(records[j].good.Value-own.good.Value) <= limit, records[j].agreeing.Condition != Outvoted
		if j != i {
			trustedPeers += count(trusted)
			nearPeers += count(near)
			nearTrusted += count(near && trusted)
		}
	}
	middle, backers := median(all), 0
	for _, value := range all {
		backers += count(math.Abs(value-middle) <= v.MaxDeviation)
	}
	majority := len(all) > 2 && 2*backers > len(all)
	switch {
	case majority && math.Abs(own.good.Value-middle) > limit:
		return Outvoted
	case majority || nearTrusted > 0 || (len(all) == 2 && nearPeers > 0):
		return Good
	case own.agreeing.Condition == Outvoted:
		return Outvoted
	case trustedPeers > 0:
		return Disputed
	default:
		return Good
	}
}

func count(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

func (v *Voting) choose(values []float64) float64 {
	switch differ := len(values) == 2 && math.Abs(values[0]-values[1]) > v.MaxDeviation; {
	case differ && v.Choice == High:
		return max(values[0], values[1])
	case differ && v.Choice == Low:
		return min(values[0], values[1])
	}
	return median(values)
}

// median sorts values, of which there must be some.
func median(values []float64) float64 {
	slices.Sort(values)
	low, high := values[(len(values)-1)/2], values[len(values)/2]
	if low == high {
		return low
	}
	return float64(low/2) + float64(high/2)
}
