package test

import (
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
)

func TestACleanStopSendsTheSafeValueLastAndNothingIsRetained(t *testing.T) {
	t.Parallel()
	k := newKitchen(t, "safe: 0", `safe: 7, last_will: false, template: '{"level": {{value}}}'`).up(t)
	k.devices.Await(t, heater, `{"level": 40}`)
	since := time.Now()
	if k.Signal(syscall.SIGTERM); k.Wait(t) != 0 {
		t.Error("it did not exit 0")
	}
	late := harness.Dial(t, k.broker.URL(), heater)
	k.devices.Publish(heater, "marker")
	for _, client := range []*harness.Client{k.devices, late} {
		client.First(t, since, heater, "the marker", func(m harness.Message) bool { return m.Payload == "marker" })
	}
	if got := k.devices.Since(since, heater); len(got) < 2 || got[len(got)-2].Payload != `{"level": 7}` {
		t.Errorf("the last commands: %v", got)
	}
	if got := late.Since(since, heater); len(got) != 1 {
		t.Errorf("a later subscriber got %v", got)
	}
}

func TestTheBrokerSendsTheSafeValueWhenEverythingIsKilled(t *testing.T) {
	t.Parallel()
	k := newKitchen(t, "safe: 0", "safe: 7").up(t)
	k.devices.Await(t, heater, "40")
	since := time.Now()
	k.Kill()
	k.devices.First(t, since, heater, "the last will", func(m harness.Message) bool { return m.Payload == "7" })
}

func TestAnIntervalSendsChangesAtOnceAndRefreshesTheRest(t *testing.T) {
	t.Parallel()
	k := newKitchen(t, "hold: 1s", "hold: 1s, interval: 1s, deadband: 1, decimals: 1").up(t)
	k.devices.Await(t, heater, "40.0")
	first := k.Await(t, "a period", noAlarms).Period
	k.devices.Next(t, heater, 3)
	if periods := k.Await(t, "a period", noAlarms).Period - first; periods < 15 {
		t.Errorf("three refreshes came within %d periods", periods)
	}
	k.devices.Keep("55", probes...)
	k.devices.Await(t, heater, "20.0")
}

func TestTwoVotersCommandAlikeAndEitherWillDo(t *testing.T) {
	t.Parallel()
	k := newKitchen(t, "loops:", "voters: 2\nloops:", "hold: 1s", "hold: 1s, interval: 1h").up(t)
	s := k.Await(t, "both voters vote", func(s status.Status) bool { return noAlarms(s) && len(s.Voters) == 2 })
	since := time.Now()
	k.devices.Keep("55", probes...)
	harness.Eventually(t, "each has sent the change", func() bool {
		return len(slices.DeleteFunc(k.devices.Since(since, heater), func(m harness.Message) bool { return m.Payload != "20" })) == 2
	})
	// An actuator that is sent only changes must not be left at a safe value that came from elsewhere.
	k.devices.Publish(heater, "0")
	safe := k.devices.First(t, since, heater, "the safe value", is("0"))
	k.devices.First(t, safe.At, heater, "the command again", is("20"))
	// A frozen voter is not restarted.
	if err := syscall.Kill(s.Voters[0].PID, syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	k.devices.Keep("50", probes...)
	k.devices.Await(t, heater, "40")
	k.Await(t, "the loss is named", hasAlarm("voter_down", ""))
}

func TestAVoterCutOffFromTheReplicasDoesNotFightTheOther(t *testing.T) {
	t.Parallel()
	k := newKitchen(t, "loops:", "voters: 2\nloops:").up(t)
	k.devices.Await(t, heater, "40")
	cutOff := harness.WriteFile(t, k.Dir, "cut-off.yaml", edit(t, read(t, k.Config), "loops:", `nats: {urls: ["nats://`+harness.FreeAddress(t)+`"]}`+"\nloops:"))
	lonely := harness.Start(t, harness.Ballast, "voter", "-c", cutOff)
	lonely.Stderr.Await(t, "at its safe value")
	safe := 0
	for _, m := range k.devices.Next(t, heater, 60) {
		if m.Payload == "0" {
			safe++
		}
	}
	// A stall can hide the others for a moment. A fight would be a third of all.
	if safe > 5 {
		t.Errorf("%d of 60 commands were the safe value", safe)
	}
}

func TestARelayIsTimeProportioned(t *testing.T) {
	t.Parallel()
	k := newKitchen(t, "hold: 1s", "hold: 1s, switch: {cycle: 1s, min_on: 200ms, min_off: 200ms}").up(t)
	k.devices.Await(t, heater, "ON")
	on := len(slices.DeleteFunc(k.devices.Next(t, heater, 50), func(m harness.Message) bool { return m.Payload == "OFF" }))
	if on < 16 || on > 24 {
		t.Errorf("at 40%%, it was on in %d of 50 periods", on)
	}
}
