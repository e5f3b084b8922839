package cli

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/keys"
	"github.com/ballast-control/ballast/internal/node/site"
	"github.com/ballast-control/ballast/internal/ops/client"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/ops/supervisor"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
)

func (a *app) upCommand() *cobra.Command {
	return a.configured(&cobra.Command{
		Use: "up", Short: "Run the whole group on this machine", Example: "  ballast up -c ballast.yaml",
		Long: "Start each replica, spare, voter and the dashboard as a process of its own, and\n" +
			"restart those that exit. Brokers that the file leaves out are embedded, and keys\n" +
			"are made on first use. On Ctrl-C, the actuators get their safe values.",
	}, a.up)
}

func (a *app) up(ctx context.Context, c *config.Config, _ []string) error {
	if err := a.become("up", c); err != nil {
		return err
	}
	if err := c.Dashboard.Check(); err != nil {
		return err
	}
	for _, warning := range c.Warnings {
		a.log.Warn().Msg(warning)
	}
	group, err := supervisor.Prepare(c, a.log)
	if err != nil {
		return failed(err)
	}
	defer group.Close()
	levels := map[status.Severity]zerolog.Level{status.Info: zerolog.InfoLevel, status.Warning: zerolog.WarnLevel, status.Critical: zerolog.ErrorLevel}
	announced := false
	group.Monitor.Watch(func(u client.Update) {
		if u.Status.Quorum && !announced {
			announced = true
			a.log.Info().Msg("the replicas are in agreement")
		}
		for _, event := range u.Events {
			a.log.WithLevel(levels[event.Severity]).Str("event", event.Code).Int64("period", event.Period).Msg(event.Text)
		}
	})
	return failed(group.Run(ctx, supervisor.Options{RestartDelay: time.Second, Dashboard: true, ChildLog: a.errOut, ChildLevel: a.log.GetLevel()}))
}

// watching runs a function beside a monitor of the group.
func watching(ctx context.Context, c *config.Config, use func(*client.Monitor) error) error {
	// Nothing is logged, since the command's own error says what went wrong.
	s, err := site.Open(c, config.MonitorID, zerolog.Nop())
	if err != nil {
		return failed(err)
	}
	m, err := client.Open(s)
	if err != nil {
		return failed(err)
	}
	var running sync.WaitGroup
	defer running.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	running.Go(func() { m.Run(ctx) })
	return use(m)
}

func (a *app) statusCommand() *cobra.Command {
	var asJSON bool
	cmd := a.configured(&cobra.Command{
		Use: "status", Short: "Show the group at a glance", Example: "  ballast status\n  ballast status -c site.yaml --json",
		Long: "Show what t+1 replicas report of the loops, the sensors and the roster.\nThe exit status is 1 if that many do not answer.",
	}, func(ctx context.Context, c *config.Config, _ []string) error {
		return watching(ctx, c, func(m *client.Monitor) error {
			update, err := m.Current(ctx)
			if asJSON {
				return failed(errors.Join(err, writeJSON(a.out, update.Status)))
			}
			if err == nil || len(update.Status.Voters) > 0 {
				a.printf("%s", update.Status)
			}
			return failed(err)
		})
	})
	cmd.Flags().BoolVar(&asJSON, "json", false, "print it as JSON")
	return cmd
}

func (a *app) setCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "set LOOP KEY VALUE [KEY VALUE]...", Short: "Change a setpoint, mode, manual output or gain",
		Long: "Change a running group. All replicas apply the change in the same period, and\n" +
			"keep it across restarts. A new setpoint moves the output at once; a new mode or\n" +
			"gain causes no bump. The command returns once the replicas have agreed.\n\n" +
			"KEY is setpoint, mode, output, or one of the law's gains. The VALUE default gives\n" +
			"a setpoint or gain back to the configuration.",
		Example: `  ballast set oven setpoint 65
  ballast set oven mode manual output 40
  ballast set oven mode auto
  ballast set oven kp 6 ti 90s
  ballast set oven setpoint default
  ballast set kiln setpoint restart    # run the trajectory from its start`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) < 3 || len(args)%2 == 0 {
				return errors.New("give a loop, a key and a value, as in: ballast set oven setpoint 65")
			}
			return nil
		},
		ValidArgsFunction: a.completeFrom(completeSet),
	}
	asJSON := cmd.Flags().Bool("json", false, "print the receipt as JSON")
	return a.configured(cmd, func(ctx context.Context, c *config.Config, args []string) error { return a.set(ctx, c, args, *asJSON) })
}

func (a *app) set(ctx context.Context, c *config.Config, args []string, asJSON bool) error {
	loop, err := c.LoopIndex(args[0])
	if err != nil {
		return err
	}
	settings := map[string]string{}
	for pair := range slices.Chunk(args[1:], 2) {
		settings[strings.TrimPrefix(pair[0], "pid.")] = pair[1]
	}
	change, err := client.NewChange(c, loop, settings)
	if err != nil {
		return err
	}
	return a.amend(ctx, c, asJSON, func(m *client.Monitor, key overrides.Signer) (client.Receipt, error) {
		receipt, err := m.Override(ctx, key, change)
		if update, _ := m.Latest(); err == nil && len(update.Status.Loops[loop].TrippedBy) > 0 {
			a.log.Warn().Msg(args[0] + " is tripped, so the change reaches its actuator only when the trip ends")
		}
		return receipt, err
	})
}

// amend has the group take a change to the operator's record, and prints the receipt.
func (a *app) amend(ctx context.Context, c *config.Config, asJSON bool, send func(*client.Monitor, overrides.Signer) (client.Receipt, error)) error {
	key, err := keys.Load(c, config.OperatorID)
	if err != nil {
		return failed(err)
	}
	return watching(ctx, c, func(m *client.Monitor) error {
		receipt, err := send(m, key.SigningKey())
		if err == nil && !receipt.Stored && !receipt.Needless {
			a.log.Warn().Msg("the replicas could not save the change, so a restart of all of them would lose it; see `ballast status`")
		}
		switch {
		case errors.As(err, new(*client.Refusal)):
			return err
		case err != nil:
			return failed(err)
		case asJSON:
			return failed(writeJSON(a.out, receipt))
		case receipt.Needless:
			a.printf("Nothing was changed: %s.\n", receipt.Text)
		default:
			a.printf("The group has %s, by period %d.\n", receipt.Text, receipt.Period)
		}
		return nil
	})
}

var negative = regexp.MustCompile(`^-\.?\d`)

// shieldNegatives keeps the values of `set` that are negative from being taken for flags.
func shieldNegatives(args []string) []string {
	args = append([]string{}, args...)
	for i := slices.Index(args, "set"); i >= 0 && i < len(args); i++ {
		if negative.MatchString(args[i]) {
			args[i] = " " + args[i]
		}
	}
	return args
}

// completeFrom offers the words that a function finds in the configuration.
func (a *app) completeFrom(words func(c *config.Config, args []string) []string) cobra.CompletionFunc {
	return func(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
		c, err := config.Load(a.file, a.laws)
		if err != nil {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return words(c, args), cobra.ShellCompDirectiveNoFileComp
	}
}

func completeSet(c *config.Config, args []string) (words []string) {
	if len(args) == 0 {
		for _, loop := range c.Group.Loops {
			words = append(words, loop.Name)
		}
		return words
	}
	switch loop, err := c.LoopIndex(args[0]); {
	case err != nil || args[len(args)-1] == "output":
		return nil
	case len(args)%2 == 1:
		return client.Keys(c.Group.Loops[loop])
	case args[len(args)-1] == "mode":
		return []string{"auto", "manual"}
	default:
		return []string{client.Default}
	}
}
