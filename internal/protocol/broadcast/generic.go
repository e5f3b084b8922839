package broadcast

import (
	"crypto/sha256"
	"slices"
	"time"

	"github.com/ballast-control/ballast/spares"
)

// entry is a value in the thesis's V-bag. Only a listener keeps the signers.
type entry struct {
	value   string
	signers spares.Set
}

// hearChain is lines 1 to 9 of the generic algorithm. Two values prove the general
// faulty, so a third is not kept, and a liar cannot inflate what the healthy relay.
func (r *Run) hearChain(now time.Duration, from int, note Note) error {
	s, at := r.setting, slices.IndexFunc(r.bag, func(e entry) bool { return e.value == note.Value })
	signers, whole := r.signers(from, note)
	switch {
	case !whole:
		return nil
	case r.listening():
		return r.overhear(at, signers, note)
	case at >= 0 || len(r.bag) > 1 || !s.Algorithm.timely(s, signers.Len(), now):
		return nil
	case !s.authentic(r.notary, note):
		return ErrForged
	}
	r.bag = append(r.bag, entry{value: note.Value})
	if signers.Len() < s.Rounds() {
		r.send(s.Countersign(r.notary, r.role.Self, note))
	}
	return nil
}

// signers returns who is named on a note, and whether those are distinct members,
// from the general to the sender, and no more than there are rounds.
func (r *Run) signers(from int, note Note) (signers spares.Set, whole bool) {
	chain := note.Signatures
	for _, signature := range chain {
		signers = signers.With(signature.By)
	}
	return signers, note.Word == Value && len(chain) > 0 && len(chain) <= r.setting.Rounds() && len(chain) == signers.Len() &&
		chain[0].By == r.role.General && chain[len(chain)-1].By == from && signers&^r.role.Members == 0
}

// overhear collects signatures for a listener. It cannot pass on what it alone was
// told, so it believes a value only when as many have signed it as there are rounds.
// One of them is then healthy, and has told every member in time.
func (r *Run) overhear(at int, signers spares.Set, note Note) error {
	if at >= 0 && (r.bag[at].signers.Len() >= r.setting.Rounds() || signers&^r.bag[at].signers == 0) {
		return nil
	}
	if !r.setting.authentic(r.notary, note) {
		return ErrForged
	}
	if at < 0 {
		at, r.bag = len(r.bag), append(r.bag, entry{value: note.Value})
	}
	r.bag[at].signers |= signers
	return nil
}

// emptyBag is lines 10 to 16: the one value in the bag, or the default.
func (r *Run) emptyBag() {
	r.decide("")
	for i, e := range r.bag {
		if r.listening() && r.corroborated(i) || !r.listening() && len(r.bag) == 1 {
			r.decide(e.value)
		}
	}
}

// corroborated reports whether a listener may take an entry for the members' only one.
// They may each have relayed a different second value, so those count together.
func (r *Run) corroborated(at int) bool {
	var others spares.Set
	for i, e := range r.bag {
		if i != at {
			others |= e.signers
		}
	}
	return r.bag[at].signers.Len() >= r.setting.Rounds() && others.Len() < r.setting.Rounds()
}

// Equivocated reports whether two values have come in the general's name.
func (r *Run) Equivocated() bool { return len(r.bag) > 1 }

// Notary signs for one process, and checks for all. The caller sees to it that a
// signature is good for one agreement only.
type Notary interface {
	Sign(digest [sha256.Size]byte) string
	Verify(signer int, digest [sha256.Size]byte, proof string) bool
}

// Signature is a signer's number and, in a signed algorithm, its proof.
type Signature struct {
	By    int
	Proof string
}

func digestOf(note Note) [sha256.Size]byte {
	return sha256.Sum256(append([]byte{byte(note.General)}, note.Value...))
}

// needsProof spares the signer of the last round its work. Nobody passes that note
// on, and its receivers know who sent it.
func (s *Setting) needsProof(place int) bool { return s.Algorithm.Signed && place < s.Rounds()-1 }

// Countersign returns a note with one more signature.
func (s *Setting) Countersign(notary Notary, self int, note Note) Note {
	signature := Signature{By: self}
	if s.needsProof(len(note.Signatures)) {
		signature.Proof = notary.Sign(digestOf(note))
	}
	note.Signatures = append(slices.Clip(note.Signatures), signature)
	return note
}

func (s *Setting) authentic(notary Notary, note Note) bool {
	for place, signature := range note.Signatures {
		if s.needsProof(place) && !notary.Verify(signature.By, digestOf(note), signature.Proof) {
			return false
		}
	}
	return true
}
