// Package broadcast holds the agreement algorithms of Ezhilchelvan's thesis: the generic
// one of chapter 3, with each row of its table 3.1, and the four of chapter 4 that
// stop early.
//
// With at most t faulty members, each within the algorithm's class of fault, it
// promises that every healthy member stops by [Setting.Longest], that all decide
// alike, and that they decide a healthy general's own value.
//
// A [Run] is one process's part in the agreement on one general's value. The caller
// moves the notes, says truly who sent each, and calls Tick when Wake says. Times
// are by the process's own clock, and count from when the general is due to send.
package broadcast

import (
	"errors"
	"time"

	"github.com/ballast-control/ballast/spares"
)

// Word is what a note says.
type Word uint8

// The words. The last three are for stopping early.
const (
	Value     Word = iota // V
	Default               // the general has failed
	Ask                   // '?'
	Undecided             // 'X', the answer
)

// Note is one message.
type Note struct {
	General int
	Word    Word
	// Step is the i of chapter 4, and To whom an answer is for.
	Step, To int
	Value    string
	// Signatures are the general's, and then each relayer's.
	Signatures []Signature
}

// ErrForged is for a note that no healthy process would have sent.
var ErrForged = errors.New("note with a false signature")

// Setting is what all processes have in common.
type Setting struct {
	Algorithm *Algorithm
	// Tolerate is the thesis's f, Delay its d and Skew its e.
	Tolerate    int
	Delay, Skew time.Duration
}

// Role places a process in one agreement. One that is no member listens: it sends
// nothing, and counts as no fault. If at least 2t+1 members go round by round, it
// decides as they do; an algorithm that stops early promises it only a healthy
// general's value.
type Role struct {
	Self, General int
	Members       spares.Set
}

// Run is a state machine. Start writes all of it, so nothing outlasts one agreement.
type Run struct {
	setting *Setting `state:"fixed"`
	notary  Notary   `state:"fixed"`
	role    Role

	out      []Note
	decision string
	stopped  bool

	bag []entry // for the generic algorithm

	// For those that stop early.
	step  int // the next to end
	steps []step
	value string
}

// NewRun returns a run that has yet to start. Only a signed algorithm needs the notary.
func NewRun(setting *Setting, notary Notary) *Run {
	return &Run{setting: setting, notary: notary, steps: make([]step, setting.Tolerate+2)}
}

// Start begins an agreement. The general gives its value, and sends what Open returns.
func (r *Run) Start(role Role, value string) {
	clear(r.steps)
	*r = Run{setting: r.setting, notary: r.notary, role: role, out: r.out[:0], bag: r.bag[:0], step: 1, steps: r.steps}
	if role.Self == role.General {
		r.decide(value)
	}
}

// Open returns the note with which a general sends its value, which is not "".
func (s *Setting) Open(notary Notary, general int, value string) Note {
	note := Note{General: general, Value: value}
	if !s.Algorithm.Early {
		return s.Countersign(notary, general, note)
	}
	return note
}

// Receive takes a note about this run's general.
func (r *Run) Receive(now time.Duration, from int, note Note) error {
	if r.stopped || !r.role.Members.Has(from) || (note.Word == Value && note.Value == "") {
		return nil
	}
	return r.setting.Algorithm.receive(r, now, from, note)
}

// Wake returns when Tick is next due, unless the run has stopped.
func (r *Run) Wake() time.Duration {
	if s := r.setting; s.Algorithm.Early {
		return s.Algorithm.endOf(s, r.step)
	}
	return r.setting.Longest()
}

// Tick does the one thing that is due, if any.
func (r *Run) Tick(now time.Duration) {
	if !r.stopped && now >= r.Wake() {
		r.setting.Algorithm.tick(r)
	}
}

// Sent appends the notes that are to go to everyone, and forgets them.
func (r *Run) Sent(into []Note) []Note {
	into, r.out = append(into, r.out...), r.out[:0]
	return into
}

// Decision returns the general's value, or "" for the default, once the run has stopped.
func (r *Run) Decision() (value string, stopped bool) { return r.decision, r.stopped }

func (r *Run) decide(value string) { r.decision, r.stopped = value, true }

func (r *Run) listening() bool { return !r.role.Members.Has(r.role.Self) }

func (r *Run) send(note Note) {
	if note.General = r.role.General; !r.listening() {
		r.out = append(r.out, note)
	}
}
