package controller

import "math"

// Cause says why an interlock or a runaway check has tripped.
type Cause uint8

// The causes.
const (
	// InDoubt is a latch that may have been set: its state was corrupt, or lost.
	InDoubt Cause = iota + 1
	// ConditionMet and NoValue are an interlock's.
	ConditionMet
	NoValue
	// NoResponse is full output that did not move the value, and RanOn a value that moved with the output off.
	NoResponse
	RanOn
)

// trip is an alarm that sends loops to their safe values, and may latch.
type trip struct {
	*alarm
	latches bool
	// causes are the two that it can have, besides InDoubt.
	causes [2]Cause
	// evidence names the values that it records when it trips. They are its last words, with never for a missing one.
	evidence []string
}

// A trip's words, after the alarm's. Those of its kind follow, and then the evidence.
const (
	wordLatch = alarmWords + iota
	wordCause
	tripWords
)

// Only one value of the latch's word means that it is not set, so anything that happens to the word
// sets it. That value is above all others, since the median of an even number of states is the lower one.
//
// A latch that is set holds the trip's number, which a reset has to name. The numbers rise
// with the revision of the operator's record, so no earlier reset can clear a later trip. They are
// a prime number apart, so that a few wrong bits do not turn one into another.
const (
	unlatched   = never + 0x0ca1_5afe_c1ea
	tripSpacing = 251
	firstTrip   = tripSpacing << 36
)

func (g *Group) addTrip(code, subject string, t trip, more ...float64) *trip {
	words := append([]float64{unlatched, 0}, more...)
	for range t.evidence {
		words = append(words, never)
	}
	t.alarm = g.addAlarm(code, subject, words...)
	t.trip = &t
	return &t
}

func (t *trip) latched(words []float64) bool {
	return t.latches && t.state(words)[wordLatch] != unlatched
}

func (t *trip) recorded(words []float64) []float64 {
	return t.state(words)[t.size-len(t.evidence):]
}

func isTripNumber(word float64) bool {
	return word >= firstTrip && word < never && math.Mod(word, tripSpacing) == 0
}

func (t *trip) correct(m *moment) {
	state := t.state(m.words)
	if !t.latched(m.words) {
		state[wordLatch] = unlatched
	} else if !isTripNumber(state[wordLatch]) {
		t.latch(m)
	}
	known := state[wordCause] == float64(t.causes[0]) || state[wordCause] == float64(t.causes[1])
	if t.latched(m.words) && !t.active(m.words) {
		known = false
		t.set(m, true)
	}
	if !known {
		state[wordCause] = float64(InDoubt)
	}
}

// latch sets the latch, under a number that no reset has named.
func (t *trip) latch(m *moment) {
	t.state(m.words)[wordLatch] = float64(max(firstTrip+m.record.Revision*tripSpacing, (m.record.Resets[t.subject]/tripSpacing+1)*tripSpacing))
}

// strike trips, and keeps the first cause for as long as the trip lasts.
func (t *trip) strike(m *moment, cause Cause, evidence ...float64) {
	if !t.active(m.words) {
		t.state(m.words)[wordCause] = float64(cause)
		for i, value := range evidence {
			if t.recorded(m.words)[i] = value; math.IsNaN(value) {
				t.recorded(m.words)[i] = never
			}
		}
	}
	if t.set(m, true); t.latches && !t.latched(m.words) {
		t.latch(m)
	}
}

// heedReset clears the latch if the operator has asked for that. A reset that comes while the cause
// stands is used up, so that the plant does not start by itself once the cause is gone.
func (t *trip) heedReset(m *moment, causeStands bool) {
	state := t.state(m.words)
	switch {
	case !t.latched(m.words) || float64(m.record.Resets[t.subject]) != state[wordLatch]:
	case causeStands:
		t.latch(m)
	default:
		state[wordLatch], state[wordActive] = unlatched, 0
	}
}

// doubtLatches sets every latch, for a state that has lost them, and reports whether any was clear.
func (p *protection) doubtLatches(words []float64) (changed bool) {
	for _, a := range p.alarms {
		if a.trip != nil && a.trip.latches && !a.trip.latched(words) {
			a.state(words)[wordLatch], changed = 0, true
		}
	}
	return changed
}
