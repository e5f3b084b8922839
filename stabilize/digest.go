package stabilize

import (
	"crypto/sha256"
	"slices"

	"github.com/ballast-control/ballast/internal/protocol/wire"
)

// ByDigest is an [Agreement] on large values, and is called in the same way, from Hear on.
//
// What is agreed on is each value's SHA-256 digest. The values themselves travel only
// from their generals and in the first relay, so liars cannot inflate later frames.
// That is enough: a digest can win only if a healthy relayer has passed its value on.
type ByDigest struct {
	legal     func(value string) bool `state:"fixed"`
	agreement *Agreement
	// values are all that were seen in this period, and digests theirs.
	values, digests []string
	scratch         []string
	cells           []uint32
}

// NewByDigest is like [New]. A relay that carries a value which is not legal counts as silence.
func NewByDigest(slots, tolerate int, legal func(value string) bool) *ByDigest {
	return &ByDigest{legal: legal, agreement: New(slots, tolerate)}
}

// Hear runs the correctors, and takes each general's value, or "" for one that was silent.
func (d *ByDigest) Hear(period int64, values []string) {
	d.agreement.Correct(period)
	d.values, d.digests = slices.Delete(d.values, 0, len(d.values)), d.digests[:0]
	d.agreement.Hear(period, d.convert(values, d.learn))
}

// Relay returns what to send in a round from 1 to t, which is valid until the next call.
func (d *ByDigest) Relay(round int) Relay {
	relay := d.agreement.Relay(round, d.cells[:0])
	if d.cells = relay.Cells; round == 1 {
		relay.Values = d.convert(relay.Values, d.recall)
	}
	return relay
}

// Copy takes one slot's relay, and reports whether it was well formed. Call it for
// every slot, with the zero Relay for one that was silent.
func (d *ByDigest) Copy(round, slot int, relay Relay) bool {
	if round == 1 && len(relay.Values) <= len(d.agreement.generals) && !slices.ContainsFunc(relay.Values, d.illegal) {
		relay.Values = d.convert(relay.Values, d.learn)
	} else if round == 1 || slices.ContainsFunc(relay.Values, func(digest string) bool { return len(digest) != sha256.Size }) {
		d.agreement.Copy(round, slot, Relay{})
		return false
	}
	d.agreement.Copy(round, slot, relay)
	return true
}

// Decide ends the period. It returns each general's value, or "" where there is none,
// and all values that were seen, agreed or not. Both are valid until the next call.
func (d *ByDigest) Decide() (decided, seen []string) {
	return d.convert(d.agreement.Decide(d.scratch[:0]), d.recall), d.values
}

func (d *ByDigest) illegal(value string) bool { return !d.legal(value) }

// convert maps values to digests, or back, into the scratch buffer.
func (d *ByDigest) convert(from []string, to func(string) string) []string {
	d.scratch = d.scratch[:0]
	for _, text := range from {
		d.scratch = append(d.scratch, to(text))
	}
	return d.scratch
}

// learn keeps a value, and returns its digest.
func (d *ByDigest) learn(value string) string {
	if value == "" {
		return ""
	}
	at := slices.Index(d.values, value)
	if at < 0 {
		at, d.values, d.digests = len(d.values), append(d.values, value), append(d.digests, digestOf(wire.Bytes(value)))
	}
	return d.digests[at]
}

func (d *ByDigest) recall(digest string) string {
	if at := slices.Index(d.digests, digest); at >= 0 {
		return d.values[at]
	}
	return ""
}

func digestOf(text []byte) string {
	sum := sha256.Sum256(text)
	return string(sum[:])
}
