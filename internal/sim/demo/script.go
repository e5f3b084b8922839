package demo

import (
	"context"
	"slices"
	"time"

	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/ops/client"
	"github.com/ballast-control/ballast/internal/ops/status"
)

// script causes the faults. It says only what it does; what comes of that is the
// narrator's to tell.
type script struct {
	monitor  *client.Monitor
	narrator *narrator
}

const (
	pause      = 2 * time.Second
	lyingLasts = 2 * time.Second
)

func (s script) play(ctx context.Context) {
	if _, ok := s.monitor.Await(ctx, func(client.Update) bool { return s.narrator.watching() }); !ok || !wait(ctx, pause) {
		return
	}
	s.narrator.say("1. Two replicas collude: r3 and r6 turn into liars, and tell their peers different readings.")
	s.inject(fault.Split, lyingLasts, "r3", "r6")
	if !wait(ctx, lyingLasts+pause) {
		return
	}
	s.narrator.say("2. A process is killed: r5 gets SIGKILL.")
	s.inject(fault.Crash, 0, "r5")
	if !wait(ctx, downFor+pause) {
		return
	}
	// Until all are back, the corruption would come on top of other faults.
	if _, ok := s.monitor.Await(ctx, allRunning); !ok {
		return
	}
	s.narrator.say("3. Every replica's state is corrupted: each variable is overwritten at random.")
	s.inject(fault.Corrupt, 0, "all")
	if wait(ctx, pause) {
		s.narrator.say("That was the script. The group runs on: try to break it from the dashboard.")
	}
}

func allRunning(u client.Update) bool {
	return !slices.ContainsFunc(u.Status.Processes, func(p status.Process) bool { return p.State == status.Down })
}

func (s script) inject(kind fault.Kind, lasting time.Duration, names ...string) {
	target := fault.Target{Name: status.List(names), Sensor: -1}
	for _, name := range names {
		one, err := s.monitor.Site.Config.Target(name, kind)
		if err != nil {
			s.narrator.say("That failed: " + err.Error())
		}
		target.Processes |= one.Processes
	}
	f, err := s.monitor.Inject(kind, target, lasting)
	if err != nil {
		s.narrator.say("That failed: " + err.Error())
	}
	s.narrator.announced(f)
}

func wait(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
