package wire

import (
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/sha256"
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
