package controller

import (
	"slices"
	"time"

	"github.com/ballast-control/ballast/spares"
)

// clock corrects the wall clock with the fault-tolerant midpoint of Zhao's section
// 3.1: of the slots' offsets, drop the t highest and the t lowest, and take the
// middle of the rest.
//
// The paper adds each round's adjustment to the last. Here frames carry the
// sender's uncorrected time, and the correction is worked out afresh each period.
// So it cannot drift with the network's delay, and a corrupt one is gone once the
// measurements have been replaced. It never exceeds a period, which also bounds
// the age of a replayed frame that could be taken for new.
type clock struct {
	group  *Group `state:"fixed"`
	offset time.Duration
	setIn  int64 // the period at whose end it was last worked out
	recent [3]sightings
}

// sightings holds how far ahead each sender's clock looked in one period of the
// wall clock. Delay only ever makes it look behind, so the largest is the best.
type sightings struct {
	period int64
	heard  spares.Set
	ahead  []time.Duration
}

func newClock(g *Group) clock {
	c := clock{group: g}
	for i := range c.recent {
		c.recent[i].ahead = make([]time.Duration, g.layout.Processes())
	}
	return c
}

func (c *clock) correction() time.Duration {
	return min(max(c.offset, -c.group.config.Period), c.group.config.Period)
}

// read returns the period by the corrected clock, and how far into it that is.
func (c *clock) read(now time.Time) (period int64, elapsed time.Duration) {
	at, length := now.UnixNano()+int64(c.correction()), int64(c.group.config.Period)
	return at / length, time.Duration(at % length)
}

// when is the inverse of read.
func (c *clock) when(period int64, elapsed time.Duration) time.Time {
	return c.group.StartOf(period).Add(elapsed - c.correction())
}

// observe takes the time on a message, even if that is of no use otherwise.
func (c *clock) observe(now time.Time, from int, sent int64) {
	period := c.group.PeriodAt(now)
	s := &c.recent[uint64(period)%uint64(len(c.recent))]
	if s.period != period {
		s.period, s.heard = period, 0
	}
	if from < 0 || from >= len(s.ahead) || sent <= 0 {
		return
	}
	if ahead := time.Duration(sent - now.UnixNano()); !s.heard.Has(from) || ahead > s.ahead[from] {
		s.ahead[from], s.heard = ahead, s.heard.With(from)
	}
}

// ahead returns how far a process's wall clock is ahead of this one, if it was heard lately.
func (c *clock) ahead(now time.Time, process int) (ahead time.Duration, known bool) {
	period := c.group.PeriodAt(now)
	for i := range c.recent {
		s := &c.recent[i]
		if s.period <= period && s.period > period-int64(len(c.recent)) && s.heard.Has(process) && (!known || s.ahead[process] > ahead) {
			ahead, known = s.ahead[process], true
		}
	}
	return ahead, known
}

// turn reads the clock for a caller that is in period current. At the end of
// that it sets the clock, by each slot's active process or else by another.
func (c *clock) turn(now time.Time, current int64, active func() spares.Set) (period int64, elapsed time.Duration) {
	if period, elapsed = c.read(now); period == current || c.setIn == current {
		return period, elapsed
	}
	c.setIn = current
	layout, preferred := c.group.layout, active()
	var bySlot [MaxSlots]time.Duration
	var slots spares.Set
	for process := range layout.Processes() {
		if ahead, known := c.ahead(now, process); known && (preferred.Has(process) || !slots.Has(layout.SlotOf(process))) {
			bySlot[layout.SlotOf(process)], slots = ahead, slots.With(layout.SlotOf(process))
		}
	}
	offsets := bySlot[:0]
	for slot := range layout.Slots {
		if slots.Has(slot) {
			offsets = append(offsets, bySlot[slot])
		}
	}
	if t := layout.Tolerate; len(offsets) > 2*t {
		slices.Sort(offsets)
		middle := offsets[t]/2 + offsets[len(offsets)-1-t]/2
		// A small offset cannot be told from delay, and does no harm.
		slack := max(c.group.share(2), min(500*time.Microsecond, c.group.share(5)))
		c.offset = middle - min(max(middle, -slack), slack)
	}
	return c.read(now)
}

// ClockOffsets returns how far the wall clock of each process heard lately, this
// one's too, is ahead of the group's time as this replica keeps it.
func (r *Replica) ClockOffsets(now time.Time) map[int]time.Duration {
	offsets := map[int]time.Duration{}
	for process := range r.suspicion {
		if ahead, known := r.clock.ahead(now, process); known {
			offsets[process] = ahead - r.clock.offset
		}
	}
	return offsets
}
