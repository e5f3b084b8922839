package wire

import (
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"hash"
	"sync/atomic"
)

// Keys are those that a principal shares with each other one, by number, for the
// frames of the periods from From on.
//
// A frame's period chooses its keys, so sender and receiver switch together with
// no message between them, and a retired key can seal only frames that are too old to be accepted.
type Keys struct {
	From   int64
	Shared [][]byte
	// Signing is a process's own key and Public those of all processes, under a
	// fault model with signatures.
	Signing ed25519.PrivateKey
	Public  []ed25519.PublicKey
}

// Ring holds a principal's keys. It may be set while codecs use it.
type Ring struct{ keys atomic.Pointer[[]Keys] }

// NewRing returns a ring with some keys, oldest first. All must be for the same principals.
func NewRing(keys ...Keys) *Ring {
	r := &Ring{}
	r.Set(keys...)
	return r
}

// Set replaces the keys.
func (r *Ring) Set(keys ...Keys) { r.keys.Store(&keys) }

func (r *Ring) principals() int { return len((*r.keys.Load())[0].Shared) }

func (r *Ring) at(period int64) *Keys {
	keys := *r.keys.Load()
	i := len(keys) - 1
	for i > 0 && keys[i].From > period {
		i--
	}
	return &keys[i]
}

// macs keeps the keyed hashes of the keys last used, which are slow to set up.
type macs struct {
	keys   *Keys
	byPeer []hash.Hash
}

func (m *macs) get(keys *Keys, peer int) hash.Hash {
	if m.keys != keys {
		m.keys, m.byPeer = keys, make([]hash.Hash, len(keys.Shared))
	}
	if m.byPeer[peer] == nil {
		m.byPeer[peer] = hmac.New(sha256.New, keys.Shared[peer])
	}
	m.byPeer[peer].Reset()
	return m.byPeer[peer]
}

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
