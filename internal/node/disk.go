package node

import (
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
	// started says that Load has been called before, so that the writer has had its chance to fail.
	started bool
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
	const instead = "; the state comes from the replicas that have it, or starts afresh"
	c, delivered := patiently(func() *controller.Checkpoint {
		c, err := d.file.Load(now)
		if err != nil {
			d.log.Warn().Msg(err.Error() + instead)
		}
		return c
	})
	if !delivered {
		d.log.Error().Msg("the disk does not deliver the checkpoint" + instead)
	}
	for _, name := range d.file.Orphans(c) {
		d.log.Warn().Msg(name + " was tripped, but the configuration no longer has a latch of that name, so the trip is dropped")
	}
	if d.file.KeepsLatches() && (!delivered || c != nil && c.InDoubt || d.cannotWrite()) {
		d.log.Warn().Msg("the disk may have lost a trip, so every latch counts as set unless other replicas know better")
		return member.InDoubt(c)
	}
	return c
}

// cannotWrite reports whether writes fail. At the start it tries one, which does not count if it is merely slow.
func (d *disk) cannotWrite() bool {
	if d.started {
		return d.trouble() != nil
	}
	d.started = true
	failed, _ := patiently(func() bool { return d.file.Probe() != nil })
	return failed
}

// patiently returns the result of something that uses the disk, or false if that takes too long.
func patiently[T any](do func() T) (result T, inTime bool) {
	done := make(chan T, 1)
	go func() { done <- do() }()
	select {
	case result = <-done:
		return result, true
	case <-time.After(loadPatience):
		return result, false
	}
}
