// Package supervisor runs a whole group on one machine: the embedded brokers in this
// process, and every other role as a child. It restarts a child that exits, and no
// child outlives it, even if it is killed.
package supervisor

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/internal/keys"
	"github.com/ballast-control/ballast/internal/node/site"
	"github.com/ballast-control/ballast/internal/ops/client"
	"github.com/ballast-control/ballast/internal/transport/broker"
)

// Options set how a group is run.
type Options struct {
	// RestartDelay is the wait before a replica that has exited is started again.
	RestartDelay time.Duration
	// Dashboard says whether to start one.
	Dashboard bool
	// ChildLog takes the children's logs, from ChildLevel up.
	ChildLog   io.Writer
	ChildLevel zerolog.Level
}

// childMark is set in a child's environment. A child gets the configuration's text on
// its standard input, so that a restart does not pick up a half-edited file. The end
// of that input tells it to stop.
const childMark = "BALLAST_SUPERVISED"

const (
	// No command reaches an actuator while the voter is away.
	voterRestartDelay = 50 * time.Millisecond
	longestDelay      = 30 * time.Second
	// A child that ran this long was not failing at start.
	steadyAfter = 10 * time.Second
	// stopTimeout is how long a child gets to stop before it is killed.
	stopTimeout = 5 * time.Second
)

// Group is a group that is ready to run.
type Group struct {
	// Monitor follows it while it runs.
	Monitor *client.Monitor
	brokers *broker.Brokers
	release func()
	log     zerolog.Logger
}

// Prepare makes the keys if there are none, and starts the embedded brokers. The
// caller must Close the result.
func Prepare(c *config.Config, log zerolog.Logger) (_ *Group, err error) {
	g := &Group{log: log}
	if g.release, err = files.Lock(c.DataDir, "up"); err != nil {
		return nil, fmt.Errorf("this group is already up: %s is %w; stop that one, or give this one another data_dir", c.DataDir, err)
	}
	defer func() {
		if err != nil {
			g.Close()
		}
	}()
	written, err := keys.Ensure(c, time.Now())
	if err != nil {
		return nil, fmt.Errorf("make the keys: %w", err)
	}
	if len(written) > 0 {
		log.Info().Str("folder", keys.Dir(c)).Msg("made keys")
	}
	s, err := site.Open(c, config.MonitorID, log)
	if err != nil {
		return nil, err
	}
	if g.brokers, err = broker.Start(c, log); err != nil {
		return nil, err
	}
	g.Monitor, err = client.Open(s)
	return g, err
}

// Run keeps every role running until the context ends, and then waits for them to stop.
func (g *Group) Run(ctx context.Context, options Options) error {
	c := g.Monitor.Site.Config
	program, err := os.Executable()
	if err != nil {
		return fmt.Errorf("find this program's file: %w", err)
	}
	var running sync.WaitGroup
	running.Go(func() { g.Monitor.Run(ctx) })
	start := func(name string, delay time.Duration, args ...string) {
		args = append(args, "--config", c.Path, "--log-level", options.ChildLevel.String())
		command := func() *exec.Cmd {
			cmd := exec.CommandContext(ctx, program, args...)
			cmd.Env, cmd.Stderr, cmd.WaitDelay = append(os.Environ(), childMark+"=1"), options.ChildLog, stopTimeout
			return cmd
		}
		running.Go(func() { g.keep(ctx, name, delay, command) })
	}
	for _, id := range c.IDs() {
		start(id, options.RestartDelay, "run", "--id", id)
	}
	for i := range c.Voters {
		start("voter "+strconv.Itoa(i+1), voterRestartDelay, "voter")
	}
	if c.Plant != nil {
		start("the plant", time.Second, "plant")
	}
	if options.Dashboard {
		start("the dashboard", time.Second, "dashboard")
	}
	running.Wait()
	return nil
}

// Close stops the brokers. They outlast the voter, which sends the safe value through them.
func (g *Group) Close() {
	if g.brokers != nil {
		g.brokers.Close()
	}
	g.release()
}

// keep runs a role as a child until the context ends. The wait before a restart
// doubles while the child keeps failing by itself.
func (g *Group) keep(ctx context.Context, name string, firstDelay time.Duration, command func() *exec.Cmd) {
	// Ctrl-C reaches the children too, and may do so first.
	const signalRace = 50 * time.Millisecond
	for delay := firstDelay; ; delay = min(2*delay, longestDelay) {
		started := time.Now()
		gaveUp, err := g.runOnce(name, command())
		if !gaveUp || time.Since(started) > steadyAfter {
			delay = firstDelay
		}
		if !sleep(ctx, signalRace) {
			return
		}
		g.log.Warn().Err(err).Msgf("%s has exited; starting it again in %v", name, delay)
		if !sleep(ctx, delay-signalRace) {
			return
		}
	}
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}

// runOnce also reports whether the child failed by itself, rather than by a signal.
func (g *Group) runOnce(name string, cmd *exec.Cmd) (gaveUp bool, err error) {
	input, err := cmd.StdinPipe()
	if err != nil {
		return true, err
	}
	cmd.Cancel = input.Close
	if err := cmd.Start(); err != nil {
		return true, err
	}
	g.log.Debug().Int("pid", cmd.Process.Pid).Msg("started " + name)
	_ = json.NewEncoder(input).Encode(g.Monitor.Site.Config.Text) // if the child is gone, Wait says why
	err = cmd.Wait()
	return cmd.ProcessState.ExitCode() > 0, err
}

// IsChild reports whether a supervisor started this process.
func IsChild() bool { return os.Getenv(childMark) != "" }

// Inherit returns the configuration's text in a child, and calls stop once the
// supervisor wants that, or is gone.
func Inherit(stop func()) (text files.Text, err error) {
	if err := json.NewDecoder(os.Stdin).Decode(&text); err != nil {
		return text, fmt.Errorf("%s is set, but no supervisor sent a configuration: %w", childMark, err)
	}
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		stop()
	}()
	return text, nil
}
