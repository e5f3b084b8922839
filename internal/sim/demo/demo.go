// Package demo runs a group of real processes on a simulated plant, makes them
// fail in three ways, and tells what the judge finds.
package demo

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/dashboards"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/keys"
	"github.com/ballast-control/ballast/internal/ops/client"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/ops/supervisor"
)

const configuration = `version: 1
period: 100ms
tolerate: 2
replicas:
  - {id: r1, spares: [r1-s1]}
  - {id: r2, spares: [r2-s1]}
  - {id: r3, spares: [r3-s1]}
  - {id: r4, spares: [r4-s1]}
  - {id: r5, spares: [r5-s1]}
  - {id: r6, spares: [r6-s1]}
  - {id: r7, spares: [r7-s1]}
mqtt: {listen: "127.0.0.1:0"}
plant: {model: heater, protect: true}
inputs:
  - {name: door, binary: {on: OPEN, off: CLOSED}, sensors: [{name: s, topic: plant/heater/door}]}
interlocks:
  - name: overheat
    when: temperature > 68 or temperature.runaway
    loops: [temperature]
    latch: true
    output: {topic: plant/heater/contactor, tripped: "OFF", normal: "ON"}
  - {name: door-open, when: door, loops: [temperature]}
allow_injection: true
`

const (
	// downFor is how long a killed process stays down: long enough to watch.
	downFor    = 3 * time.Second
	startLimit = 5 * time.Second
	// pause comes between the faults of the script.
	pause      = 2 * time.Second
	lyingLasts = 2 * time.Second
)

// Options set how the demo runs.
type Options struct {
	// Listener is the dashboard's. Run closes it.
	Listener net.Listener
	// Out takes the narration, and ChildLog the processes' logs.
	Out, ChildLog io.Writer
	Log           zerolog.Logger
}

// Run plays the demo until the context ends, in a folder that it then removes.
func Run(ctx context.Context, options Options) (status.RunReport, error) {
	defer func() { _ = options.Listener.Close() }()
	dir, err := os.MkdirTemp("", "ballast-demo-")
	if err != nil {
		return status.RunReport{}, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	path := filepath.Join(dir, "ballast.yaml")
	if err := os.WriteFile(path, []byte(configuration), 0o600); err != nil {
		return status.RunReport{}, err
	}
	c, err := config.Load(path, nil)
	if err != nil {
		return status.RunReport{}, err
	}
	group, err := supervisor.Prepare(c, options.Log)
	if err != nil {
		return status.RunReport{}, err
	}
	defer group.Close()
	operator, err := keys.Load(c, config.OperatorID)
	if err != nil {
		return status.RunReport{}, err
	}
	dashboard, err := dashboards.New(group.Monitor, operator, options.Listener)
	if err != nil {
		return status.RunReport{}, err
	}
	n := newNarrator(group.Monitor, options.Out)
	defer n.link.Close()
	n.write("Ballast demo: 7 replicas, each with a hot spare, keep a simulated heater on a\n"+
		"trajectory. Any 2 may fail in any way. Stop with Ctrl-C.\n\n  Dashboard:  %s?token=%s\n  Terminal:   ballast status -c %s\n\n",
		dashboard.URL(), operator.Token, path)

	ctx, cancel := context.WithCancel(ctx)
	var helpers sync.WaitGroup
	var serveErr error
	helpers.Go(func() { serveErr = dashboard.Serve(ctx) })
	helpers.Go(func() { n.play(ctx) })
	// The group's own end is no fault, so the judge stops first.
	running, stop := context.WithCancel(context.WithoutCancel(ctx))
	context.AfterFunc(ctx, func() {
		n.stop()
		stop()
	})
	err = group.Run(running, supervisor.Options{RestartDelay: downFor, ChildLog: options.ChildLog, ChildLevel: options.Log.GetLevel()})
	cancel()
	helpers.Wait()
	if !n.watching() && time.Since(n.began) > startLimit {
		err = errors.Join(err, errors.New("the group never came up; run it with --log-level info to see why"))
	}
	return n.stop(), errors.Join(err, serveErr)
}

// play causes the faults. It announces only what it does; [narrator.see] tells what comes of that.
func (n *narrator) play(ctx context.Context) {
	if _, ok := n.monitor.Await(ctx, func(client.Update) bool { return n.watching() }); !ok || !wait(ctx, pause) {
		return
	}
	n.say("1. Two replicas collude: r3 and r6 turn into liars, and tell their peers different readings.")
	n.inject(fault.Split, lyingLasts, "r3", "r6")
	if !wait(ctx, lyingLasts+pause) {
		return
	}
	n.say("2. A process is killed: r5 gets SIGKILL.")
	n.inject(fault.Crash, 0, "r5")
	if !wait(ctx, downFor+pause) {
		return
	}
	// Until all are back, the corruption would come on top of other faults.
	if _, ok := n.monitor.Await(ctx, allRunning); !ok {
		return
	}
	n.say("3. All memory is corrupted, the voter's too: each variable is overwritten at random.")
	n.inject(fault.Corrupt, 0, "all")
	if wait(ctx, pause) {
		n.say("That was the script. The group runs on: try to break it from the dashboard.")
	}
}

func allRunning(u client.Update) bool {
	return !slices.ContainsFunc(u.Status.Processes, func(p status.Process) bool { return p.State == status.Down })
}

func (n *narrator) inject(kind fault.Kind, lasting time.Duration, names ...string) {
	target := fault.Target{Name: status.List(names), Sensor: -1}
	for _, name := range names {
		one, err := n.monitor.Site.Config.Target(name, kind)
		if err != nil {
			n.say("That failed: " + err.Error())
		}
		target.Processes |= one.Processes
	}
	f, err := n.monitor.Inject(kind, target, lasting)
	if err != nil {
		n.say("That failed: " + err.Error())
	}
	n.announced(f)
}

func wait(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
