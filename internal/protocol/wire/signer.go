package wire

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
)

// Sign returns this principal's signature on a text of a period, for any other
// to check. It is nil if the principal has no key for that.
func (id Identity) Sign(period int64, text []byte) []byte {
	if key := id.Ring.at(period).Signing; len(key) == ed25519.PrivateKeySize {
		return ed25519.Sign(key, id.bind(period, text))
	}
	return nil
}

// Verify reports whether a process signed a text of a period, in this group.
func (id Identity) Verify(period int64, signer int, text, signature []byte) bool {
	keys := id.Ring.at(period).Public
	return signer >= 0 && signer < len(keys) && ed25519.Verify(keys[signer], id.bind(period, text), signature)
}

func (id Identity) bind(period int64, text []byte) []byte {
	bound := append(make([]byte, 0, 2*sha256.Size), magic...)
	for _, number := range [...]uint64{id.Group, id.Shape, uint64(period)} {
		bound = binary.LittleEndian.AppendUint64(bound, number)
	}
	return append(bound, text...)
}

// Signer is what an Identity offers a replica.
type Signer interface {
	Sign(period int64, text []byte) []byte
	Verify(period int64, signer int, text, signature []byte) bool
}

// Notary is a Signer for one agreement, which it tells from the other of its
// period by the kind of its first round. Without a Signer, it accepts no signature.
type Notary struct {
	Signer Signer `state:"fixed"`
	Period int64
	First  Kind
}

// Sign signs a digest.
func (n *Notary) Sign(digest [sha256.Size]byte) string {
	if n.Signer == nil {
		return ""
	}
	return frozen(n.Signer.Sign(n.Period, append(digest[:], byte(n.First))))
}

// Verify checks what Sign returned.
func (n *Notary) Verify(signer int, digest [sha256.Size]byte, proof string) bool {
	return n.Signer != nil && n.Signer.Verify(n.Period, signer, append(digest[:], byte(n.First)), Bytes(proof))
}
