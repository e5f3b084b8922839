package faults

import (
	"slices"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
)

func deploySigned(t *testing.T) *deployment {
	l := oneServer(t)
	l.signed = true
	return deploy(t, l)
}

func TestThreeSignedReplicasMaskAnyOneFault(t *testing.T) {
	t.Parallel()
	d := deploySigned(t)
	// It is the same replica each time, so that none has to wait for another's probation.
	for _, kind := range some(2, fault.Equivocate, fault.Lie, fault.Omit, fault.Late, fault.Babble, fault.Miscommand) {
		d.masked("signed: r3 has the fault "+string(kind), func() {
			d.inject("r3", fault.Fault{Kind: kind}, time.Minute)
			d.await("it has the fault", func(s status.Status) bool { return slices.Contains(harness.Find(s, "r3").Faults, kind) })
			d.idle(10)
			d.clearFaults()
			d.awaitHeard("r3")
		})
		if *full {
			d.awaitWhole()
		}
	}
	d.masked("signed: r3 paused for a second", func() {
		d.pause(time.Second, "r3")
		d.awaitHeard("r3")
	})
	d.masked("signed: kill -9 r3", func() {
		d.roles["r3"].Kill()
		d.awaitAlarm("process_down", "r3")
		d.start("r3")
		d.awaitHeard("r3")
	})
}

func TestThreeSignedReplicasFailSafeAndOutlastACorruption(t *testing.T) {
	t.Parallel()
	d := deploySigned(t)
	v := d.during("signed: every process corrupted", func() {
		d.inject("all", fault.Fault{Kind: fault.Corrupt}, 0)
		d.roles["voter"].Stderr.Await(t, "found its memory corrupted")
	})
	if v.safe > 0 || v.missed-v.excused > 3 {
		t.Error("want no safe value, and at most 3 periods missed")
	}
	d.during("signed: two replicas killed", func() {
		d.roles["r1"].Kill()
		d.roles["r2"].Kill()
		d.devices.Await(t, rulerTopic, rulerSafe)
		d.start("r1")
		d.start("r2")
	})
	d.awaitOnCourse()
}
