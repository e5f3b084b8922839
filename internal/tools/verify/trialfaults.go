package verify

import (
	"math/rand/v2"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/broadcast"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
)

// chooser makes a trial's choices: every one in turn, or at random.
type chooser struct {
	// inStep has each note take the longest delay, as in a replica's rounds. Otherwise
	// delays and clocks are random too.
	inStep bool
	every  *adversary
	random *rand.Rand
	// faultRate is how often a random chooser misbehaves towards a faulty peer, and a healthy one.
	faultRate [2]float64
}

// choose returns a number below options. Zero is to behave.
func (f chooser) choose(options int, towardsHealthy bool) int {
	if f.every != nil {
		return f.every.Choose(options)
	}
	faultRate := f.faultRate[0]
	if towardsHealthy {
		faultRate = f.faultRate[1]
	}
	if options < 2 || f.random.Float64() >= faultRate {
		return 0
	}
	return 1 + f.random.IntN(options-1)
}

// upTo returns a time from zero to most, and often one of those two.
func (f chooser) upTo(most time.Duration) time.Duration {
	if f.inStep {
		return most
	}
	return [...]time.Duration{0, most, most, time.Duration(f.random.Int64N(int64(most) + 1))}[f.random.IntN(4)]
}

func (t *trial) roundTime() time.Duration { return t.setting.Delay + t.setting.Skew }

func (t *trial) clockError(process int) time.Duration {
	ahead := t.chooser.upTo(t.setting.Skew)
	if t.faulty.Has(process) && t.class.Covers(faultmodel.OffClock) && !t.class.Covers(faultmodel.Wrong|faultmodel.Inconsistent) {
		ahead += [...]time.Duration{0, -1, 1}[t.chooser.choose(3, false)] * t.chooser.upTo(t.setting.Longest())
	}
	return ahead
}

// broadcast sends a note as its sender's class of fault allows.
func (t *trial) broadcast(from int, note broadcast.Note) {
	if t.idle.Has(from) {
		return
	}
	if note.Word != broadcast.Undecided || t.setting.Algorithm == broadcast.EarlyTiming {
		t.broadcasts[from]++
	}
	faulty, late, partial := t.faulty.Has(from), time.Duration(0), t.class.Covers(faultmodel.Inconsistent)
	switch {
	case !faulty:
	case t.stealthy:
		if note.Word == broadcast.Value {
			t.post(delivery{t.now + t.setting.Delay - 1, from, t.chooser.choose(t.members.Len(), true), note})
		}
		if note.Word != broadcast.Undecided || !t.answering.Has(from) {
			return
		}
	case t.class == 0:
		if partial = t.chooser.choose(2, true) == 1; partial {
			t.idle = t.idle.With(from)
		}
	case !partial:
		if t.chooser.choose(2, true) == 1 {
			return
		}
		note, late = t.corrupt(from, note), t.lateness(from)
	}
	for to := range t.runs {
		if t.wants(to, from, note) {
			t.send(delivery{t.now + late, from, to, note}, faulty && partial && !t.stealthy, late > 0)
		}
	}
}

// wants reports whether a note can matter to a receiver, so that the search skips those that cannot.
func (t *trial) wants(to, from int, note broadcast.Note) bool {
	isAnswer := note.Word == broadcast.Undecided && t.setting.Algorithm != broadcast.EarlyTiming
	return to != from && !t.idle.Has(to) && (!isAnswer || to == note.To)
}

// send gives one copy of a broadcast its delay, or loses it.
func (t *trial) send(d delivery, uneven, late bool) {
	healthy, delay := !t.faulty.Has(d.to), t.chooser.upTo(t.setting.Delay-1)
	switch {
	case t.stealthy && d.note.Word == broadcast.Ask:
		delay = 0 // so that the answer is as old as it can be
	case uneven && t.chooser.choose(2, healthy) == 1:
		return
	case uneven && t.class.Covers(faultmodel.Late):
		delay += time.Duration(t.chooser.choose(t.setting.Rounds(), healthy)) * t.chooser.upTo(t.roundTime())
	case late && t.chooser.every != nil && t.chooser.choose(2, healthy) == 1:
		delay = 0 // so that a broadcast can lie across a deadline
	case !healthy && t.chooser.random != nil && t.class.Covers(faultmodel.Inconsistent) && t.chooser.choose(2, false) == 1:
		return // a faulty process may also miss what it is sent
	}
	d.at += delay
	t.post(d)
}

// lateness is by how much a broadcast is late for all alike. The algorithms of two
// rounds assume a bound on that for a relay, and none for the general.
func (t *trial) lateness(from int) time.Duration {
	if !t.class.Covers(faultmodel.Late) {
		return 0
	}
	halves := 2 * t.setting.Rounds()
	if a := t.setting.Algorithm; from != trialGeneral && a.Consistent && !a.Early {
		halves = 2 * broadcast.Theta
	}
	if half := t.chooser.choose(halves+1, true); half > 0 {
		return time.Duration(half-1)*t.roundTime()/2 + t.chooser.upTo(t.roundTime()/2)
	}
	return 0
}

// corrupt changes a value for all alike. Only the general can sign the result.
func (t *trial) corrupt(from int, note broadcast.Note) broadcast.Note {
	if !t.class.Covers(faultmodel.Wrong) || t.chooser.choose(2, true) == 0 {
		return note
	}
	if note.Value = "B"; from == trialGeneral {
		return t.setting.Open(idealNotary(from), from, note.Value)
	}
	return note
}

// collude plays all faulty members as one, with all of their keys. For each value
// and each healthy process, it chooses whether to send that, in which round, and
// with how many signatures. It has no use for healthy relayers' signatures: those
// have sent a shorter chain to everyone already.
func (t *trial) collude() {
	t.idle |= t.faulty
	if t.faulty == 0 {
		return
	}
	values := []string{"B"}
	if t.faulty.Has(trialGeneral) {
		values = letters[:min(t.faulty.Len()+1, 3)]
	}
	for to := range t.runs {
		for _, value := range values {
			if t.idle.Has(to) || to == trialGeneral {
				continue
			}
			if signers := t.chooser.choose(t.faulty.Len()+1, true); signers > 0 {
				t.postChain(to, value, signers)
			}
		}
	}
}

func (t *trial) postChain(to int, value string, signers int) {
	// If the general is healthy, the faulty lack its key, and forge with one of their own.
	var note broadcast.Note
	from := -1
	for process := range t.runs {
		if !t.faulty.Has(process) || signers == 0 {
			continue
		}
		if from < 0 {
			note = t.setting.Open(idealNotary(process), trialGeneral, value)
		}
		if from, signers = process, signers-1; process != trialGeneral {
			note = t.setting.Countersign(idealNotary(process), process, note)
		}
	}
	// The chain arrives in its round, or one too late. From five members up, the latter is only sampled.
	round := len(note.Signatures)
	at := t.chooser.upTo(time.Duration(round)*t.setting.Delay-1) - t.ahead[trialGeneral]
	if t.class.Covers(faultmodel.Late) {
		if t.chooser.random != nil || t.members.Len() < 5 {
			round += t.chooser.choose(2, true)
		}
		at = time.Duration(round-1)*t.roundTime() + t.chooser.upTo(t.roundTime()-1) - t.ahead[to]
	}
	t.post(delivery{at, from, to, note})
}
