package faults

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
)

func TestKillsPausesAndRollingRestarts(t *testing.T) {
	t.Parallel()
	d := deploy(t, oneServer(t))
	for _, id := range some(1, replicas...) {
		d.masked("kill -9 "+id, func() {
			d.roles[id].Kill()
			d.awaitAlarm("process_down", id)
			d.start(id)
			d.awaitHeard(id)
		})
	}
	for _, length := range some(3, 10*time.Millisecond, 100*time.Millisecond, time.Second, 10*time.Second, time.Minute) {
		d.masked(fmt.Sprint("pause of one replica for ", length), func() {
			// Just before a period starts, so that even the shortest falls on its rounds.
			time.Sleep(*period - time.Since(d.origin)%*period - time.Millisecond)
			d.pause(length, "r1")
			d.awaitHeard("r1")
		})
	}
	d.masked("rolling restart", func() {
		for _, id := range replicas {
			d.roles[id].Signal(syscall.SIGTERM)
			d.roles[id].Wait(t)
			d.start(id)
			d.awaitHeard(id)
		}
	})
	d.awaitWhole()
}

func TestAPauseOfTheWholeMachine(t *testing.T) {
	t.Parallel()
	d := deploy(t, oneServer(t))
	for _, length := range some(1, time.Second, 50*time.Millisecond, 20*time.Second) {
		v := d.during(fmt.Sprint("pause of all processes for ", length), func() { d.pause(length, append(replicas, "voter", "nats0")...) })
		// After a long one, every connection has to be made again.
		if most := int((length + 2*time.Second) / *period); v.missed-v.excused > most {
			t.Errorf("want at most %d missed", most)
		}
		d.awaitWhole()
		d.awaitOnCourse()
	}
}

func TestBeyondTFaultsTheActuatorGoesSafeAndControlResumes(t *testing.T) {
	t.Parallel()
	d := deploy(t, oneServer(t))
	d.during("two replicas killed", func() {
		d.roles["r2"].Kill()
		d.roles["r4"].Kill()
		d.devices.Await(t, rulerTopic, rulerSafe)
		d.awaitAlarm("no_quorum", "")
		d.start("r2")
		d.start("r4")
	})
	d.awaitOnCourse()
	d.awaitWhole()
}

// The liar keeps its slot, since the two healthy replicas need it for a quorum, and outvote it.
func TestWithOneReplicaKilledAndOneLyingControlGoesOn(t *testing.T) {
	t.Parallel()
	d := deploy(t, oneServer(t))
	v := d.during("one killed and one lying", func() {
		d.roles["r3"].Kill()
		d.awaitAlarm("process_down", "r3")
		d.inject("r1", fault.Fault{Kind: fault.Lie}, time.Minute)
		d.awaitAlarm("false_commands", "r1")
		d.clearFaults()
		d.start("r3")
	})
	if v.safe > 0 {
		t.Error("the actuator went safe")
	}
	d.awaitOnCourse()
	d.awaitWhole()
}

func TestClockSkewAndSteps(t *testing.T) {
	t.Parallel()
	d := deploy(t, oneServer(t))
	d.masked("three clocks skewed by up to 0.8 periods", func() {
		for id, tenths := range map[string]time.Duration{"r1": 4, "r2": -4, "r3": 1} {
			d.inject(id, fault.Fault{Kind: fault.Clock, By: *period * tenths / 10}, time.Minute)
			d.idle(8)
		}
		if text := d.awaitAlarm("clock_wrong", "r2"); !strings.Contains(text, "behind the group's, and is being corrected") {
			t.Error(text)
		}
	})
	d.during("all three stepped back at once", d.clearFaults)
	d.awaitWhole()
	for _, step := range some(1, time.Hour, -time.Hour, 3**period) {
		d.masked(fmt.Sprint("one clock stepped by ", step), func() {
			d.inject("r3", fault.Fault{Kind: fault.Clock, By: step}, time.Minute)
			d.await("it is cut off, and named", func(s status.Status) bool { return !harness.Find(s, "r3").Seated })
			if text := d.awaitAlarm("clock_wrong", "r3"); !strings.Contains(text, "too far off") {
				t.Error(text)
			}
			d.clearFaults()
			d.awaitHeard("r3")
		})
	}
	d.awaitWhole()
}
