package agreement

import (
	"time"

	"github.com/ballast-control/ballast/internal/protocol/broadcast"
	"github.com/ballast-control/ballast/internal/protocol/rounds"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// batch runs the agreements on all generals' values in step, with one frame from
// each process in a round.
//
// The algorithms go by the clock, while a round here ends as soon as its frames are
// in. So they are given a logical time, in which each round takes the longest delay
// and the clocks agree. A frame that misses its round is an omission.
type batch struct {
	environment `state:"fixed"`
	setting     *broadcast.Setting `state:"fixed"`
	runs        []*broadcast.Run   // by general
	// members are the generals and relayers, and done those that have sent their last frame.
	members, done spares.Set
	// direct holds each process's own value, as received.
	direct []string
	frame  wire.Notes
}

const logicalDelay = time.Second

// mostNotes bounds a frame: for each general, two values or an answer to each peer.
func mostNotes(layout *spares.Layout) int { return layout.Processes() * (layout.Processes() + 1) }

func newBatch(e environment) batch {
	b := batch{
		environment: e, direct: make([]string, e.config.Layout.Processes()),
		setting: &broadcast.Setting{Algorithm: e.config.Plan.Runs, Tolerate: e.config.Layout.Tolerate, Delay: logicalDelay},
	}
	for range b.direct {
		b.runs = append(b.runs, broadcast.NewRun(b.setting, e.notary))
	}
	return b
}

// open begins an agreement. A process that is no member sends its value too, to be
// judged by it, and then only listens.
func (b *batch) open(members spares.Set, value, leads string) {
	b.notary.Period, b.notary.First = b.rounds.Period(), wire.Kind(b.rounds.Round())
	b.members, b.done = members, 0
	clear(b.direct)
	for general, run := range b.runs {
		run.Start(broadcast.Role{Self: b.self, General: general, Members: members}, value)
	}
	b.frame = wire.Notes{Leads: leads, Last: !members.Has(b.self), Notes: append(b.frame.Notes[:0], b.setting.Open(b.notary, b.self, value))}
	b.rounds.Broadcast(b.frame.Encode())
}

// hear closes a round and sends what follows from it. It returns the processes
// whose frames made sense, and whether every run has stopped.
func (b *batch) hear(c rounds.Closed, legal func(value string) bool) (whole spares.Set, over bool) {
	step := c.Round%b.setting.Rounds() + 1
	if box := b.rounds.Mail(); b.setting.Algorithm == broadcast.EarlyOverload && step > 1 {
		// This one algorithm also needs the frames that missed the round before.
		b.rounds.Decode(box.Heard[c.Round-1]&box.Absent[c.Round-1], func(from int) bool { return b.take(step, from, box.Bodies[c.Round-1][from], legal) })
	}
	whole = b.rounds.Decode(c.Heard, func(from int) bool {
		return b.take(step, from, c.Bodies[from], legal) && (step > 1 || b.takeDirect(from))
	})
	b.frame = wire.Notes{Last: true, Notes: b.frame.Notes[:0]}
	for general, run := range b.runs {
		if b.members.Has(general) {
			run.Tick(b.setting.EndOf(step))
			_, stopped := run.Decision()
			b.frame.Last, b.frame.Notes = b.frame.Last && stopped, run.Sent(b.frame.Notes)
		}
	}
	if step == b.setting.Rounds() {
		return whole, true
	}
	if b.members.Has(b.self) {
		b.rounds.Broadcast(b.frame.Encode())
	}
	return whole, b.frame.Last
}

// take hands a frame's notes to the runs. It stops at a false signature, so that
// a liar cannot have it check many, and at a chain that is out of step, which would
// keep a member from adding the signature that the listeners need.
func (b *batch) take(step, from int, body string, legal func(string) bool) bool {
	if !b.frame.Decode(body, mostNotes(b.config.Layout)) {
		return false
	}
	now, values := b.setting.EndOf(step)-1, 0
	for _, note := range b.frame.Notes {
		if note.General >= len(b.runs) || !b.setting.Algorithm.Early && len(note.Signatures) != step {
			return false
		}
		if note.Word == broadcast.Value || note.Value != "" {
			if values++; note.Word != broadcast.Value || values > 2*len(b.runs) || !legal(note.Value) {
				return false
			}
		}
		if from != b.self && b.members.Has(note.General) && b.runs[note.General].Receive(now, from, note) != nil {
			return false
		}
	}
	if b.frame.Last {
		b.done = b.done.With(from)
	}
	return true
}

// takeDirect keeps the sender's own value, from the frame that was just taken.
func (b *batch) takeDirect(from int) bool {
	if notes := b.frame.Notes; len(notes) == 1 && notes[0].General == from {
		b.direct[from] = notes[0].Value
	}
	return b.direct[from] != ""
}

// decision returns a member's agreed value, or "".
func (b *batch) decision(general int) string {
	if value, _ := b.runs[general].Decision(); b.members.Has(general) {
		return value
	}
	return ""
}

// equivocators returns the generals from whom two different values have come.
func (b *batch) equivocators() (generals spares.Set) {
	for general, run := range b.runs {
		if run.Equivocated() {
			generals = generals.With(general)
		}
	}
	return generals
}
