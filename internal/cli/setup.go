package cli

import (
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/device/probe"
	"github.com/ballast-control/ballast/internal/ops/status"
)

func (a *app) checkCommand() *cobra.Command {
	return a.configured(&cobra.Command{
		Use: "check", Short: "Check a configuration", Example: "  ballast check -c ballast.yaml",
		Long: "Check a configuration, and the secrets and certificates that it names, without\nconnecting to anything. The exit status is 2 if it cannot run.",
	}, func(_ context.Context, c *config.Config, _ []string) error {
		if err := errors.Join(c.MQTT.Check(), c.NATS.Check(), c.Dashboard.Check()); err != nil {
			return err
		}
		a.printf("%s is valid: %s.\n", a.file, describeGroup(c))
		for i, loop := range c.Loops {
			spec := c.Group.Loops[i]
			a.printf("  loop %s: %s on %s", spec.Name, loop.Law, status.Count(len(spec.Measurement.Sensors), "sensor"))
			if loop.Actuator == nil {
				a.printf(", giving another loop its setpoint\n")
			} else {
				a.printf("; after %v without control, %s gets %s\n", spec.Output.Hold, loop.Actuator.Topic, loop.Actuator.Payload(spec.Output.Safe))
			}
		}
		a.printf("%s", describeModel(c))
		for _, warning := range c.Warnings {
			a.printf("warning: %s\n", warning)
		}
		return nil
	})
}

func (a *app) probeCommand() *cobra.Command {
	var duration time.Duration
	cmd := a.configured(&cobra.Command{
		Use: "probe", Short: "Show each sensor's payloads, and what is read from them",
		Long:    "Listen to the sensors' topics and read each message as a replica would. It needs\nno running group, and commands no actuator.",
		Example: "  ballast probe\n  ballast probe -c site.yaml --duration 5m",
	}, func(ctx context.Context, c *config.Config, _ []string) error {
		ctx, cancel, err := within(ctx, duration)
		if err != nil {
			return err
		}
		defer cancel()
		if err := c.MQTT.Check(); err != nil {
			return err
		}
		return failed(probe.Run(ctx, c, deviceKinds, a.out, a.log))
	})
	cmd.Flags().DurationVar(&duration, "duration", 10*time.Second, "listen for this long; 0 listens until interrupted")
	return cmd
}
