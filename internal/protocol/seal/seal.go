// Package seal is a check word over a state machine's memory. It is the detector of
// Kulkarni and Arora's "Compositional Design of Multitolerant Repetitive Byzantine
// Agreement": correctors make a corrupt state legal, and only a detector says that it is wrong.
//
// It promises to catch accidents. It is no defence against one who can call Set.
package seal

// Seal guards the state that a function sums up. Its owner calls Intact before it
// uses that state, and Set after it has changed it.
type Seal struct {
	sumOf func() uint64 `state:"fixed"`
	// guard is the check word of sum itself.
	sum, guard uint64
}

// New returns the seal of a state as it is now.
func New(sumOf func() uint64) Seal {
	s := Seal{sumOf: sumOf}
	s.Set()
	return s
}

// Set accepts the state as it is now.
func (s *Seal) Set() {
	s.sum = s.sumOf()
	s.guard = Mix(1, s.sum)
}

// Broken reports whether the seal itself has been overwritten. Unlike Intact, it takes no
// longer for a large state, so it can be asked for every message.
func (s *Seal) Broken() bool { return s.guard != Mix(1, s.sum) }

// Intact reports whether the state is as it was at the last Set.
func (s *Seal) Intact() bool { return !s.Broken() && s.sum == s.sumOf() }

// Flag is a boolean that a corruption is all but sure to leave false.
type Flag uint64

// Raised is the one value of a Flag that means true.
const Raised Flag = 0x5ea1_f1a9_c0de_d00d

// Lower reports whether the flag was raised, and lowers it.
func (f *Flag) Lower() (was bool) {
	was, *f = *f == Raised, 0
	return was
}

// Mix adds a number to a sum. A change of either alone always changes the result.
func Mix(sum, number uint64) uint64 {
	sum = (sum ^ number) * 0x9e3779b97f4a7c15
	return sum ^ sum>>29
}
