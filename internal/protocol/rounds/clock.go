package rounds

import (
	"slices"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// Clock corrects the wall clock with the fault-tolerant midpoint of Zhao's section
// 3.1: of the slots' offsets, drop the t highest and the t lowest, and take the
// middle of the rest.
//
// The paper adds each round's adjustment to the last. Here frames carry the
// sender's uncorrected time, and the correction is worked out afresh each period.
// So it cannot drift with the network's delay, and a corrupt one is gone once the
// measurements have been replaced. It never exceeds a period, which also bounds
// the age of a replayed frame that could be taken for new.
//
// Delay makes a sender's clock look behind, and never ahead. So a replica believes
// that a peer is ahead if it sees so, and behind only if that peer sees it ahead.
// Equal clocks are then never corrected, however busy the machines are.
type Clock struct {
	schedule *Schedule `state:"fixed"`
	// oneWay is for the voter, which sends no frames, so that no peer can say how its clock looks.
	oneWay bool `state:"fixed"`
	offset time.Duration
	setIn  int64 // the period at whose end it was last worked out
	// steadyPeriods counts those in which the caller has been in step, up to settlingPeriods.
	steadyPeriods uint8
	recent        []samples
}

// settlingPeriods is how long new clocks take to have measured each other.
const settlingPeriods = 5

// samples holds, for one period of the wall clock, the most that each sender's
// clock looked ahead of this one, and by how much it said that this one looks ahead.
type samples struct {
	period        int64
	heard         spares.Set
	ahead, behind []time.Duration
}

// NewClock returns a clock without a correction. It is one-way for a process that only listens.
func NewClock(s *Schedule, oneWay bool) Clock {
	c := Clock{schedule: s, oneWay: oneWay, recent: make([]samples, 2)}
	if oneWay {
		// A sender that is ahead is heard before the listener's period begins, and so more than a period
		// before it ends. If that sample were gone by then, a replaced process would stand in for it.
		c.recent = append(c.recent, samples{})
	}
	for i := range c.recent {
		c.recent[i].ahead, c.recent[i].behind = make([]time.Duration, s.Layout.Processes()), make([]time.Duration, s.Layout.Processes())
	}
	return c
}

func (c *Clock) correction() time.Duration {
	return min(max(c.offset, -c.schedule.Period), c.schedule.Period)
}

// Read returns the period by the corrected clock, and how far into it that is.
func (c *Clock) Read(now time.Time) (period int64, elapsed time.Duration) {
	at, length := now.UnixNano()+int64(c.correction()), int64(c.schedule.Period)
	return at / length, time.Duration(at % length)
}

// When is the inverse of Read.
func (c *Clock) When(period int64, elapsed time.Duration) time.Time {
	return c.schedule.StartOf(period).Add(elapsed - c.correction())
}

// Observe takes a sample from a message, even one that is of no use otherwise: when it
// was sent, and by how much its sender sees this clock ahead.
func (c *Clock) Observe(now time.Time, from int, sent int64, lead time.Duration) {
	period := c.schedule.PeriodAt(now)
	for i := range c.recent {
		if c.recent[i].period > period { // corrupt, or from before a step
			c.recent[i].period = 0
		}
	}
	s := &c.recent[uint64(period)%uint64(len(c.recent))]
	if s.period != period {
		s.period, s.heard = period, 0
	}
	if from < 0 || from >= len(s.ahead) || sent <= 0 {
		return
	}
	ahead := time.Duration(sent - now.UnixNano())
	if !s.heard.Has(from) {
		s.ahead[from], s.behind[from], s.heard = ahead, lead, s.heard.With(from)
	}
	s.ahead[from], s.behind[from] = max(s.ahead[from], ahead), max(s.behind[from], lead)
}

// sampled returns the largest recent samples of a process, if it was heard lately.
func (c *Clock) sampled(now time.Time, process int) (ahead, behind time.Duration, known bool) {
	period := c.schedule.PeriodAt(now)
	for i := range c.recent {
		if s := &c.recent[i]; s.period <= period && s.period > period-int64(len(c.recent)) && s.heard.Has(process) {
			if !known {
				ahead = s.ahead[process]
			}
			ahead, behind, known = max(ahead, s.ahead[process]), max(behind, s.behind[process]), true
		}
	}
	return ahead, behind, known
}

// ahead returns how far a process's wall clock is ahead of this one: of the offsets
// that fit the samples, the nearest to zero. A one-way clock has to guess at the delay.
func (c *Clock) ahead(now time.Time, process int) (time.Duration, bool) {
	ahead, behind, known := c.sampled(now, process)
	switch {
	case ahead > 0:
		return ahead, known
	case c.oneWay:
		return min(ahead+c.schedule.Share(voterSlack), 0), known
	default:
		return max(ahead, -behind), known
	}
}

// Leads returns by how much each process's clock looks ahead, encoded for them to be told.
func (c *Clock) Leads(now time.Time) string {
	leads := make([]time.Duration, 0, spares.MaxProcesses)
	for process := range c.schedule.Layout.Processes() {
		ahead, _, _ := c.sampled(now, process)
		leads = append(leads, max(ahead, 0))
	}
	return wire.Leads(leads)
}

// Turn reads the clock for a caller that is in period current. If that period is over,
// it first works out a new correction, from each slot's active process or else another.
//
// The group's time moves when a process comes or goes, and some notice that a period before
// others. So a caller that has been in step with the group for a while follows it by small steps.
// That time lies among the clocks, and moves by at most half a period. A correction that does not is corrupt.
func (c *Clock) Turn(now time.Time, current int64, active func() spares.Set, inStep bool) (period int64, elapsed time.Duration) {
	if period, elapsed = c.Read(now); period == current || c.setIn == current {
		return period, elapsed
	}
	if c.setIn, c.steadyPeriods = current, min(c.steadyPeriods, settlingPeriods-1)+1; !inStep {
		c.steadyPeriods = 0
	}
	layout := c.schedule.Layout
	bySlot, slots := c.bySlot(now, active())
	offsets := bySlot[:0]
	for slot := range layout.Slots {
		if slots.Has(slot) {
			offsets = append(offsets, bySlot[slot])
		}
	}
	// With t of 2t+1 slots down, this clock stands in for theirs.
	for len(offsets) >= layout.Quorum() && len(offsets) <= 2*layout.Tolerate {
		offsets = append(offsets, 0)
	}
	if t := layout.Tolerate; len(offsets) > 2*t {
		slices.Sort(offsets)
		from, step := min(max(c.correction(), min(offsets[0], 0)), max(offsets[len(offsets)-1], 0)), c.schedule.Share(slew)
		c.offset = offsets[t]/2 + offsets[len(offsets)-1-t]/2
		if c.steadyPeriods == settlingPeriods && (c.offset-from).Abs() <= c.schedule.Period/2+step {
			c.offset = min(max(c.offset, from-step), from+step)
		}
	}
	return c.Read(now)
}

// bySlot returns how far ahead each slot's clock is, and the slots that were heard. That is the
// clock of the active process, unless those are unknown, or too many are wrong to be outvoted.
func (c *Clock) bySlot(now time.Time, active spares.Set) (bySlot [spares.MaxProcesses]time.Duration, slots spares.Set) {
	layout := c.schedule.Layout
	var byProcess [spares.MaxProcesses]time.Duration
	var heard, far spares.Set
	for process := range layout.Processes() {
		var known bool
		if byProcess[process], known = c.ahead(now, process); known {
			if heard = heard.With(process); byProcess[process].Abs() > 2*c.schedule.Period {
				far = far.With(process)
			}
		}
	}
	if active == 0 || (active&far).Len() > layout.Tolerate {
		active = heard &^ far
	}
	var settled spares.Set
	for process := range layout.Processes() {
		if slot := layout.SlotOf(process); heard.Has(process) && (!slots.Has(slot) || active.Has(process) && !settled.Has(slot)) {
			if bySlot[slot], slots = byProcess[process], slots.With(slot); active.Has(process) {
				settled = settled.With(slot)
			}
		}
	}
	return bySlot, slots
}

// Offsets returns how far the wall clock of each process heard lately is ahead of the corrected clock.
func (c *Clock) Offsets(now time.Time) map[int]time.Duration {
	offsets := map[int]time.Duration{}
	for process := range c.schedule.Layout.Processes() {
		if ahead, known := c.ahead(now, process); known {
			offsets[process] = ahead - c.offset
		}
	}
	return offsets
}
