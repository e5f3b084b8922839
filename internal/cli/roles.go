package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"

	"github.com/ballast-control/ballast/internal/device"
	"github.com/ballast-control/ballast/internal/device/mqtt"

	"github.com/spf13/cobra"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/node"
	"github.com/ballast-control/ballast/internal/node/member"
	"github.com/ballast-control/ballast/internal/node/site"
	"github.com/ballast-control/ballast/internal/ops/supervisor"
	"github.com/ballast-control/ballast/internal/sim/liveplant"
	"github.com/ballast-control/ballast/internal/sim/sabotage"
	"github.com/ballast-control/ballast/plant"
)

// deviceKinds lists the ways in which this program reaches sensors and actuators.
var deviceKinds = []device.Kind{mqtt.Kind{}}

// nodeOptions returns what a replica or a voter is made of. Only here is a live
// process given the means to fail on request, and only if its configuration allows it.
func nodeOptions(s *site.Site) node.Options {
	options := node.Options{Devices: deviceKinds, Narrate: !supervisor.IsChild()}
	if s.Config.AllowInjection {
		options.Injector = func(r *member.Replica) node.Injector { return sabotage.NewInjector(r, s.Group, s.Identity) }
	}
	return options
}

// become prepares a process that runs until it is stopped, and talks to the MQTT broker.
func (a *app) become(role string, c *config.Config) error {
	// Whoever reads the log may go away. That must not end control.
	signal.Ignore(syscall.SIGPIPE)
	a.log = a.log.With().Str("process", role).Logger()
	return errors.Join(c.MQTT.Check(), c.NATS.Check())
}

func (a *app) openSite(c *config.Config, role, principal string) (*site.Site, error) {
	if err := a.become(role, c); err != nil {
		return nil, err
	}
	SpareProcessors()
	// A large group's heap is mostly its lasting state, which need not be doubled between collections.
	if len(c.Loops) >= 500 && os.Getenv("GOGC") == "" {
		debug.SetGCPercent(60)
	}
	return site.Open(c, principal, a.log)
}

func (a *app) runCommand() *cobra.Command {
	var id string
	cmd := a.configured(&cobra.Command{
		Use: "run --id ID", Short: "Run one replica or spare", Example: "  ballast run -c site.yaml --id r1",
	}, func(ctx context.Context, c *config.Config, _ []string) error {
		if !slices.Contains(c.IDs(), id) {
			return fmt.Errorf("--id must name the process to run, and is %q; choose from %s", id, strings.Join(c.IDs(), ", "))
		}
		s, err := a.openSite(c, id, id)
		if err != nil {
			return err
		}
		return failed(node.RunReplica(ctx, s, nodeOptions(s)))
	})
	cmd.Flags().StringVar(&id, "id", "", "the `id` of a replica or spare in the configuration")
	_ = cmd.RegisterFlagCompletionFunc("id", a.completeFrom(func(c *config.Config, _ []string) []string { return c.IDs() }))
	return cmd
}

func (a *app) voterCommand() *cobra.Command {
	return a.configured(&cobra.Command{
		Use: "voter", Short: "Run the voter, which commands the actuators", Example: "  ballast voter -c site.yaml",
		Long: "Vote on the replicas' commands, and publish the result to the actuators.\nWhen it stops, they get their safe values. Two may run side by side.",
	}, func(ctx context.Context, c *config.Config, _ []string) error {
		s, err := a.openSite(c, "voter", config.VoterID)
		if err != nil {
			return err
		}
		return failed(node.RunVoter(ctx, s, nodeOptions(s)))
	})
}

func (a *app) plantCommand() *cobra.Command {
	var model string
	cmd := a.configured(&cobra.Command{
		Use: "plant", Short: "Run a simulated plant in place of the devices",
		Long:    "Simulate a plant that publishes on the sensors' topics and obeys the actuators'.",
		Example: "  ballast plant -c examples/tank.yaml\n  ballast plant -c ballast.yaml --model heater",
	}, func(ctx context.Context, c *config.Config, _ []string) error {
		simulated := config.Plant{Options: config.PlantOptions{TimeScale: 1, Noise: 1, Disturbance: 1, Seed: 1}}
		if c.Plant != nil {
			simulated = *c.Plant
		}
		if model != "" {
			simulated.Model = model
		} else if c.Plant == nil {
			return fmt.Errorf("%s names no plant; add one, as in plant: heater, or give --model", a.file)
		}
		if err := errors.Join(c.CheckPlant(simulated.Model), a.become("plant", c)); err != nil {
			return err
		}
		return failed(liveplant.Run(ctx, c, simulated, a.log))
	})
	cmd.Flags().StringVar(&model, "model", "", "the `plant`, if not the configuration's: "+strings.Join(plant.Names(), ", "))
	_ = cmd.RegisterFlagCompletionFunc("model", cobra.FixedCompletions(plant.Names(), cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

// SpareProcessors runs this process's goroutines on one thread, unless GOMAXPROCS
// says otherwise. A replica's work is a chain of short steps, and waking another
// thread for each costs more than the step.
func SpareProcessors() {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1)
	}
}
