package sim

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"

	"github.com/ballast-control/ballast/internal/protocol/wire"
)

// identity gives each pair of principals a key. The keys are no secret, but a
// saboteur is handed only its own.
func (w *world) identity(self int) wire.Identity {
	var keys wire.Keys
	for peer := range w.group.Layout().Processes() + 2 {
		keys.Shared = append(keys.Shared, []byte{'k', byte(min(self, peer)), byte(max(self, peer))})
	}
	for process := 0; w.scenario.Plan().Signs() && w.signsForReal() && process < w.group.Layout().Processes(); process++ {
		key := ed25519.NewKeyFromSeed(bytes.Repeat([]byte{byte(process)}, ed25519.SeedSize))
		if keys.Public = append(keys.Public, key.Public().(ed25519.PublicKey)); process == self {
			keys.Signing = key
		}
	}
	return wire.Identity{Group: 1, Self: self, Ring: wire.NewRing(keys)}
}

// signsForReal reports whether the run uses Ed25519, as the default seed and every 64th after it do.
func (w *world) signsForReal() bool { return w.seed%64 == 1 }

func (w *world) signer(id wire.Identity) wire.Signer {
	if w.signsForReal() {
		return signer{id, w.signatures}
	}
	return quickSigner(id.Self)
}

// quickSigner stands in for Ed25519, which would take a third of a campaign's time. Its
// signature is a hash of the signer's number and the text. No saboteur can forge one, since
// each is handed a signer for its own number only.
type quickSigner int

func quickSignature(period int64, by int, text []byte) (signature [ed25519.SignatureSize]byte) {
	var buffer [64]byte
	sum := sha256.Sum256(append(binary.LittleEndian.AppendUint64(append(buffer[:0], byte(by)), uint64(period)), text...))
	copy(signature[:], sum[:])
	return signature
}

func (s quickSigner) Sign(period int64, text []byte) []byte {
	signature := quickSignature(period, int(s), text)
	return signature[:]
}

func (quickSigner) Verify(period int64, by int, text, signature []byte) bool {
	right := quickSignature(period, by, text)
	return bytes.Equal(signature, right[:])
}

// signer signs for real. It checks for real too, unless it is shown a signature that
// some process has just made, which would take most of a run's time.
type signer struct {
	wire.Identity
	made map[signing]string
}

type signing struct {
	period int64
	by     int
	text   string
}

func (s signer) Sign(period int64, text []byte) []byte {
	const mostKept = 4096
	if len(s.made) == mostKept {
		clear(s.made)
	}
	signature := s.Identity.Sign(period, text)
	s.made[signing{period, s.Self, string(text)}] = string(signature)
	return signature
}

func (s signer) Verify(period int64, by int, text, signature []byte) bool {
	made, known := s.made[signing{period, by, string(text)}]
	return known && made == string(signature) || s.Identity.Verify(period, by, text, signature)
}
