package sim

import (
	"time"

	"github.com/ballast-control/ballast/controller"
)

// A write takes from the time of a fast disk to that of a slow SD card.
const (
	shortestWrite = time.Millisecond
	longestWrite  = 30 * time.Millisecond
)

// disk keeps a process's checkpoint through its crashes. Until a write is complete,
// the checkpoint before it is the one that is read.
type disk struct {
	world            *world
	written, writing *controller.Checkpoint
	completeAt       time.Duration
}

// Load implements member.Disk.
func (d *disk) Load(time.Time) *controller.Checkpoint {
	d.settle()
	return d.written
}

// Store implements member.Disk. A checkpoint that comes during a write takes that one's place.
func (d *disk) Store(c *controller.Checkpoint) {
	if d.settle(); d.writing == nil {
		d.completeAt = d.world.now + shortestWrite + time.Duration(d.world.writeTimes.Int64N(int64(longestWrite-shortestWrite)))
	}
	d.writing = c
}

func (d *disk) settle() {
	if d.writing != nil && d.completeAt <= d.world.now {
		d.written, d.writing = d.writing, nil
	}
}

// crash loses a write that is not complete.
func (d *disk) crash() {
	d.settle()
	d.writing = nil
}
