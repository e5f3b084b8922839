package mqtt

import (
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/device"
	"github.com/ballast-control/ballast/internal/transport/mqttlink"
)

// rest keeps a switch in its safe position for its minimum time, such as a compressor's min_off.
//
// The replicas see to that for the moves that they ask for. This is for all others: a will,
// the safe value after a hold or a stop, and a move that arrived late. It only ever
// withholds commands, so if the switch has not moved after all, it stays where it is.
//
// A move that was withheld comes later than the replicas think. So both minimum times
// are also counted from the period in which the switch was really sent its position.
type rest struct {
	least, leastOther time.Duration
	// other is the output for the position that is not the safe one.
	other float64
	// movedIn is the start of the period in which it was last sent another position, or zero.
	movedIn time.Time

	// safe says that the switch is known to be in its safe position. It went there, or may
	// have, no later than since, and enforced says that the replicas may not know it.
	safe     bool
	since    time.Time
	enforced bool
	// used says that the switch has ever been out of its safe position, or may have been.
	used bool
	// heardAt is when the safe value was seen on the topic, until the next command shows whether it was asked for.
	heardAt time.Time
	// current is the start of the last period in which the switch was where it should be.
	current time.Time
	// blind says that the safe value may have gone by unseen, at some time after sawUntil.
	blind    bool
	sawUntil time.Time
	// withholding is for the log.
	withholding bool
	// changed is signalled when there is something to save.
	changed chan struct{}
}

func newRest(output controller.Output) *rest {
	if output.Switch == nil {
		return nil
	}
	r := &rest{least: output.Switch.MinOff, leastOther: output.Switch.MinOn, other: output.Max, blind: true}
	if output.Safe == output.Max {
		r.least, r.leastOther, r.other = r.leastOther, r.least, output.Min
	}
	if r.least == 0 && r.leastOther == 0 {
		return nil
	}
	return r
}

func (r *rest) otherPayload(a *config.Actuator) string { return a.Payload(r.other) }

// begin starts the minimum time, unless the switch was safe already.
func (r *rest) begin(at time.Time) {
	if !r.safe {
		r.since, r.enforced = at, true
		signal(r.changed)
	}
}

func (r *rest) hear(safe bool, at time.Time) {
	switch {
	case !safe:
		r.leave(at)
		r.blind = false
	case !r.safe && r.heardAt.IsZero():
		r.heardAt = at
	}
}

// leave notes that the switch is out of its safe position, so that nothing is left to wait for.
func (r *rest) leave(at time.Time) {
	// The other voter's command may be heard before this one has sent the same.
	if r.safe || r.enforced || at.Before(r.movedIn) {
		r.movedIn = at
	}
	if !r.used || r.enforced {
		signal(r.changed)
	}
	r.safe, r.used, r.enforced, r.heardAt = false, true, false, time.Time{}
}

func (r *rest) interrupt(sawUntil time.Time) {
	if !r.blind {
		r.blind, r.sawUntil = true, sawUntil
	}
}

// judgeRest decides, after a start or an interruption, whether the switch may have been
// made safe meanwhile. It is told whether any will has a delay, and whether there was one to take over.
func (s *sink) judgeRest(a *actuator, delayed, takenOver bool, now time.Time) {
	r := a.rest
	if r == nil || !r.blind {
		return
	}
	// A broker that shuts down sends the wills first, which is seen only where the topic can be read.
	waited := delayed && (!a.Will || !a.audit.deaf)
	brief := now.Sub(r.sawUntil) < a.will.delay
	var unmoved bool
	switch lone := s.voters == nil; {
	case lone:
		unmoved = waited && (takenOver || brief)
	case !r.used:
		unmoved = !a.Will || !takenOver // nobody was here before
	default:
		// The other voter may have switched it on and off again, whatever this one last knew.
		if unmoved = waited && takenOver && brief && (a.will.own || !a.Will); !unmoved {
			r.safe = false
		}
	}
	if r.blind = false; !unmoved {
		if !r.used && s.voters != nil {
			r.safe = false
		}
		r.begin(now)
	}
}

// admit reports whether a command may go out.
func (s *sink) admit(a *actuator, c device.Command, safe bool) bool {
	r, now := a.rest, time.Now()
	// If this is the safe value too, it may be only that the other voter was quicker.
	if !r.heardAt.IsZero() && (!safe || r.heardAt.Before(c.Start)) {
		r.begin(r.heardAt)
		r.safe, r.heardAt = true, time.Time{}
	}
	stayed := c.Start.Sub(r.movedIn)
	if safe {
		return r.safe || r.enforced || c.FailSafe || stayed < 0 || stayed >= r.leastOther
	}
	if r.safe && !r.enforced && stayed >= 0 && stayed < r.least {
		return false
	}
	left := r.least - now.Sub(r.since)
	waiting := r.enforced && left > 0
	if waiting && !r.withholding {
		s.log.Warn().Str("topic", a.Topic).Str("for", left.Round(100*time.Millisecond).String()).
			Msg("the switch went to its safe position, or may have; withholding commands for the rest of its minimum time there")
	}
	if r.withholding = waiting; waiting {
		a.last = lastSent{}
	}
	// After a stall, a will may be on its way here still.
	unsure := r.blind || now.Sub(s.answeredAt) > mqttlink.WillSilence
	return !waiting && (!unsure || r.least == 0)
}

// delivered notes that the broker has a command, or that it was not due since the switch has it already.
func (r *rest) delivered(c device.Command, safe bool, period time.Duration, now time.Time) {
	switch timely := c.Start.Sub(r.current) == period; {
	case !safe:
		if r.heardAt.IsZero() { // or a will has overtaken it
			r.leave(c.Start)
		}
	case r.safe:
	case timely && !c.FailSafe:
		r.safe, r.since, r.movedIn, r.heardAt = true, now, c.Start, time.Time{}
	default:
		r.begin(now)
		r.safe, r.heardAt = true, time.Time{}
	}
	r.current = c.Start
}
