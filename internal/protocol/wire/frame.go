// Package wire is the format of what processes send each other over NATS.
//
// It promises that Open returns only a message that its named sender sealed for
// this receiver, in this group, and that no input makes a decoder panic.
package wire

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
)

// Kind says what a message is. The rounds of a period count up from zero.
type Kind uint8

// The kinds of message.
const (
	KindReadings Kind = iota
	KindEcho
	KindState
	// KindRelay is the first of t relay rounds; the others follow it.
	KindRelay

	KindCommand   Kind = 16
	KindTelemetry Kind = 17
	KindInjection Kind = 18
	// KindMembership goes from the voter to the replicas. Its body is the membership that the voter follows.
	KindMembership Kind = 19
)

// Message is the content of a frame. From is a principal's number: the replicas
// and spares come first, then the voter, then the monitor.
type Message struct {
	Kind   Kind
	From   int
	Period int64
	// Sent is the sender's wall clock, uncorrected, in nanoseconds since the Unix epoch.
	Sent int64
	Body string
}

// Everyone addresses a frame to the whole audience of its kind.
const Everyone = ^uint64(0)

// A frame is a header, the body, and one tag for each member of the audience.
const (
	// Version changes whenever processes could no longer understand each other. The
	// magic, the version and the group stay where they are, so that they can say so.
	Version = 3
	// Overhead is the most by which a frame exceeds its body.
	Overhead = headerSize + 65*tagSize

	magic      = "BL"
	headerSize = len(magic) + 3 + 4*8
	tagSize    = 16
)

// Identity is what a principal needs to seal and open frames.
type Identity struct {
	Group uint64
	// Shape is a digest of the configuration that gives bodies their meaning.
	Shape uint64
	Self  int
	Ring  *Ring
}

// Codec seals and opens frames for one principal. It is not safe for concurrent use.
type Codec struct {
	id Identity
	// processes is the number of replicas and spares.
	processes int
	macs      macs
	digest    [sha256.Size]byte
	sum       [sha256.Size]byte
}

// NewCodec returns the codec of a principal.
func NewCodec(id Identity) *Codec {
	return &Codec{id: id, processes: id.Ring.principals() - 2}
}

// audience returns the run of principals that a kind is sent to.
func (c *Codec) audience(kind Kind) (first, count int) {
	switch kind {
	case KindCommand:
		return c.processes, 1
	case KindTelemetry:
		return c.processes + 1, 1
	case KindInjection:
		return 0, c.processes + 1
	default:
		return 0, c.processes
	}
}

// maySend keeps the voter and the monitor from speaking as replicas.
func (c *Codec) maySend(from int, kind Kind) bool {
	switch kind {
	case KindTelemetry:
		return from <= c.processes
	case KindInjection:
		return from == c.processes+1
	case KindMembership:
		return from == c.processes
	default:
		return from < c.processes
	}
}

// Seal returns the frame for a message. Bit i of to addresses the i-th member of
// its audience. The body is hashed once, and each tag is an HMAC of that hash.
func (c *Codec) Seal(m Message, to uint64) []byte {
	first, count := c.audience(m.Kind)
	frame := make([]byte, 0, headerSize+len(m.Body)+count*tagSize)
	frame = append(append(frame, magic...), Version, byte(m.Kind), byte(m.From))
	frame = binary.LittleEndian.AppendUint64(frame, c.id.Group)
	frame = binary.LittleEndian.AppendUint64(frame, c.id.Shape)
	frame = binary.LittleEndian.AppendUint64(frame, uint64(m.Period))
	frame = binary.LittleEndian.AppendUint64(frame, uint64(m.Sent))
	frame = append(frame, m.Body...)
	c.digest = sha256.Sum256(frame)
	for i := range count {
		frame = frame[:len(frame)+tagSize]
		if (to == Everyone || to>>uint(i)&1 != 0) && first+i != c.id.Self {
			copy(frame[len(frame)-tagSize:], c.tag(m.Period, first+i))
		}
	}
	return frame
}

// Open checks a frame and returns its message, which shares the frame's memory:
// the caller must not write to it again. ErrVersion and ErrOtherShape are only
// what the frame claims, since its tags cannot even be found.
func (c *Codec) Open(frame []byte) (Message, error) {
	switch {
	case len(frame) < headerSize || string(frame[:len(magic)]) != magic:
		return Message{}, ErrMalformed
	case binary.LittleEndian.Uint64(frame[5:]) != c.id.Group:
		return Message{}, ErrOtherGroup
	case frame[2] != Version:
		return Message{}, ErrVersion
	case binary.LittleEndian.Uint64(frame[13:]) != c.id.Shape:
		return Message{}, ErrOtherShape
	}
	m := Message{
		Kind: Kind(frame[3]), From: int(frame[4]),
		Period: int64(binary.LittleEndian.Uint64(frame[21:])), Sent: int64(binary.LittleEndian.Uint64(frame[29:])),
	}
	first, count := c.audience(m.Kind)
	end, place := len(frame)-count*tagSize, c.id.Self-first
	if end < headerSize || !c.maySend(m.From, m.Kind) {
		return Message{}, ErrMalformed
	}
	if place < 0 || place >= count || [tagSize]byte(frame[end+place*tagSize:]) == [tagSize]byte{} {
		return Message{}, ErrNotAddressed
	}
	c.digest = sha256.Sum256(frame[:end])
	if m.From == c.id.Self || !hmac.Equal(c.tag(m.Period, m.From), frame[end+place*tagSize:][:tagSize]) {
		return Message{}, ErrForged
	}
	m.Body = frozen(frame[headerSize:end])
	return m, nil
}

func (c *Codec) tag(period int64, peer int) []byte {
	mac := c.macs.get(c.id.Ring.at(period), peer)
	mac.Write(c.digest[:])
	return mac.Sum(c.sum[:0])[:tagSize]
}
