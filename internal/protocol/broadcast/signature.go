package broadcast

import (
	"crypto/sha256"
	"slices"
)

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
