package cli

import (
	"context"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/ops/client"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/ops/supervisor"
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
	announced := false
	group.Monitor.Watch(func(u client.Update) {
		if u.Status.Quorum && !announced {
			announced = true
			a.log.Info().Msg("the replicas are in agreement")
		}
		for _, event := range u.Events {
			a.logEvent(event)
		}
	})
	return failed(group.Run(ctx, supervisor.Options{RestartDelay: time.Second, Dashboard: true, ChildLog: a.errOut, ChildLevel: a.log.GetLevel()}))
}

func (a *app) logEvent(event status.Event) {
	levels := map[status.Severity]zerolog.Level{status.Info: zerolog.InfoLevel, status.Warning: zerolog.WarnLevel, status.Critical: zerolog.ErrorLevel}
	a.log.WithLevel(levels[event.Severity]).Str("event", event.Code).Int64("period", event.Period).Msg(event.Text)
}
