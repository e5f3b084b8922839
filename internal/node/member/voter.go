package member

import (
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/protocol/wire"
)

// Voter is a voter with its keys, and its disk if it has one.
type Voter struct {
	*controller.Voter
	Drops wire.Drops
	// Corruptions counts the times that it found its memory overwritten.
	Corruptions int64
	// Disk keeps whom it follows, as the Active of a checkpoint. Mount sets it.
	Disk  Disk
	group *controller.Group
	saved controller.Checkpoint
	codec *wire.Codec
}

// NewVoter returns a voter that starts at the given time.
func NewVoter(group *controller.Group, id wire.Identity, now time.Time) *Voter {
	return &Voter{Voter: group.NewVoter(now), group: group, codec: wire.NewCodec(id)}
}

// Mount gives a new voter its disk. A group without spares has nothing to keep there.
func (v *Voter) Mount(now time.Time, disk Disk) {
	if layout := v.group.Layout(); layout.Processes() > layout.Slots {
		v.Disk = disk
		v.load(now)
	}
}

func (v *Voter) load(now time.Time) {
	if v.Disk == nil {
		return
	}
	if c := v.Disk.Load(now); c != nil {
		v.Remember(now, c.Active)
	}
}

// save stores a change at once, and the same again before the checkpoint could be outdated.
func (v *Voter) save(period int64) {
	every := v.group.CheckpointPeriods()
	if v.Disk != nil && (v.Following() != v.saved.Active || period/every != v.saved.Period/every) {
		v.saved = controller.Checkpoint{Period: period, Active: v.Following()}
		v.Disk.Store(new(v.saved))
	}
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

// Step advances the voter. Along with a decision, which is valid until the next call, it may
// return a frame for all replicas.
func (v *Voter) Step(now time.Time) (d *controller.Decision, frame []byte) {
	if d = v.Advance(now); v.Corrupted() {
		v.Corruptions++
		v.load(now)
	}
	if d == nil {
		return nil, nil
	}
	if d.Basis != controller.NoQuorum {
		v.save(d.Period)
	}
	if m, ok := v.Announcement(now); ok {
		frame = v.codec.Seal(m, wire.Everyone)
	}
	return d, frame
}
