package broadcast

import (
	"time"

	"github.com/ballast-control/ballast/spares"
)

// step is what has come with one number i.
type step struct {
	value                bool // msg(V, i)
	undecided, defaulted spares.Set
	// failed is the size of the set F that was worked out when step i ended.
	failed int
}

// at returns a step, or a blank for a number that no healthy process uses.
func (r *Run) at(i int) *step {
	if i < 0 || i >= len(r.steps) {
		return &step{}
	}
	return &r.steps[i]
}

// heeds reports whether a note of step i counts. A listener ignores the general's own,
// which may have been sent to it alone.
func (r *Run) heeds(i int) bool { return i > 0 || !r.listening() }

// peers is the thesis's P.
func (r *Run) peers() spares.Set { return r.role.Members &^ spares.Set(0).With(r.role.Self) }

// hearOrAnswer is block 1 of figure 4.1.
func (r *Run) hearOrAnswer(_ time.Duration, from int, note Note) error {
	switch {
	case note.Word == Ask:
		r.send(Note{Word: Undecided, Step: note.Step + 1, To: from})
	case note.Word == Undecided:
		if s := r.at(note.Step); note.To == r.role.Self {
			s.undecided = s.undecided.With(from)
		}
	case r.heeds(note.Step):
		r.decide(note.Value)
		if note.Step < r.setting.Tolerate {
			r.send(Note{Word: note.Word, Step: note.Step + 1, Value: note.Value})
		}
	}
	return nil
}

// countCrashed is blocks 2 and 3 of figure 4.1. A crashed process stays so, and if
// no more have crashed in two steps, none is left that could bring the value.
func (r *Run) countCrashed() { r.countSilent(true) }

// countOmitting is section 4.4, which stops early only when too few processes have
// been silent to have withheld the value for so many steps.
func (r *Run) countOmitting() { r.countSilent(false) }

func (r *Run) countSilent(permanent bool) {
	i, t := r.step, r.setting.Tolerate
	failed := 1 // the general
	if i >= 3 {
		failed = (r.peers() &^ r.at(i-1).undecided).Len()
	}
	r.at(i).failed = failed
	switch {
	case i > t:
		r.decide("")
	case i >= 3 && !r.listening() && (failed <= i-2 || permanent && failed == r.at(i-2).failed):
		r.decide("")
		r.send(Note{Word: Default, Step: i})
	case i <= t-2:
		r.send(Note{Word: Ask, Step: i})
	}
	r.step++
}

// hearIfTimely collects the sets M of figure 4.2.
func (r *Run) hearIfTimely(now time.Duration, from int, note Note) error {
	if s := r.setting; now < s.EndOf(note.Step)-s.Skew || now >= s.EndOf(note.Step+1) {
		return nil
	}
	return r.hearWhenever(now, from, note)
}

// hearWhenever is the receive-buffer of figure 4.3.
func (r *Run) hearWhenever(_ time.Duration, from int, note Note) error {
	switch s := r.at(note.Step); note.Word {
	case Value:
		s.value, r.value = true, note.Value
	case Default:
		s.defaulted = s.defaulted.With(from)
	case Undecided:
		s.undecided = s.undecided.With(from)
	}
	return nil
}

// takeValue is the first block of figures 4.2 and 4.3, and reports whether it decided.
func (r *Run) takeValue() bool {
	if i := r.step; r.at(i-1).value && r.heeds(i-1) {
		if r.decide(r.value); i <= r.setting.Tolerate {
			r.send(Note{Step: i, Value: r.value})
		}
	}
	return r.stopped
}

// countUntimely is the cycle of figure 4.2.
func (r *Run) countUntimely() {
	i, t := r.step, r.setting.Tolerate
	failed := r.peers() &^ r.at(i-1).undecided
	for _, s := range r.steps[:min(max(i, 0), len(r.steps))] {
		failed &^= s.defaulted
	}
	word := Undecided
	switch {
	case r.takeValue():
		return
	case i > t || (i >= 2 && failed.Len() < i):
		r.decide("")
		word = Default
	}
	if i < t {
		r.send(Note{Word: word, Step: i})
	}
	r.step++
}

// awaitLate is the cycle of figure 4.3. A value that reached anyone in time in the last step
// has by now reached all, even if late. So if none has arrived here, none ever will.
func (r *Run) awaitLate() {
	if i := r.step; !r.takeValue() && (i > r.setting.Tolerate || (i >= 2 && !r.at(i-2).value)) {
		r.decide("")
	}
	r.step++
}
