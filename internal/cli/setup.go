package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/device/probe"
	"github.com/ballast-control/ballast/internal/keys"
	"github.com/ballast-control/ballast/internal/ops/client"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
)

func (a *app) initCommand() *cobra.Command {
	var (
		starter config.Starter
		force   bool
	)
	cmd := &cobra.Command{
		Use: "init [FILE]", Short: "Write a configuration to start from", Args: cobra.MaximumNArgs(1),
		Long: "Write a commented configuration for three probes and a heater, or for the topics given.",
		Example: `  ballast init
  ballast init --mqtt tcp://broker.local:1883 --actuator cmnd/heater/Dimmer \
      --sensor tele/oven/SENSOR=DS18B20.Temperature --sensor oven/t2 --sensor oven/t3`,
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 1 {
				a.file = args[0]
			}
			text, err := starter.Text(a.file)
			if err != nil {
				return err
			}
			if err := create(a.file, text, force); err != nil {
				return err
			}
			flag := ""
			if a.file != defaultFile {
				flag = " -c " + a.file
			}
			a.printf("Wrote %s. Put in your broker, topics and safe value, then:\n\n", a.file)
			steps := [][2]string{{"check", "is the file right?"}, {"probe", "are the sensors read?"}, {"up", "run it"}}
			if starter.Broker == "" {
				steps[1], steps[2] = [2]string{"up", "run it, and with it the broker"}, [2]string{"probe", "in another terminal: are the sensors read?"}
			}
			for _, step := range steps {
				a.printf("  ballast %-*s  # %s\n", len("check"+flag), step[0]+flag, step[1])
			}
			a.printf("\nWith no devices at hand, `ballast plant --model heater%s` plays them.\n", flag)
			return nil
		},
	}
	a.addFileFlag(cmd)
	cmd.Flags().StringVar(&starter.Broker, "mqtt", "", "your MQTT broker's `URL`; without it, one is embedded")
	cmd.Flags().StringArrayVar(&starter.Sensors, "sensor", nil, "a sensor's `topic`, or TOPIC=PATH for a JSON payload; may be repeated")
	cmd.Flags().StringVar(&starter.Actuator, "actuator", "oven/heater", "the actuator's `topic`")
	cmd.Flags().Float64Var(&starter.Setpoint, "setpoint", 60, "the setpoint")
	cmd.Flags().StringVar(&starter.FaultModel, "fault-model", faultmodel.Default, "the fault `model`; signed takes three replicas, not four")
	_ = cmd.RegisterFlagCompletionFunc("fault-model", cobra.FixedCompletions(faultmodel.Names(), cobra.ShellCompDirectiveNoFileComp))
	cmd.Flags().BoolVar(&force, "force", false, "overwrite the file if it exists")
	return cmd
}

func create(path, text string, overwrite bool) error {
	mode := os.O_WRONLY | os.O_CREATE | os.O_EXCL
	if overwrite {
		mode = os.O_WRONLY | os.O_CREATE | os.O_TRUNC
	}
	file, err := os.OpenFile(path, mode, 0o644)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists, and is left as it is; name another file, or give --force", path)
	} else if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	return failed(errors.Join(err, file.Close()))
}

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
		a.printProtection(c)
		a.printModel(c)
		for _, warning := range c.Warnings {
			a.printf("warning: %s\n", warning)
		}
		return nil
	})
}

func describeGroup(c *config.Config) string {
	n := len(c.Group.Slots)
	members := fmt.Sprintf("%d replicas and %s", n, status.Count(len(c.IDs())-n, "spare"))
	if c.Group.Kernel {
		members = fmt.Sprintf("a kernel of %d and %s", n, status.Count(len(c.IDs())-n, "bystander"))
	}
	faults := status.Count(c.Group.Tolerate, "fault")
	if c.Group.FaultModel != "" {
		faults += " under the model " + c.Group.FaultModel
	}
	return fmt.Sprintf("%s, tolerating %s, with a period of %v", members, faults, c.Group.Period)
}

// printProtection says what each trip does.
func (a *app) printProtection(c *config.Config) {
	for _, loop := range c.Group.Loops {
		if r := loop.Runaway; r != nil {
			a.printf("  runaway of %s: latches if full output does not move the value by %v in %v, or it runs on that fast past the setpoint with the output off\n", loop.Name, r.Change, r.Within)
		}
	}
	for i, k := range c.Group.Interlocks {
		var effects []string
		if len(k.Loops) > 0 {
			effects = append(effects, "trips "+status.List(k.Loops))
		}
		if out := c.Interlocks[i].Actuator; out != nil {
			effects = append(effects, "sends "+out.On+" to "+out.Topic)
		}
		if k.Latch {
			effects = append(effects, "latches")
		}
		when := k.When
		if !k.IgnoreUnknown {
			when += " is true or has no value"
		}
		if k.Delay > 0 {
			when += " for " + k.Delay.String()
		}
		a.printf("  interlock %s: when %s, it %s\n", k.Name, when, status.List(append([]string{"raises an alarm"}, effects...)))
	}
}

// printModel says in plain words what the fault model covers, and what it does not.
func (a *app) printModel(c *config.Config) {
	plan := c.Plan()
	algorithm := "oral messages"
	if plan.Runs != nil {
		algorithm = "the " + plan.Runs.Name + " algorithm"
	}
	a.printf("  fault model %s: %s; a message's delay and the clocks' skew must fit into %v\n", plan.Name, algorithm, plan.Window(c.Group.Period))
	a.printf("  it does not cover:\n")
	for _, deed := range (faultmodel.Any &^ plan.Covers).Deeds() {
		a.printf("    - a replica that %s\n", deed)
	}
	if plan.Runs != nil && plan.Runs.Consistent {
		a.printf("    - a network that loses or delays a frame for some peers only\n")
	}
	if plan.Signs() {
		a.printf("    - a signing key that has been copied from a healthy replica\n")
	}
	a.printf("    - more than %s at once\n", status.Count(plan.Tolerate, "faulty replica"))
	a.printf("    - a fault in the voter or the MQTT broker, or a bug that all replicas share\n")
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

func (a *app) keygenCommand() *cobra.Command {
	var (
		rotate bool
		delay  time.Duration
	)
	cmd := &cobra.Command{
		Use: "keygen", Short: "Make the group's keys, or rotate them",
		Long: "Write a key file for each role, and the NATS accounts, into the data directory.\n" +
			"Keys that exist are kept, so run it again after adding a replica.\n\n" +
			"With --rotate, the files also get new keys, to which all processes switch after\n" +
			"the time given with --in. Copy each file to its machine before then.",
		Example: "  ballast keygen -c site.yaml\n  ballast keygen -c site.yaml --rotate --in 30m",
	}
	a.configured(cmd, func(ctx context.Context, c *config.Config, _ []string) error {
		switch {
		case !rotate && cmd.Flags().Changed("in"):
			return errors.New("--in says when a rotation takes effect; give --rotate too")
		case delay < 2*time.Second:
			return fmt.Errorf("--in %v leaves the processes no time to read their new keys; give at least 2s", delay)
		case rotate:
			return a.rotate(ctx, c, time.Now().Add(delay))
		}
		written, err := keys.Generate(c, time.Now())
		if a.listWritten(written); len(written) == 0 && err == nil {
			a.printf("The keys in %s are up to date.\n", keys.Dir(c))
		}
		return failed(err)
	})
	cmd.Flags().BoolVar(&rotate, "rotate", false, "replace all keys, passwords and tokens, while the group runs")
	cmd.Flags().DurationVar(&delay, "in", 10*time.Minute, "with --rotate, the time until the new keys take over")
	return cmd
}

func (a *app) listWritten(paths []string) {
	for _, path := range paths {
		a.printf("wrote %s\n", path)
	}
}

func (a *app) rotate(ctx context.Context, c *config.Config, from time.Time) error {
	written, err := keys.Rotate(c, time.Now(), from)
	if a.listWritten(written); err != nil {
		return failed(err)
	}
	a.printf("\nThe new keys take over at %s. Before then, copy each file to its machine,\n"+
		"and have each NATS server reload its accounts. `ballast status` names any process\n"+
		"that lacks its keys. Afterwards, run keygen again to withdraw the old NATS logins.\n", from.Format(time.DateTime))
	operator, err := keys.Load(c, config.OperatorID)
	if err == nil {
		err = watching(ctx, c, func(m *client.Monitor) error {
			_, err := m.Resign(ctx, operator.SigningKey())
			return err
		})
	}
	if err != nil {
		a.printf("\nThe old operator's key stays valid until the next `ballast set`, since %v.\n", err)
	}
	return nil
}
