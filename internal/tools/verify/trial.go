package verify

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/broadcast"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/spares"
)

// The general of a trial is r1, and its value A. The last process only listens.
const (
	trialGeneral = 0
	trueValue    = "A"
	// trialDelay is the thesis's d, in ticks.
	trialDelay time.Duration = 100
)

// trial is one agreement of package broadcast, on virtual time.
type trial struct {
	setting broadcast.Setting
	class   faultmodel.Class
	chooser chooser
	members spares.Set
	faulty  spares.Set
	// stealthy narrows omissions to those of the thesis's example in section 4.3: a
	// faulty member tells one other the value, and answers all questions or none.
	stealthy    bool
	answering   spares.Set
	membersOnly bool

	runs       []*broadcast.Run
	ahead      []time.Duration // how far each clock is ahead of the true time
	stoppedAt  []time.Duration // by its own clock
	broadcasts []int
	// idle have stopped, crashed, or are played by the adversary alone.
	idle    spares.Set
	now     time.Duration
	pending []delivery
	log     []delivery
	notes   []broadcast.Note
}

type delivery struct {
	at       time.Duration
	from, to int
	note     broadcast.Note
}

// idealNotary cannot be forged, since the adversary is never given a healthy process's.
type idealNotary int

func (n idealNotary) Sign(digest [sha256.Size]byte) string {
	return string(append(digest[:8], byte(n)))
}

func (idealNotary) Verify(signer int, digest [sha256.Size]byte, proof string) bool {
	return proof == idealNotary(signer).Sign(digest)
}

func newTrial(setting broadcast.Setting, class faultmodel.Class, members int) *trial {
	t := &trial{
		setting: setting, class: class, members: spares.Set(1)<<members - 1,
		ahead: make([]time.Duration, members+1), stoppedAt: make([]time.Duration, members+1), broadcasts: make([]int, members+1),
	}
	for process := range members + 1 {
		t.runs = append(t.runs, broadcast.NewRun(&t.setting, idealNotary(process)))
	}
	return t
}

// play runs the agreement to its end.
func (t *trial) play(chooser chooser, faulty spares.Set) {
	t.chooser, t.faulty, t.idle, t.pending, t.log = chooser, faulty, 0, t.pending[:0], t.log[:0]
	if clear(t.broadcasts); !t.owesListener() {
		t.idle = t.idle.With(t.members.Len())
	}
	for process, run := range t.runs {
		run.Start(broadcast.Role{Self: process, General: trialGeneral, Members: t.members}, trueValue)
		t.ahead[process] = t.clockError(process)
	}
	t.now = -t.ahead[trialGeneral]
	if t.class.Covers(faultmodel.Wrong | faultmodel.Inconsistent) {
		t.collude()
	}
	if !t.idle.Has(trialGeneral) {
		t.broadcast(trialGeneral, t.setting.Open(idealNotary(trialGeneral), trialGeneral, trueValue))
		t.settle(trialGeneral)
	}
	// A run that never stops must show as that, and not hang the search.
	for range 10000 {
		if !t.next() {
			return
		}
	}
}

// owesListener reports whether the algorithm promises a listener anything in this trial.
func (t *trial) owesListener() bool {
	return !t.membersOnly && t.chooser.inStep && t.members.Len() > 2*t.setting.Tolerate && (!t.setting.Algorithm.Early || !t.faulty.Has(trialGeneral))
}

// next plays the earliest event. A deadline comes before a note of the same moment.
func (t *trial) next() bool {
	waker, due := -1, time.Duration(0)
	for process, run := range t.runs {
		if at := run.Wake() - t.ahead[process]; !t.idle.Has(process) && (waker < 0 || at < due) {
			waker, due = process, at
		}
	}
	switch {
	case waker < 0:
		return false
	case len(t.pending) > 0 && t.pending[0].at < due:
		d := t.pending[0]
		if t.pending = slices.Delete(t.pending, 0, 1); !t.idle.Has(d.to) {
			t.now, t.log = d.at, append(t.log, d)
			_ = t.runs[d.to].Receive(t.now+t.ahead[d.to], d.from, d.note) // a forgery is refused, as it should be
			t.settle(d.to)
		}
	default:
		t.now = due
		t.runs[waker].Tick(due + t.ahead[waker])
		t.settle(waker)
	}
	return true
}

// settle sends what a process has to say, and notes when it stops.
func (t *trial) settle(process int) {
	t.notes = t.runs[process].Sent(t.notes[:0])
	for _, note := range t.notes {
		t.broadcast(process, note)
	}
	if _, stopped := t.runs[process].Decision(); stopped {
		t.stoppedAt[process], t.idle = t.now+t.ahead[process], t.idle.With(process)
	}
}

func (t *trial) post(d delivery) {
	at, _ := slices.BinarySearchFunc(t.pending, d.at+1, func(other delivery, after time.Duration) int { return cmp.Compare(other.at, after) })
	t.pending = slices.Insert(t.pending, at, d)
}

func (t *trial) name(process int) string {
	if !t.members.Has(process) {
		return "the listener"
	}
	return replica(process)
}

// describe narrates the trial that was played last.
func (t *trial) describe() []string {
	inDelays := func(at time.Duration) string { return fmt.Sprintf("%.2fd", float64(at)/float64(trialDelay)) }
	lines := []string{fmt.Sprintf("r1 is the general, with %s. Faulty: %s. The skew is %s.", trueValue, cmp.Or(replicas(members(t.faulty)), "nobody"), inDelays(t.setting.Skew))}
	for _, d := range t.log {
		if d.note.Word <= broadcast.Default {
			lines = append(lines, fmt.Sprintf("At %s, %s gets %s from %s.", inDelays(d.at), t.name(d.to), cmp.Or(d.note.Value, "the default"), t.name(d.from)))
		}
	}
	for process, run := range t.runs {
		if value, stopped := run.Decision(); stopped && !t.faulty.Has(process) && process != trialGeneral {
			lines = append(lines, fmt.Sprintf("At %s by its clock, %s decides on %s.", inDelays(t.stoppedAt[process]), t.name(process), cmp.Or(value, "the default")))
		}
	}
	return lines
}
