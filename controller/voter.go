package controller

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/rounds"
	"github.com/ballast-control/ballast/internal/protocol/seal"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// Voter turns the replicas' commands into one for each actuator. It is trusted,
// so it is small, and two may run side by side.
//
// The caller passes on authenticated commands, then calls Advance, and calls it
// again no later than Wake. After a decision it sends the replicas any Announcement.
// A Voter is not safe for concurrent use.
type Voter struct {
	group  *Group `state:"fixed"`
	seal   seal.Seal
	inbox  rounds.Inbox
	clock  rounds.Clock
	period int64
	// active are the processes with a vote, and membership is that of the same roster.
	// The voter learns both from the commands.
	active     spares.Set
	membership spares.Seats
	// followedIn is the last period in which it did, or else that of its start.
	followedIn int64
	// remembered is what active was before a fresh start, until it has been learnt again.
	remembered spares.Set
	// controlled is the last period with a command under control, for each output.
	controlled []int64
	// sent is the last output under control, for each output, or NaN.
	sent []float64
	// voted and overdue are the last periods that got a vote, and that had none
	// at the deadline.
	voted, overdue int64
	ballots        []wire.Command // by process
	decision       Decision
	// corrupted is set from a fresh start until Corrupted has reported it.
	corrupted seal.Flag
}

// Basis says how the voter came to a decision.
type Basis uint8

const (
	// Unanimous is the command that t+1 slots sent alike, of which one is healthy. Others may differ.
	Unanimous Basis = iota
	// Median is that of at least 2t+1 differing commands, at the deadline.
	Median
	// NoQuorum has no command to go by. Each loop is Holding or Safe.
	NoQuorum
)

// Decision is the voter's result for a period. One with NoQuorum may be followed
// by another, if the commands still come within the period.
type Decision struct {
	Period int64
	// Took is the time from the period's start to the decision.
	Took  time.Duration
	Basis Basis
	// Modes and Outputs are by loop, and go on as [Group.Outputs] does. A loop that is
	// Holding for want of a quorum has no output: the actuator keeps what it has.
	Modes   []Mode
	Outputs []float64
	// Withheld lists the loops that have no output in spite of a vote: the replicas are
	// holding, and do not know what the actuator has.
	Withheld []int `json:",omitempty"`
	// Resend lists the loops whose devices have not followed. Their outputs are to be sent even if unchanged.
	Resend []int `json:",omitempty"`
}

// Commands reports whether the decision has an output for a loop.
func (d *Decision) Commands(loop int) bool {
	_, withheld := slices.BinarySearch(d.Withheld, loop)
	return d.Modes[loop] == Safe || d.Basis != NoQuorum && !withheld
}

// Clone returns a copy that outlasts the voter's next call.
func (d *Decision) Clone() *Decision {
	clone := *d
	clone.Modes, clone.Outputs, clone.Withheld = slices.Clone(d.Modes), slices.Clone(d.Outputs), slices.Clone(d.Withheld)
	clone.Resend = slices.Clone(d.Resend)
	return &clone
}

// NewVoter returns a voter that starts at the given time. It leaves the actuators
// alone for their hold time, as another voter or a group may be driving them.
func (g *Group) NewVoter(now time.Time) *Voter {
	v := &Voter{group: g}
	v.blank(now)
	return v
}

// blank empties the memory.
func (v *Voter) blank(now time.Time) {
	g := v.group
	*v = Voter{
		group:    g,
		clock:    rounds.NewClock(&g.schedule, true),
		inbox:    rounds.NewInbox(1, g.layout.Processes()),
		ballots:  make([]wire.Command, g.layout.Processes()),
		decision: Decision{Modes: make([]Mode, len(g.outputs)), Outputs: make([]float64, len(g.outputs))},
		overdue:  g.PeriodAt(now), // this period's commands may have gone by
	}
	v.followedIn = v.overdue
	v.controlled = slices.Repeat([]int64{g.PeriodAt(now)}, len(g.outputs))
	v.sent = slices.Repeat([]float64{math.NaN()}, len(g.outputs))
	v.seal = seal.New(v.checksum)
}

// checksum sums up what decides who has a vote, and when an actuator goes safe.
func (v *Voter) checksum() uint64 {
	sum := seal.Mix(uint64(wire.Checksum(string(v.membership))), uint64(v.active))
	sum = seal.Mix(sum, uint64(v.remembered))
	for _, period := range v.controlled {
		sum = seal.Mix(sum, uint64(period))
	}
	return seal.Mix(seal.Mix(sum, uint64(v.voted)), uint64(v.overdue))
}

// verify has a voter that was corrupted start afresh, so that it leaves the actuators alone.
func (v *Voter) verify(now time.Time) {
	if !v.seal.Intact() {
		v.blank(now)
		v.corrupted = seal.Raised
	}
}

// Corrupted reports, once each time, that the voter found its memory overwritten and started afresh.
func (v *Voter) Corrupted() bool { return v.corrupted.Lower() }

// Receive takes a command, or says why it was dropped.
func (v *Voter) Receive(now time.Time, m Message) error {
	v.verify(now)
	if m.Kind != KindCommand || m.From < 0 || m.From >= len(v.ballots) || !v.decode(&v.ballots[m.From], m.Body) {
		return ErrUnexpected
	}
	v.clock.Observe(now, m.From, m.Sent, 0)
	period, _ := v.clock.Read(now)
	return v.inbox.Put(period, 0, m)
}

func (v *Voter) decode(c *wire.Command, body string) bool {
	return c.Decode(body) && len(c.Outputs) == len(v.group.outputs) && v.legal(c.Active) &&
		!slices.ContainsFunc(c.Outputs, func(x float64) bool { return !finite(x) }) &&
		!slices.ContainsFunc(c.Modes, func(mode byte) bool { return mode&^resend > withheld })
}

// Wake returns when Advance is next due, if no command comes first.
func (v *Voter) Wake(now time.Time) time.Time {
	period, elapsed := v.clock.Read(now)
	if deadline := v.group.Deadline(KindCommand); v.voted != period && elapsed < deadline {
		return v.clock.When(period, deadline)
	}
	return v.clock.When(period+1, 0)
}

// Advance returns a decision if one is due, or nil. It is valid until the next call.
func (v *Voter) Advance(now time.Time) *Decision {
	v.verify(now)
	defer v.seal.Set()
	period, elapsed := v.clock.Turn(now, v.period, func() spares.Set { return cmp.Or(v.active, v.remembered) }, v.voted == v.period)
	if v.period = period; v.voted > period || v.overdue > period {
		v.voted, v.overdue = 0, 0
	}
	if v.voted == period {
		return nil
	}
	v.decision.Took = elapsed
	late := elapsed >= v.group.Deadline(KindCommand)
	box := v.inbox.Of(period)
	var cast spares.Set
	for process, body := range box.Bodies[0] {
		if box.Heard[0].Has(process) && v.decode(&v.ballots[process], body) {
			cast = cast.With(process)
		}
	}
	v.learnRoster(cast, late)
	cast &= v.active
	t := v.group.layout.Tolerate
	switch same := v.largest(cast, func(a, b int) bool { return box.Bodies[0][a] == box.Bodies[0][b] }); {
	case same.Len() > t:
		v.voted = period
		return v.decide(period, Unanimous, same)
	case late && cast.Len() > 2*t:
		v.voted = period
		return v.decide(period, Median, cast)
	case late && v.overdue != period:
		v.overdue = period
		return v.decide(period, NoQuorum, 0)
	}
	return nil
}

// largest returns the class of alike processes that spans the most slots.
func (v *Voter) largest(among spares.Set, alike func(a, b int) bool) (best spares.Set) {
	layout := v.group.layout
	for first := range v.ballots {
		if !among.Has(first) {
			continue
		}
		var class spares.Set
		for other := first; other < len(v.ballots); other++ {
			if among.Has(other) && alike(first, other) {
				class = class.With(other)
			}
		}
		if among &^= class; layout.SlotsOf(class).Len() > layout.SlotsOf(best).Len() {
			best = class
		}
	}
	return best
}

// decide takes each loop's median over the given ballots. The hold runs from the
// last command under control, so the replicas' hold and the voter's do not add up. It is the
// last that was voted, since the replicas may have computed later ones that never were.
func (v *Voter) decide(period int64, basis Basis, ballots spares.Set) *Decision {
	d := &v.decision
	d.Period, d.Basis, d.Withheld, d.Resend = period, basis, d.Withheld[:0], d.Resend[:0]
	for i := range v.group.outputs {
		limits := &v.group.outputs[i]
		mode, output := Holding, limits.Safe
		if ballots != 0 {
			var commanded bool
			// The replicas may be holding an output that was never voted. A switch keeps cycling.
			if mode, output, commanded = v.median(i, ballots); !commanded || mode == Holding && limits.Switch == nil && output != v.sent[i] {
				d.Withheld = append(d.Withheld, i)
			} else if mode <= Manual {
				v.sent[i] = output
			}
			if v.askResend(i, ballots) {
				d.Resend = append(d.Resend, i)
			}
		}
		if mode <= Manual || v.controlled[i] > period {
			v.controlled[i] = period
		}
		if mode >= Safe || (mode == Holding && v.controlled[i] <= period-int64(limits.Hold/v.group.config.Period)) {
			mode, output, v.controlled[i] = max(mode, Safe), limits.Safe, 0
		} else if output != limits.Safe {
			output = clamp(output, limits.Min, limits.Max)
		}
		d.Modes[i], d.Outputs[i] = mode, output
	}
	return d
}

// askResend reports whether more than t of the ballots ask for a loop's output to be sent again.
func (v *Voter) askResend(loop int, ballots spares.Set) bool {
	asking := 0
	for process := range v.ballots {
		if ballots.Has(process) && v.ballots[process].Modes[loop]&resend != 0 {
			asking++
		}
	}
	return asking > v.group.layout.Tolerate
}

func (v *Voter) median(loop int, ballots spares.Set) (mode Mode, output float64, commanded bool) {
	rank := func(mode byte) int {
		return slices.Index([]byte{byte(Auto), byte(Manual), byte(Holding), withheld, byte(Safe), byte(Tripped)}, mode)
	}
	var modeBuffer [MaxSlots]byte
	var outputBuffer [MaxSlots]float64
	modes, outputs := modeBuffer[:0], outputBuffer[:0]
	for process := range v.ballots {
		if ballots.Has(process) {
			modes, outputs = append(modes, v.ballots[process].Modes[loop]&^resend), append(outputs, v.ballots[process].Outputs[loop])
		}
	}
	slices.SortFunc(modes, func(a, b byte) int { return rank(a) - rank(b) })
	slices.Sort(outputs)
	middle := (len(outputs) - 1) / 2
	if modes[middle] == withheld {
		return Holding, outputs[middle], false
	}
	return Mode(modes[middle]), outputs[middle], true
}
