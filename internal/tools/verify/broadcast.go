package verify

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/broadcast"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/spares"
)

// claim is what Ezhilchelvan's thesis says of one algorithm. The bounds are written out here,
// apart from the code that has to keep them.
type claim struct {
	algorithm *broadcast.Algorithm
	class     faultmodel.Class
	// by is the time by which all have stopped, if m of at most f do fail, for a delay d and a skew e.
	by func(m, f int, d, e time.Duration) time.Duration
	// broadcasts bounds how many a healthy receiver sends. It is nil if the thesis gives no bound.
	broadcasts func(m, f int) int
	stealthy   bool
	// membersOnly leaves the listener out.
	membersOnly bool
}

func times(count int, each time.Duration) time.Duration { return time.Duration(count) * each }

func oneRound(_, _ int, d, e time.Duration) time.Duration  { return d + e }
func twoRounds(_, _ int, d, e time.Duration) time.Duration { return times(2+broadcast.Theta, d+e) }
func allRounds(_, f int, d, e time.Duration) time.Duration { return times(f+1, d+e) }
func allDelays(_, f int, d, e time.Duration) time.Duration { return times(f+1, d) + e }
func theorem41(m, f int, d, e time.Duration) time.Duration { return times(min(m+2, f+1), d) + e }
func theorem43(m, _ int, d, e time.Duration) time.Duration { return times(m+1, d+e) }
func theorem44(m, f int, d, e time.Duration) time.Duration { return times(min(m+2, f+1), d+e) }

// tableRow is the claim for a model's row of table 3.1.
func tableRow(name string, by func(m, f int, d, e time.Duration) time.Duration) claim {
	m, _ := faultmodel.Named(name)
	return claim{algorithm: m.Algorithm, class: m.Covers, by: by}
}

// earlyRow is the claim for a model's algorithm of chapter 4.
func earlyRow(name string, by func(m, f int, d, e time.Duration) time.Duration, broadcasts func(m, f int) int) claim {
	m, _ := faultmodel.Named(name)
	return claim{algorithm: m.Early, class: m.Covers, by: by, broadcasts: broadcasts}
}

func (c claim) inSecret() claim {
	c.stealthy = true
	return c
}

// beyond tries an algorithm on the faults of a model that it is not meant for. It
// has to fail among the members themselves.
func (c claim) beyond(name string, n, f int) Check {
	m, _ := faultmodel.Named(name)
	c.class, c.membersOnly = m.Covers, true
	s := c.exhaust(n, f)
	s.Size = c.algorithm.Name + ", " + s.Size
	return s
}

// judge returns what is wrong with a trial, or "".
func (c claim) judge(t *trial) string {
	s, m := t.setting, t.faulty.Len()
	agreed, first := trueValue, !t.faulty.Has(trialGeneral)
	for process, run := range t.runs {
		listener := !t.members.Has(process)
		if t.faulty.Has(process) || process == trialGeneral || (listener && !t.owesListener()) {
			continue
		}
		value, stopped := run.Decision()
		bound := !listener || !c.algorithm.Early // a listener waits for a relay
		if !first {
			agreed, first = value, true
		}
		switch {
		case !stopped || (bound && t.stoppedAt[process] > c.by(m, s.Tolerate, s.Delay, s.Skew)):
			return t.name(process) + " does not stop in time"
		case value != agreed && t.faulty.Has(trialGeneral):
			return "healthy processes decide differently"
		case value != agreed:
			return t.name(process) + " does not decide on a healthy general's value"
		case c.broadcasts != nil && t.broadcasts[process] > c.broadcasts(m, s.Tolerate):
			return t.name(process) + " sends too many messages"
		}
	}
	return ""
}

// exhaust tries every misbehaviour of up to f members. Receivers are interchangeable,
// so only the first few are made faulty, with the general or without.
func (c claim) exhaust(n, f int) Check {
	return Check{Size: fmt.Sprintf("n=%d, t=%d", n, f), Run: func(s *search) finding {
		t := newTrial(broadcast.Setting{Algorithm: c.algorithm, Tolerate: f, Delay: trialDelay}, c.class, n)
		t.stealthy, t.membersOnly = c.stealthy, c.membersOnly
		for a := range s.Adversaries() {
			faulty := spares.Set(1)<<a.Choose(f+1) - 1
			if faulty != 0 && !c.stealthy {
				faulty <<= a.Choose(2)
			} else if faulty > 1 {
				t.answering = spares.Set(a.Choose(1<<(faulty.Len()-1))) << 1
			}
			if t.play(chooser{inStep: true, every: a}, faulty); c.judge(t) != "" {
				return finding{Summary: c.judge(t), Counterexample: t.describe()}
			}
		}
		return finding{}
	}}
}

// sample draws larger groups, with random delays and clocks.
func (c claim) sample(trials int) Check {
	const mostFaults = 7
	return Check{Size: fmt.Sprintf("t≤%d, %s at random", mostFaults, thousands(trials)), Run: func(s *search) finding {
		random := rand.New(rand.NewPCG(uint64(trials), 0))
		for range trials {
			s.Visit()
			f := 1 + random.IntN(mostFaults)
			n, skew := [...]int{f + 2, 2*f + 1}[random.IntN(2)], time.Duration(random.Int64N(2*int64(trialDelay)))
			t := newTrial(broadcast.Setting{Algorithm: c.algorithm, Tolerate: f, Delay: trialDelay, Skew: skew}, c.class, n)
			// The general is faulty in most trials, since that is where the algorithms have work to do.
			faulty := (spares.Set(1)<<random.IntN(f+1) - 1) << (random.IntN(5) / 4)
			faultRate := [2]float64{random.Float64(), 1 - random.Float64()*random.Float64()}
			if t.play(chooser{inStep: random.IntN(4) == 0, random: random, faultRate: faultRate}, faulty); c.judge(t) != "" {
				return finding{Summary: c.judge(t), Counterexample: t.describe()}
			}
		}
		return finding{Summary: "sampled, not exhaustive"}
	}}
}

// sizes returns an exhaustive check for each t up to the one given, at the thesis's
// least n of t+2, and then the larger and the sampled ones.
func (c claim) sizes(upTo int) (all []Check) {
	for f := 1; f <= upTo; f++ {
		all = append(all, c.exhaust(f+2, f))
	}
	return append(all, deep(c.exhaust(5, 2)), c.sample(2000), deep(c.sample(100000)))
}

func broadcastChecks() (checks []Check) {
	add := func(name, source string, c claim, upTo int) {
		statement := fmt.Sprintf("Algorithm %s keeps unanimity, validity and its time bound (%s), within the fault model %s.",
			c.algorithm.Name, source, strings.TrimPrefix(name, "early-"))
		checks = append(checks, property("agree/"+name, statement, c.sizes(upTo)...)...)
	}
	for _, row := range []struct {
		model string
		by    func(m, f int, d, e time.Duration) time.Duration
		upTo  int
	}{
		{"signed", allRounds, 2}, {"emission", allRounds, 2}, {"consistent-emission", allRounds, 2}, {"overload-emission", twoRounds, 2},
		{"value", allDelays, 2}, {"consistent-value", oneRound, 3}, {"timing", allRounds, 2}, {"consistent-timing", allRounds, 2},
		{"overload", twoRounds, 2}, {"omission", allDelays, 3}, {"consistent-omission", oneRound, 3},
	} {
		add(row.model, "table 3.1", tableRow(row.model, row.by), row.upTo)
	}
	asks := func(m, f int) int { return min(m+2, f) }
	crash, omission := earlyRow("crash", theorem41, asks), earlyRow("omission", theorem41, asks)
	add("early-crash", "theorem 4.1", crash, 3)
	add("early-omission", "theorem 4.2", omission, 3)
	add("early-timing", "theorem 4.3", earlyRow("timing", theorem43, func(m, _ int) int { return m + 1 }), 2)
	add("early-overload", "theorem 4.4", earlyRow("overload", theorem44, func(int, int) int { return 1 }), 2)

	return slices.Concat(checks,
		property("agree/hidden-value", "The early omission algorithm agrees when five members hand a value on in secret.", omission.inSecret().exhaust(7, 5)),
		knownBug("limits/crash-under-omission", "The early crash algorithm disagrees when five members hand a value on in secret (section 4.3).", crash.inSecret().beyond("omission", 7, 5)),
		knownBug("limits/omission-under-timing", "The algorithms for omissions fail if a member is late (section 4.4).",
			tableRow("omission", allDelays).beyond("timing", 3, 1), omission.beyond("timing", 3, 1)),
		knownBug("limits/inconsistent", "The algorithms for consistent faults fail if a member treats its peers differently.",
			tableRow("consistent-omission", oneRound).beyond("omission", 3, 1), tableRow("overload", twoRounds).beyond("timing", 4, 2)),
		knownBug("limits/unsigned", "Without signatures, a relayer can change a healthy general's value.",
			tableRow("timing", allRounds).beyond("emission", 3, 1)),
	)
}
