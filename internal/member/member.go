// Package member puts a replica or a voter behind authenticated frames. The live
// process and the simulator both drive it, and differ only in clock and network.
package member

import (
	"errors"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/wire"
)

// Drops counts the frames that were dropped, by cause.
type Drops struct {
	Malformed int64 `json:"malformed"`
	// Forged fail authentication, or belong to another group.
	Forged int64 `json:"forged"`
	// Mismatched are from a process with another wire version or configuration.
	Mismatched int64 `json:"mismatched"`
	// Untimely are of another period: late, early or replayed.
	Untimely int64 `json:"untimely"`
	// Repeated are copies: replayed, or carried by several servers.
	Repeated int64 `json:"repeated"`
	// Excess were too large, or more than a sender's queue holds.
	Excess int64 `json:"excess"`
}

// Total is the sum over all causes.
func (d Drops) Total() int64 {
	return d.Malformed + d.Forged + d.Mismatched + d.Untimely + d.Repeated + d.Excess
}

// Count files the outcome of opening or receiving a frame.
func (d *Drops) Count(err error) {
	switch {
	case err == nil || errors.Is(err, wire.ErrNotAddressed):
	case errors.Is(err, wire.ErrForged) || errors.Is(err, wire.ErrOtherGroup):
		d.Forged++
	case errors.Is(err, wire.ErrVersion) || errors.Is(err, wire.ErrOtherShape):
		d.Mismatched++
	case errors.Is(err, controller.ErrOutOfTime):
		d.Untimely++
	case errors.Is(err, controller.ErrRepeated):
		d.Repeated++
	default:
		d.Malformed++
	}
}

// Replica is a replica with its keys.
type Replica struct {
	*controller.Replica
	// Saboteur is idle unless a fault is injected.
	Saboteur *fault.Saboteur
	Drops    Drops
	codec    *wire.Codec
	packets  []fault.Packet
}

// NewReplica returns the process that an identity names, with empty memory.
func NewReplica(group *controller.Group, id wire.Identity, seed uint64) *Replica {
	codec := wire.NewCodec(id)
	r := &Replica{Replica: group.NewReplica(id.Self), Saboteur: fault.NewSaboteur(group, id, codec, seed), codec: codec}
	r.SignWith(id)
	return r
}

// Deliver takes a frame from the network, or says why it was dropped.
func (r *Replica) Deliver(now time.Time, frame []byte) error {
	m, err := r.codec.Open(frame)
	if err == nil {
		if err = r.Receive(now, m); r.Saboteur.Active() && err == nil {
			r.Saboteur.Overhear(frame, m)
		}
	}
	r.Drops.Count(err)
	return err
}

// Step advances the replica, and returns the frames to send along with its
// effects. Both are valid until the next call.
func (r *Replica) Step(now time.Time) ([]fault.Packet, controller.Effects) {
	effects := r.Advance(now)
	r.Drops.Malformed += int64(effects.Malformed)
	r.packets = r.packets[:0]
	for _, m := range effects.Send {
		if r.Saboteur.Active() {
			r.packets = r.Saboteur.Send(r.packets, m)
		} else {
			r.packets = append(r.packets, fault.Packet{Kind: m.Kind, Frame: r.codec.Seal(m, wire.Everyone), To: wire.Everyone})
		}
	}
	return r.packets, effects
}

// Voter is a voter with its keys.
type Voter struct {
	*controller.Voter
	Drops Drops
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
