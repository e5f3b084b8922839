package broadcast

import "time"

// Theta is the thesis's θ: an overloaded process takes at most this many times as
// long to pass a message on as it took to take it in.
const Theta = 1

// Algorithm is one of the family.
type Algorithm struct {
	Name string
	// Signed says that signatures are unforgeable, and not mere names.
	Signed bool
	// Early says that it is of chapter 4.
	Early bool
	// Consistent says that it counts on a faulty process treating all peers alike.
	Consistent bool

	// rounds is the most that it takes, or zero for t+1.
	rounds int
	// timely is the table's tc, for a note with that many signatures.
	timely func(s *Setting, signatures int, now time.Duration) bool
	// endOf gives the time at which a round is over. That of the last is the table's Δ.
	endOf func(s *Setting, round int) time.Duration

	receive func(r *Run, now time.Duration, from int, note Note) error
	tick    func(r *Run)
}

// Table 3.1. The rows differ only in these four columns, and some not at all.
var (
	ACO  = row("ACO", 1, always, skewEachRound, false)
	ACV  = row("ACV", 1, always, skewEachRound, false)
	ACT1 = row("ACT-1", 0, inItsRound, skewEachRound, false)
	ACT2 = row("ACT-2", 2, relayedOrInItsRound, longSecondRound, false)
	ACE1 = row("ACE-1", 0, inItsRound, skewEachRound, true)
	ACE2 = row("ACE-2", 2, relayedOrInItsRound, longSecondRound, true)
	AO   = row("AO", 0, always, skewOnce, false)
	AV   = row("AV", 0, always, skewOnce, true)
	AT   = row("AT", 0, inItsRound, skewEachRound, false)
	AE   = row("AE", 0, inItsRound, skewEachRound, true)
	AB   = row("AB", 0, inItsRound, skewEachRound, true)
)

// Chapter 4, by its sections 4.3 to 4.6.
var (
	EarlyCrash    = &Algorithm{Name: "early crash", Early: true, endOf: skewOnce, receive: (*Run).hearOrAnswer, tick: (*Run).countCrashed}
	EarlyOmission = &Algorithm{Name: "early omission", Early: true, endOf: skewOnce, receive: (*Run).hearOrAnswer, tick: (*Run).countOmitting}
	EarlyTiming   = &Algorithm{Name: "early timing", Early: true, endOf: skewEachRound, receive: (*Run).hearIfTimely, tick: (*Run).countUntimely}
	EarlyOverload = &Algorithm{Name: "early overload", Early: true, Consistent: true, endOf: skewEachRound, receive: (*Run).hearWhenever, tick: (*Run).awaitLate}
)

func row(name string, rounds int, timely func(*Setting, int, time.Duration) bool, endOf func(*Setting, int) time.Duration, signed bool) *Algorithm {
	return &Algorithm{
		Name: name, Signed: signed, Consistent: rounds != 0, rounds: rounds, timely: timely, endOf: endOf,
		receive: (*Run).hearChain, tick: (*Run).emptyBag,
	}
}

func always(*Setting, int, time.Duration) bool { return true }

func inItsRound(s *Setting, signatures int, now time.Duration) bool {
	return -time.Duration(signatures)*s.Skew <= now && now < skewEachRound(s, signatures)
}

func relayedOrInItsRound(s *Setting, signatures int, now time.Duration) bool {
	return signatures == 2 || inItsRound(s, signatures, now)
}

func skewEachRound(s *Setting, round int) time.Duration {
	return time.Duration(round) * (s.Delay + s.Skew)
}

// skewOnce is for faults that delay no message. Notes are then relayed as they arrive, so the skew counts once.
func skewOnce(s *Setting, round int) time.Duration { return time.Duration(round)*s.Delay + s.Skew }

func longSecondRound(s *Setting, round int) time.Duration {
	return skewEachRound(s, round+(round-1)*Theta)
}

// Rounds returns the most rounds that the algorithm takes to tolerate t faults.
func (a *Algorithm) Rounds(t int) int {
	if a.rounds == 0 {
		return t + 1
	}
	return a.rounds
}

// Rounds returns the most rounds that an agreement takes.
func (s *Setting) Rounds() int { return s.Algorithm.Rounds(s.Tolerate) }

// EndOf returns the time at which a round, counted from 1, is over.
func (s *Setting) EndOf(round int) time.Duration { return s.Algorithm.endOf(s, round) }

// Longest is the thesis's Δ.
func (s *Setting) Longest() time.Duration { return s.EndOf(s.Rounds()) }
