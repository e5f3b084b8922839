// Package member puts a replica or a voter behind authenticated frames. The live
// process and the simulator both drive it, and differ only in clock and network.
package member

import (
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/protocol/wire"
)

// Packet is a frame on its way out.
type Packet struct {
	Kind  wire.Kind
	Frame []byte
	// To are the members of the kind's audience that it is sealed for.
	To uint64
	// At is when to send it, by the sender's own clock. The zero time means now.
	At time.Time
}

// Interceptor stands between a replica and the network.
type Interceptor interface {
	// Overhear is shown each frame that the replica has accepted, and its message.
	Overhear(frame []byte, m wire.Message)
	// Send appends what goes out in place of a message.
	Send(out []Packet, m wire.Message) []Packet
}

// Replica is a replica with its keys.
type Replica struct {
	*controller.Replica
	// Interceptor is nil unless a fault is being injected.
	Interceptor Interceptor
	Drops       wire.Drops
	codec       *wire.Codec
	packets     []Packet
}

// NewReplica returns the process that an identity names, with empty memory.
func NewReplica(group *controller.Group, id wire.Identity) *Replica {
	r := &Replica{Replica: group.NewReplica(id.Self), codec: wire.NewCodec(id)}
	r.SignWith(id)
	return r
}

// Deliver takes a frame from the network, or says why it was dropped.
func (r *Replica) Deliver(now time.Time, frame []byte) error {
	m, err := r.codec.Open(frame)
	if err == nil {
		if err = r.Receive(now, m); r.Interceptor != nil && err == nil {
			r.Interceptor.Overhear(frame, m)
		}
	}
	r.Drops.Count(err)
	return err
}

// Step advances the replica, and returns the frames to send along with its
// effects. Both are valid until the next call.
func (r *Replica) Step(now time.Time) ([]Packet, controller.Effects) {
	effects := r.Advance(now)
	r.Drops.Malformed += int64(effects.Malformed)
	r.packets = r.packets[:0]
	for _, m := range effects.Send {
		if r.Interceptor != nil {
			r.packets = r.Interceptor.Send(r.packets, m)
		} else {
			r.packets = append(r.packets, Packet{Kind: m.Kind, Frame: r.codec.Seal(m, wire.Everyone), To: wire.Everyone})
		}
	}
	return r.packets, effects
}

// Voter is a voter with its keys.
type Voter struct {
	*controller.Voter
	Drops wire.Drops
	codec *wire.Codec
}

// NewVoter returns a voter that starts at the given time.
func NewVoter(group *controller.Group, id wire.Identity, now time.Time) *Voter {
	return &Voter{Voter: group.NewVoter(now), codec: wire.NewCodec(id)}
}

// Deliver takes a frame from the network, or says why it was dropped.
func (v *Voter) Deliver(now time.Time, frame []byte) error {
	m, err := v.codec.Open(frame)
	if err == nil {
		err = v.Receive(now, m)
	}
	v.Drops.Count(err)
	return err
}
