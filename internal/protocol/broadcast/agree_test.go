package broadcast

import (
	"crypto/sha256"
	"errors"
	"testing"
	"time"

	"github.com/ballast-control/ballast/spares"
)

// The searches of `ballast verify` check the theorems. These are the thesis's
// worked examples, and what those searches take for granted.

// inStep plays rounds among members 0 to n-1, of which the silent ones never send.
// The general, 0, is silent. It returns the round in which member n-1 stops.
func inStep(algorithm *Algorithm, n, t int, silent spares.Set) int {
	setting := &Setting{Algorithm: algorithm, Tolerate: t, Delay: time.Second}
	runs, sent := make([]*Run, n), make([][]Note, n)
	for self := range runs {
		runs[self] = NewRun(setting, nil)
		runs[self].Start(Role{Self: self, Members: 1<<n - 1}, "V")
	}
	for round := 1; round <= setting.Rounds(); round++ {
		for self, run := range runs {
			for from, notes := range sent {
				for i := 0; from != self && !silent.Has(from) && i < len(notes); i++ {
					_ = run.Receive(setting.EndOf(round)-1, from, notes[i])
				}
			}
			run.Tick(setting.EndOf(round))
		}
		for self, run := range runs {
			sent[self] = run.Sent(nil)
		}
		if _, stopped := runs[n-1].Decision(); stopped {
			return round
		}
	}
	return 0
}

func TestFiveThatCrashedBeforehandStopTheCrashAlgorithmAtT5AndTheOmissionOneAtT7(t *testing.T) {
	const five = 0b11111
	if crash, omission, all := inStep(EarlyCrash, 12, 10, five), inStep(EarlyOmission, 12, 10, five), inStep(AO, 12, 10, five); crash != 5 || omission != 7 || all != 11 {
		t.Errorf("they stop in rounds %d, %d and %d", crash, omission, all)
	}
}

func TestASilentGeneralAloneIsGivenUpOnInTheSecondRound(t *testing.T) {
	if timing, overload := inStep(EarlyTiming, 7, 5, 1), inStep(EarlyOverload, 7, 5, 1); timing != 2 || overload != 2 {
		t.Errorf("they stop in rounds %d and %d", timing, overload)
	}
}

type seal int

func (s seal) Sign(digest [sha256.Size]byte) string { return string(append(digest[:], byte(s))) }

func (seal) Verify(signer int, digest [sha256.Size]byte, proof string) bool {
	return proof == seal(signer).Sign(digest)
}

func TestAChainCountsOnlyIfItIsWhatItClaimsToBe(t *testing.T) {
	s := &Setting{Algorithm: AB, Tolerate: 2, Delay: time.Second}
	opened := s.Open(seal(0), 0, "V")
	relayed := s.Countersign(seal(1), 1, opened)
	altered, borrowed := relayed, s.Open(seal(1), 1, "V")
	altered.Value, borrowed.General = "W", 0
	for name, c := range map[string]struct {
		from int
		note Note
		want string
		err  error
	}{
		"relayed":              {1, relayed, "V", nil},
		"altered":              {1, altered, "", ErrForged},
		"in another's name":    {1, s.Countersign(seal(1), 1, s.Open(seal(1), 0, "V")), "", ErrForged},
		"of another general":   {1, borrowed, "", nil},
		"signed twice by one":  {1, s.Countersign(seal(1), 1, relayed), "", nil},
		"not from its signer":  {2, s.Countersign(seal(2), 3, relayed), "", nil},
		"signed by a stranger": {1, s.Countersign(seal(1), 1, s.Countersign(seal(9), 9, opened)), "", nil},
	} {
		run := NewRun(s, seal(4))
		run.Start(Role{Self: 4, Members: 0b11111}, "")
		err := run.Receive(time.Second, c.from, c.note)
		run.Tick(s.Longest())
		if got, stopped := run.Decision(); got != c.want || !stopped || !errors.Is(err, c.err) {
			t.Errorf("%s: %q, %v", name, got, err)
		}
	}
}
