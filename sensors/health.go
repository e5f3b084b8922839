package sensors

import (
	"math"
	"time"
)

// Checks are the limits on one sensor's readings.
type Checks struct {
	// Range is empty, or the lowest and highest plausible reading.
	Range []float64
	// MaxRate is the fastest plausible change per second, or zero for any.
	MaxRate float64
	// StaleAfter is how long a reading stays usable.
	StaleAfter time.Duration
}

// Condition is what the group makes of a sensor.
type Condition uint8

// The conditions. A sensor is used while it is Good or Disputed.
const (
	Good Condition = iota
	// Silent has not reported, or not within StaleAfter.
	Silent
	// Unavailable is reported offline by its own device.
	Unavailable
	// NotANumber sent something that is no reading.
	NotANumber
	OutOfRange
	TooFast
	// Outvoted is far from peers that agree with each other.
	Outvoted
	// Disputed is far from its peers, with no majority to say who is right.
	Disputed
)

// State returns the condition as the status names it: ok, stale, invalid or deviant.
func (c Condition) State() string {
	switch c {
	case Good:
		return "ok"
	case Silent, Unavailable:
		return "stale"
	case Outvoted, Disputed:
		return "deviant"
	default:
		return "invalid"
	}
}

// A verdict changes after this many samples against it, so one spike changes
// nothing. A sensor that reports only on change may never send that many, so the verdict
// also changes after the time that they would have taken, which is at least leastPatience.
const (
	confirmSamples = 3
	leastPatience  = time.Second
)

// Verdict is a condition with hysteresis.
type Verdict struct {
	Condition Condition
	// Against counts the samples that have spoken against it, from the period Since on.
	Against, Since int64
}

func (v *Verdict) observe(seen Condition, newSample bool, period, patience int64) {
	if seen == v.Condition {
		*v = Verdict{Condition: seen}
		return
	}
	if v.Since == 0 {
		v.Since = period
	}
	if newSample {
		v.Against++
	}
	if v.Against >= confirmSamples || period-v.Since > patience {
		*v = Verdict{Condition: seen}
	}
}

// health is the replicated record of one sensor.
type health struct {
	seen      Sample    // the latest
	trouble   Condition // what is wrong with seen
	good      Sample    // the latest plausible one
	gap       int64     // periods between the last two samples
	plausible Verdict
	agreeing  Verdict
	isNew     bool // seen arrived in this period; not stored
}

// A stored record has so many words, and the values of seen and good in these.
const healthSize, seenWord, goodWord = 13, 1, 4

// loadHealth is the record's corrector too: an illegal number reads as zero.
func loadHealth(w []float64, period int64) health {
	load := func(w []float64, low, high Condition) Verdict {
		return Verdict{conditionIn(w[0], low, high), whole(w[1], confirmSamples), whole(w[2], period)}
	}
	return health{
		seen:      NewSample(w[0], w[seenWord], w[seenWord+1], period),
		trouble:   conditionIn(w[3], OutOfRange, TooFast),
		good:      NewSample(float64(Read), w[goodWord], w[goodWord+1], period),
		gap:       whole(w[6], period),
		plausible: load(w[7:], OutOfRange, TooFast),
		agreeing:  load(w[10:], Outvoted, Disputed),
	}
}

func conditionIn(word float64, low, high Condition) Condition {
	if c := Condition(whole(word, int64(high))); c >= low {
		return c
	}
	return Good
}

func (h *health) store(w []float64) {
	*(*[healthSize]float64)(w) = [healthSize]float64{
		float64(h.seen.Kind), h.seen.Value, float64(h.seen.Period), float64(h.trouble),
		h.good.Value, float64(h.good.Period), float64(h.gap),
		float64(h.plausible.Condition), float64(h.plausible.Against), float64(h.plausible.Since),
		float64(h.agreeing.Condition), float64(h.agreeing.Against), float64(h.agreeing.Since),
	}
}

// correct clears the verdicts that a sensor with these checks and so many peers can never have earned.
// They would otherwise stand until it had reported several times, or for good.
func (h *health) correct(checks Checks, peers int) {
	if h.trouble == OutOfRange && !checks.excludes(h.seen.Value) || h.trouble == TooFast && checks.MaxRate <= 0 {
		h.trouble = Good
	}
	if h.seen.Kind == Read && checks.excludes(h.seen.Value) {
		h.trouble = OutOfRange
	}
	if held := h.plausible.Condition; held == OutOfRange && len(checks.Range) == 0 || held == TooFast && checks.MaxRate <= 0 {
		h.plausible = Verdict{}
	}
	if held := h.agreeing.Condition; held == Outvoted && peers < 2 || held == Disputed && peers < 1 {
		h.agreeing = Verdict{}
	}
}

// take records the group's sample. Without one, the last one ages.
func (h *health) take(s Sample, checks Checks, period int64, step time.Duration) {
	if s.Kind != Ignored && s != h.seen {
		if h.isNew = s.Period > h.seen.Period; h.isNew && h.seen.Period != 0 {
			h.gap = s.Period - h.seen.Period
		}
		h.trouble, h.seen = h.check(s, checks, step), s
	}
	if h.trouble == Good {
		h.good = h.seen
	}
	if h.good.Kind != Read || checks.excludes(h.good.Value) {
		h.good = Sample{}
	}
	if h.seen.Kind == Read {
		h.plausible.observe(h.trouble, h.isNew, period, h.patience(checks, step))
	}
}

func (h *health) patience(checks Checks, step time.Duration) int64 {
	return max(min(confirmSamples*h.gap, int64(checks.StaleAfter/step)), int64(leastPatience/step), confirmSamples)
}

func (c Checks) excludes(value float64) bool {
	return len(c.Range) == 2 && (value < c.Range[0] || value > c.Range[1])
}

// check passes a sample that follows plausibly from the last good one, as after
// a spike, or from the very last one, as after a real step.
func (h *health) check(s Sample, checks Checks, step time.Duration) Condition {
	if s.Kind != Read {
		return Good
	}
	if checks.excludes(s.Value) {
		return OutOfRange
	}
	follows := func(earlier Sample) bool {
		// Both times are rounded down to a period, so one more may lie between them.
		seconds := float64(max(s.Period-earlier.Period, 0)+1) * step.Seconds()
		return earlier.Kind == Read && math.Abs(s.Value-earlier.Value) <= checks.MaxRate*seconds
	}
	if checks.MaxRate > 0 && h.good.Kind == Read && !follows(h.good) && !follows(h.seen) {
		return TooFast
	}
	return Good
}

// condition judges the sensor without regard to its peers. While one bad sample is not yet
// confirmed, the last good one stands in.
func (h *health) condition(checks Checks, period int64, step time.Duration) Condition {
	oldest := period - max(int64(checks.StaleAfter/step), 1)
	switch {
	case h.seen.Kind == Offline:
		return Unavailable
	case h.seen.Kind == Ignored || h.seen.Period < oldest:
		return Silent
	case h.seen.Kind == Unreadable:
		return NotANumber
	case h.plausible.Condition != Good:
		return h.plausible.Condition
	case h.good.Kind != Read || h.good.Period < oldest:
		return max(h.trouble, OutOfRange)
	default:
		return Good
	}
}
