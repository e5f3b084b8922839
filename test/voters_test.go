package test

import (
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
)

// willSlack is how much later than its delay Mosquitto may send a will, since it counts in whole seconds.
const willSlack = 1200 * time.Millisecond

var twoVoters = []string{"loops:", "voters: 2\nloops:"}

func TestOneOfTwoVotersComesAndGoesWithoutMovingTheActuator(t *testing.T) {
	t.Parallel()
	const hold = 2 * time.Second
	r := startRoles(t, append(twoVoters, "hold: 1s", "hold: 2s")...)
	senior := r.voter()
	since := r.devices.Await(t, heater, "40").At
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM} {
		junior := r.voter()
		r.awaitVoters(t)
		stop(t, signal, junior)
		junior = r.voter()
		r.awaitVoters(t)
		stop(t, signal, senior) // it holds the wills
		r.stays(t, "40", since, hold+willSlack)
		if log := senior.Stderr.String(); strings.Contains(log, "another voter carries on") != (signal == syscall.SIGTERM) || strings.Contains(log, "keeps taking over") {
			t.Error(log)
		}
		senior = junior
	}
}

func TestUpRestartsBesideAVoterElsewhereWithoutMovingTheActuator(t *testing.T) {
	t.Parallel()
	k := newKitchen(t, append(twoVoters, "hold: 1s", "hold: 6s")...).up(t)
	since := k.devices.Await(t, heater, "40").At
	harness.Start(t, harness.Ballast, "voter", "-c", k.Config)
	k.Await(t, "the third voter votes", func(s status.Status) bool {
		return len(s.Voters) == 3 && !slices.ContainsFunc(s.Voters, func(v status.Voter) bool { return v.Voted < 3 })
	})
	k.Kill()
	k.up(t).stays(t, "40", since, 0)
	stop(t, syscall.SIGTERM, k.Process)
	stopped := time.Now()
	k.up(t).stays(t, "40", since, time.Until(stopped.Add(6*time.Second+willSlack)))
}

func TestTheSafeValueComesWhenTheLastVoterIsGone(t *testing.T) {
	t.Parallel()
	const hold = time.Second
	r := startRoles(t, append(twoVoters, "safe: 0", "safe: 7")...)
	var senior, junior *harness.Process
	for _, c := range []struct {
		what   string
		within time.Duration
		end    func()
	}{
		{"both killed together", hold + willSlack, func() { stop(t, syscall.SIGKILL, senior, junior) }},
		{"the junior killed, then the senior", hold + willSlack, func() {
			stop(t, syscall.SIGKILL, junior)
			r.devices.Next(t, heater, 7)
			stop(t, syscall.SIGKILL, senior)
		}},
		{"the senior killed, then the junior", hold + willSlack, func() {
			stop(t, syscall.SIGKILL, senior)
			r.devices.Next(t, heater, 7)
			stop(t, syscall.SIGKILL, junior)
		}},
		{"both stopped together", 0, func() { stop(t, syscall.SIGTERM, senior, junior) }},
		{"stopped in turn", 0, func() { stop(t, syscall.SIGTERM, senior); stop(t, syscall.SIGTERM, junior) }},
		{"one killed, and the other stopped before it has noticed", 0, func() { stop(t, syscall.SIGKILL, senior); stop(t, syscall.SIGTERM, junior) }},
	} {
		senior = r.voter()
		r.devices.Await(t, heater, "40")
		junior = r.voter()
		r.awaitVoters(t)
		since := time.Now()
		c.end()
		gone := time.Now()
		harness.Eventually(t, c.what+": the safe value is the last", func() bool {
			got := r.devices.Since(since, heater)
			return len(got) > 0 && got[len(got)-1].Payload == "7"
		})
		if took := r.devices.First(t, since, heater, "the safe value", is("7")).At.Sub(gone); took > c.within+500*time.Millisecond {
			t.Errorf("%s: the safe value came after %v", c.what, took)
		}
	}
}

func TestAVoterWithoutAQuorumKeepsTheHoldAndNoMore(t *testing.T) {
	t.Parallel()
	const hold = 2 * time.Second
	r := startRoles(t, append(twoVoters, "safe: 0", "safe: 7, last_will: false", "hold: 1s", "hold: 2s")...)
	working := r.voter()
	since := r.devices.Await(t, heater, "40").At
	r.voter(`nats: {listen: "`+r.nats+`"}`, `nats: {urls: ["nats://`+harness.FreeAddress(t)+`"]}`).Stderr.Await(t, "at its safe value")
	r.stays(t, "40", since, 0)
	stopping := time.Now()
	stop(t, syscall.SIGTERM, working)
	if took := r.devices.First(t, since, heater, "the safe value", is("7")).At.Sub(stopping); took < hold-500*time.Millisecond || took > hold+time.Second {
		t.Errorf("the safe value came after %v", took)
	}
}

func TestAVoterThatKeepsRestartingWithoutAVoteDoesNotPutOffTheWill(t *testing.T) {
	t.Parallel()
	const hold = 2 * time.Second
	r := startRoles(t, "safe: 0", "safe: 7", "hold: 1s", "hold: 2s")
	voter := r.voter()
	r.devices.Await(t, heater, "40")
	stop(t, syscall.SIGKILL, voter, r.replicas["r1"], r.replicas["r2"])
	for gone := time.Now(); !slices.ContainsFunc(r.devices.Since(gone, heater), is("7")); {
		if time.Since(gone) > hold+willSlack+time.Second {
			t.Fatal("the safe value has not come")
		}
		voter = r.voter()
		time.Sleep(hold / 4)
		voter.Kill()
	}
}

func TestAStoppingVoterMakesEveryActuatorSafeAndSaysSoOnlyThen(t *testing.T) {
	t.Parallel()
	const loops = 10
	more := "hold: 1s}\n"
	for i := range loops {
		more += fmt.Sprintf("  - {name: zone%d, setpoint: 60, pid: {kp: 4}, sensors: [*probe], actuator: {topic: zone/%[1]d, safe: 0, last_will: false, interval: 30s}}\n", i)
	}
	r := startRoles(t, "hold: 1s}\n", more)
	zones := harness.Dial(t, r.broker.URL(), "zone/+")
	all := func(since time.Time, payload string) {
		for i := range loops {
			zones.First(t, since, fmt.Sprint("zone/", i), payload, is(payload))
		}
	}
	running := func() *harness.Process {
		since, voter := time.Now(), r.voter()
		all(since, "40")
		return voter
	}
	for range 6 {
		voter, since := running(), time.Now()
		stop(t, syscall.SIGTERM, voter)
		if all(since, "0"); strings.Count(voter.Stderr.String(), "sent the safe value") != loops+1 {
			t.Fatal(voter.Stderr.String())
		}
	}
	voter := running()
	r.broker.Signal(syscall.SIGSTOP)
	stop(t, syscall.SIGTERM, voter)
	if log := voter.Stderr.String(); strings.Contains(log, "sent the safe value") || strings.Count(log, "has not confirmed the safe value") != loops+1 {
		t.Error(log)
	}
}
