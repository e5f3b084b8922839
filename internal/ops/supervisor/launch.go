// Package supervisor runs a whole group on one machine: the embedded brokers in this
// process, and every other role as a child. It restarts a child that exits, and no
// child outlives it, even if it is killed.
package supervisor

import (
	"context"
	"fmt"
	"io"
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

// No command reaches an actuator while the voter is away.
const voterRestartDelay = 50 * time.Millisecond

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
	var children []Child
	add := func(name string, delay time.Duration, args ...string) {
		args = append(args, "--config", c.Path, "--log-level", options.ChildLevel.String())
		children = append(children, Child{Name: name, Args: args, Delay: delay})
	}
	for _, id := range c.IDs() {
		add(id, options.RestartDelay, "run", "--id", id)
	}
	for i := range c.Voters {
		add("voter "+strconv.Itoa(i+1), voterRestartDelay, "voter")
	}
	if c.Plant != nil {
		add("the plant", time.Second, "plant")
	}
	if options.Dashboard {
		add("the dashboard", time.Second, "dashboard")
	}
	ctx, cancel := context.WithCancel(ctx)
	var watching sync.WaitGroup
	defer watching.Wait()
	defer cancel()
	watching.Go(func() { g.Monitor.Run(ctx) })
	return Supervisor{Text: c.Text, Stderr: options.ChildLog, Log: g.log}.Run(ctx, children)
}

// Close stops the brokers. They outlast the voter, which sends the safe value through them.
func (g *Group) Close() {
	if g.brokers != nil {
		g.brokers.Close()
	}
	g.release()
}
