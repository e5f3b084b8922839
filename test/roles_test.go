package test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/harness"
)

// roles is a kitchen whose processes are started one by one, so that nothing restarts them.
type roles struct {
	kitchen
	t        *testing.T
	nats     string
	replicas map[string]*harness.Process
}

// startRoles starts NATS and four replicas, but no voter. Its readings last, so that only the fault under test matters.
func startRoles(t *testing.T, edits ...string) *roles {
	t.Helper()
	r := newRoles(t, edits...)
	r.start("r1", "r2", "r3", "r4")
	return r
}

func newRoles(t *testing.T, edits ...string) *roles {
	t.Helper()
	r := &roles{t: t, nats: harness.FreeAddress(t), replicas: map[string]*harness.Process{}}
	r.kitchen = newKitchen(t, append([]string{
		fourReplicas, "replicas: [{id: r1}, {id: r2}, {id: r3}, {id: r4}]", "stale_after: 2s", "stale_after: 1h", "loops:", `nats: {listen: "` + r.nats + `"}` + "\nloops:",
	}, edits...)...)
	wantExit(t, r.Command(t, "keygen"), 0)
	r.run("broker")
	harness.AwaitListener(t, r.nats)
	return r
}

func (r *roles) run(args ...string) *harness.Process {
	return harness.Start(r.t, harness.Ballast, append(args, "-c", r.Config)...)
}

func (r *roles) start(ids ...string) {
	for _, id := range ids {
		r.replicas[id] = r.run("run", "--id", id)
	}
}

// voter starts one, on the configuration with some replacements.
func (r *roles) voter(edits ...string) *harness.Process {
	r.t.Helper()
	if len(edits) == 0 {
		return r.run("voter")
	}
	name := fmt.Sprintf("voter-%d.yaml", time.Now().UnixNano())
	return harness.Start(r.t, harness.Ballast, "voter", "-c", harness.WriteFile(r.t, r.Dir, name, edit(r.t, read(r.t, r.Config), edits...)))
}

// awaitVoters waits until commands come twice in a period, which takes two voters.
func (k kitchen) awaitVoters(t *testing.T) {
	t.Helper()
	since := time.Now()
	harness.Eventually(t, "two voters command", func() bool {
		got, pairs := k.devices.Since(since, heater), 0
		for i := 1; i < len(got); i++ {
			if got[i].At.Sub(got[i-1].At) < 10*time.Millisecond {
				pairs++
			}
		}
		return pairs >= 3
	})
}

// stop sends all of some processes a signal, and waits for them to end.
func stop(t *testing.T, signal syscall.Signal, processes ...*harness.Process) {
	t.Helper()
	for _, p := range processes {
		p.Signal(signal)
	}
	for _, p := range processes {
		if code := p.Wait(t); signal == syscall.SIGTERM && code != 0 {
			t.Errorf("a clean stop exited %d", code)
		}
	}
}

func is(payload string) func(harness.Message) bool {
	return func(m harness.Message) bool { return m.Payload == payload }
}

// stays checks that the heater has got nothing but one payload since a time, and that it
// still gets it after a further wait.
func (k kitchen) stays(t *testing.T, payload string, since time.Time, wait time.Duration) {
	t.Helper()
	k.devices.First(t, time.Now().Add(wait), heater, "a command", func(harness.Message) bool { return true })
	got := k.devices.Since(since, heater)
	if at := slices.IndexFunc(got, func(m harness.Message) bool { return m.Payload != payload }); at >= 0 {
		t.Fatalf("after %v the heater got %s in place of %s", got[at].At.Sub(since), got[at].Payload, payload)
	}
}

// strike injects a fault that has no duration, and returns once each of some processes has logged some words anew.
func (k kitchen) strike(t *testing.T, kind, target, words string, logs ...*harness.Process) {
	t.Helper()
	before := make([]int, len(logs))
	for i, p := range logs {
		before[i] = strings.Count(p.Stderr.String(), words)
	}
	if code, answer := k.Request("POST", "/api/v1/faults", k.Token(t), fmt.Sprintf(`{"kind": %q, "target": %q}`, kind, target)); code != http.StatusAccepted {
		t.Fatalf("%d %s", code, answer)
	}
	for i, p := range logs {
		harness.Eventually(t, "the log says "+words, func() bool { return strings.Count(p.Stderr.String(), words) > before[i] })
	}
}
