// Package member puts a replica or a voter behind authenticated frames. The live
// process and the simulator both drive it, and differ only in clock and network.
package member

import (
	"cmp"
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

// Disk keeps a replica's last checkpoint.
type Disk interface {
	// Load returns it, or nil if there is none that can be used.
	Load(now time.Time) *controller.Checkpoint
	// Store replaces it. It must not wait for the write.
	Store(c *controller.Checkpoint)
}

// InDoubt marks a checkpoint, or the lack of one, as coming from a disk that may have missed a trip.
func InDoubt(c *controller.Checkpoint) *controller.Checkpoint {
	marked := *cmp.Or(c, &controller.Checkpoint{})
	marked.InDoubt = true
	return &marked
}

// Replica is a replica with its keys, and its disk if it has one.
type Replica struct {
	*controller.Replica
	// Interceptor is nil unless a fault is being injected.
	Interceptor Interceptor
	// Disk is nil for a replica that has none. Mount sets it.
	Disk  Disk
	Drops wire.Drops
	// Corruptions counts the times that it found its memory overwritten.
	Corruptions int64
	codec       *wire.Codec
	packets     []Packet
}

// NewReplica returns the process that an identity names, with empty memory.
func NewReplica(group *controller.Group, id wire.Identity) *Replica {
	r := &Replica{Replica: group.NewReplica(id.Self), codec: wire.NewCodec(id)}
	r.SignWith(id)
	return r
}

// Mount gives a new replica its disk, and returns how many loops it has restored from there.
func (r *Replica) Mount(now time.Time, disk Disk) (restored int) {
	r.Disk = disk
	if c := disk.Load(now); c != nil {
		return r.Restart(now, c)
	}
	return 0
}

// Unmount stores a last checkpoint, for a replica that stops in good order.
func (r *Replica) Unmount() {
	if c := r.Checkpoint(); c != nil && r.Disk != nil {
		r.Disk.Store(c)
	}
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
	if effects.Save && r.Disk != nil {
		r.Disk.Store(r.Checkpoint())
	}
	if effects.Corrupted {
		r.recover(now)
	}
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

func (r *Replica) recover(now time.Time) {
	if r.Corruptions++; r.Disk == nil {
		return
	}
	if c := r.Disk.Load(now); c != nil {
		r.Recover(now, c)
	}
}
