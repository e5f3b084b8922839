package controller

import (
	"time"

	"github.com/ballast-control/ballast/internal/protocol/broadcast"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// convoy runs the agreements on all generals' values in step, with one frame from
// each process in a round.
//
// The algorithms go by the clock, while a round here ends as soon as its frames are
// in. So they are given a logical time, in which each round takes the longest delay
// and the clocks agree. A frame that misses its round is an omission.
type convoy struct {
	replica *Replica           `state:"fixed"`
	setting *broadcast.Setting `state:"fixed"`
	runs    []*broadcast.Run   // by general
	// members are the generals and relayers, and done those that have sent their last frame.
	members, done spares.Set
	// direct holds each process's own value, as received.
	direct []string
	frame  wire.Notes
}

const logicalDelay = time.Second

func newConvoy(r *Replica) convoy {
	g := r.group
	c := convoy{
		replica: r, direct: make([]string, g.layout.Processes()),
		setting: &broadcast.Setting{Algorithm: g.plan.Runs, Tolerate: g.layout.Tolerate, Delay: logicalDelay},
	}
	for range c.direct {
		c.runs = append(c.runs, broadcast.NewRun(c.setting, &r.notary))
	}
	return c
}

// open begins an agreement. A process that is no member sends its value too, to be
// judged by it, and then only listens.
func (c *convoy) open(members spares.Set, value, leads string) {
	r := c.replica
	r.notary.Period, r.notary.First = r.period, Kind(r.round)
	c.members, c.done = members, 0
	clear(c.direct)
	for general, run := range c.runs {
		run.Start(broadcast.Role{Self: r.self, General: general, Members: members}, value)
	}
	c.frame = wire.Notes{Leads: leads, Last: !members.Has(r.self), Notes: append(c.frame.Notes[:0], c.setting.Open(&r.notary, r.self, value))}
	r.broadcast(c.frame.Encode())
}

// hear closes a round and sends what follows from it. It returns the processes
// whose frames made sense, and whether every run has stopped.
func (c *convoy) hear(round int, heard spares.Set, bodies []string, legal func(value string) bool) (whole spares.Set, over bool) {
	r, step := c.replica, round%c.setting.Rounds()+1
	if box := r.inbox.of(r.period); c.setting.Algorithm == broadcast.EarlyOverload && step > 1 {
		// This one algorithm learns from a frame that it came late.
		r.decodeAll(box.heard[round-1]&box.absent[round-1], func(from int) bool { return c.take(step, from, box.bodies[round-1][from], legal) })
	}
	whole = r.decodeAll(heard, func(from int) bool {
		return c.take(step, from, bodies[from], legal) && (step > 1 || c.takeDirect(from))
	})
	c.frame = wire.Notes{Last: true, Notes: c.frame.Notes[:0]}
	for general, run := range c.runs {
		if c.members.Has(general) {
			run.Tick(c.setting.EndOf(step))
			_, stopped := run.Decision()
			c.frame.Last, c.frame.Notes = c.frame.Last && stopped, run.Sent(c.frame.Notes)
		}
	}
	if step == c.setting.Rounds() {
		return whole, true
	}
	if c.members.Has(r.self) {
		r.broadcast(c.frame.Encode())
	}
	return whole, c.frame.Last
}

// take hands a frame's notes to the runs. It stops at a false signature, so that
// a liar cannot have it check many, and at a chain that is out of step, which would
// keep a member from adding the signature that the listeners need.
func (c *convoy) take(step, from int, body string, legal func(string) bool) bool {
	if !c.frame.Decode(body, c.replica.group.mostNotes()) {
		return false
	}
	now, values := c.setting.EndOf(step)-1, 0
	for _, note := range c.frame.Notes {
		if note.General >= len(c.runs) || !c.setting.Algorithm.Early && len(note.Signatures) != step {
			return false
		}
		if note.Word == broadcast.Value || note.Value != "" {
			if values++; note.Word != broadcast.Value || values > 2*len(c.runs) || !legal(note.Value) {
				return false
			}
		}
		if from != c.replica.self && c.members.Has(note.General) && c.runs[note.General].Receive(now, from, note) != nil {
			return false
		}
	}
	if c.frame.Last {
		c.done = c.done.With(from)
	}
	return true
}

// takeDirect keeps the sender's own value, from the frame that was just taken.
func (c *convoy) takeDirect(from int) bool {
	if notes := c.frame.Notes; len(notes) == 1 && notes[0].General == from {
		c.direct[from] = notes[0].Value
	}
	return c.direct[from] != ""
}

// decision returns a member's agreed value, or "".
func (c *convoy) decision(general int) string {
	if value, _ := c.runs[general].Decision(); c.members.Has(general) {
		return value
	}
	return ""
}

// twoFaced returns the generals in whose name two values have come.
func (c *convoy) twoFaced() (generals spares.Set) {
	for general, run := range c.runs {
		if run.TwoFaced() {
			generals = generals.With(general)
		}
	}
	return generals
}
