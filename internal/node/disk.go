package node

import (
	"cmp"
	"time"

	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/internal/node/checkpoint"
	"github.com/ballast-control/ballast/internal/node/member"
	"github.com/ballast-control/ballast/internal/node/site"
)

// loadPatience is how long a process waits for its checkpoint, before it does without.
const loadPatience = time.Second

// disk is the member.Disk of a live process. Its owner closes it.
type disk struct {
	*writer[*controller.Checkpoint]
	file checkpoint.Store
	log  zerolog.Logger
}

func openDisk(s *site.Site) *disk {
	d := &disk{file: checkpoint.Store{Config: s.Config, Group: s.Keys.Group, Process: s.Keys.ID}, log: s.Log}
	d.writer = startWriter(s.Log, func(c *controller.Checkpoint) error {
		release, err := files.Lock(s.Config.DataDir, "checkpoint-"+s.Keys.ID)
		if err != nil {
			return nil //nolint:nilerr // two voters share a file, and the other is writing the same
		}
		defer release()
		return d.file.Save(c)
	})
	return d
}

func (d *disk) Store(c *controller.Checkpoint) { d.put(c) }

func (d *disk) Load(now time.Time) *controller.Checkpoint {
	loaded := make(chan *controller.Checkpoint, 1)
	go func() { loaded <- d.load(now) }()
	select {
	case c := <-loaded:
		return c
	case <-time.After(loadPatience):
		d.log.Error().Msg("the disk does not deliver the checkpoint" + instead)
		return d.doubt(nil)
	}
}

const instead = "; the state comes from the replicas that have it, or starts afresh"

func (d *disk) load(now time.Time) *controller.Checkpoint {
	c, err := d.file.Load(now)
	if err != nil {
		d.log.Warn().Msg(err.Error() + instead)
	}
	if c != nil && c.InDoubt || d.file.KeepsLatches() && cmp.Or(d.trouble(), d.file.Probe()) != nil {
		return d.doubt(c)
	}
	return c
}

// doubt marks a checkpoint, or the lack of one, as one that may have missed a trip.
func (d *disk) doubt(c *controller.Checkpoint) *controller.Checkpoint {
	if !d.file.KeepsLatches() {
		return c
	}
	d.log.Warn().Msg("the disk may have lost a trip, so every latch counts as set unless other replicas know better")
	return member.InDoubt(c)
}
