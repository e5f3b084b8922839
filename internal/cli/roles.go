package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/ballast-control/ballast/dashboards"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/device"
	"github.com/ballast-control/ballast/internal/device/mqtt"
	"github.com/ballast-control/ballast/internal/keys"
	"github.com/ballast-control/ballast/internal/node"
	"github.com/ballast-control/ballast/internal/node/member"
	"github.com/ballast-control/ballast/internal/node/site"
	"github.com/ballast-control/ballast/internal/ops/client"
	"github.com/ballast-control/ballast/internal/ops/supervisor"
	"github.com/ballast-control/ballast/internal/sim/liveplant"
	"github.com/ballast-control/ballast/internal/sim/sabotage"
	"github.com/ballast-control/ballast/internal/transport/broker"
	"github.com/ballast-control/ballast/plant"
)

// deviceKinds lists the ways in which this program reaches sensors and actuators.
var deviceKinds = []device.Kind{mqtt.Kind{Supervised: supervisor.IsChild()}}

// become prepares this process for a long-running role: it names the role in the log,
// and checks the secrets and certificates for the brokers.
func (a *app) become(role string, c *config.Config) error {
	// Whoever reads the log may go away. That must not end control.
	signal.Ignore(syscall.SIGPIPE)
	a.log = a.log.With().Str("process", role).Logger()
	return errors.Join(c.MQTT.Check(), c.NATS.Check())
}

// runNode runs this process as a replica or a voter. Only here is a live process
// given the means to fail on request, and only if its configuration allows it.
func (a *app) runNode(ctx context.Context, c *config.Config, id string, run func(context.Context, *site.Site, node.Options) error) error {
	if err := a.become(id, c); err != nil {
		return err
	}
	SpareProcessors()
	// A large group's heap is mostly its lasting state, which need not be doubled between collections.
	if len(c.Loops) >= 500 && os.Getenv("GOGC") == "" {
		debug.SetGCPercent(60)
	}
	s, err := site.Open(c, id, a.log)
	if err != nil {
		return err
	}
	options := node.Options{Devices: deviceKinds, Narrate: !supervisor.IsChild()}
	if c.AllowInjection {
		options.Injector = func(r *member.Replica) node.Injector { return sabotage.NewInjector(r, s.Group, s.Identity) }
		options.VoterInjector = func(v *member.Voter) node.Injector { return sabotage.NewVoterInjector(v, s.Group) }
	}
	return failed(run(ctx, s, options))
}

func (a *app) runCommand() *cobra.Command {
	var id string
	cmd := a.configured(&cobra.Command{
		Use: "run --id ID", Short: "Run one replica or spare", Example: "  ballast run -c site.yaml --id r1",
	}, func(ctx context.Context, c *config.Config, _ []string) error {
		if !slices.Contains(c.IDs(), id) {
			return fmt.Errorf("--id must name the process to run, and is %q; choose from %s", id, strings.Join(c.IDs(), ", "))
		}
		return a.runNode(ctx, c, id, node.RunReplica)
	})
	cmd.Flags().StringVar(&id, "id", "", "the `id` of a replica or spare in the configuration")
	_ = cmd.RegisterFlagCompletionFunc("id", a.completeFrom(func(c *config.Config, _ []string) []string { return c.IDs() }))
	return cmd
}

func (a *app) voterCommand() *cobra.Command {
	return a.configured(&cobra.Command{
		Use: "voter", Short: "Run the voter, which commands the actuators", Example: "  ballast voter -c site.yaml",
		Long: "Vote on the replicas' commands, and publish the result to the actuators.\nTwo may run side by side. When the last stops, the actuators get their safe values.",
	}, func(ctx context.Context, c *config.Config, _ []string) error {
		return a.runNode(ctx, c, config.VoterID, node.RunVoter)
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

func (a *app) brokerCommand() *cobra.Command {
	var natsFile string
	cmd := a.configured(&cobra.Command{
		Use: "broker", Short: "Run the embedded NATS and MQTT brokers",
		Long: "Run each broker that the configuration leaves out, or gives a listen address.\n" +
			"If it only gives URLs, run those whose addresses are this machine's and free.\n\n" +
			"With --nats-config, run nats-server on a file of its own instead, as for a node\n" +
			"of a cluster or for TLS.",
		Example: "  ballast broker -c site.yaml\n  ballast broker --nats-config nats.conf",
	}, func(ctx context.Context, c *config.Config, _ []string) error {
		if err := a.become("broker", c); err != nil {
			return err
		}
		if !c.NATS.Embedded() && !c.MQTT.Embedded() && !broker.ClaimURLs(c) {
			return errors.New("no broker's address is this machine's and free; set nats.listen or mqtt.listen to say where to serve")
		}
		brokers, err := broker.Start(c, a.log)
		return failed(serveBrokers(ctx, brokers, err))
	})
	embedded := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if natsFile == "" {
			return embedded(cmd, args)
		}
		brokers, err := broker.StartFromFile(natsFile, a.log)
		return serveBrokers(cmd.Context(), brokers, err)
	}
	cmd.Flags().StringVar(&natsFile, "nats-config", "", "a nats-server configuration `file` to run")
	cmd.MarkFlagsMutuallyExclusive("config", "nats-config")
	return cmd
}

func serveBrokers(ctx context.Context, brokers *broker.Brokers, err error) error {
	if err == nil {
		<-ctx.Done()
		brokers.Close()
	}
	return err
}

func (a *app) dashboardCommand() *cobra.Command {
	return a.configured(&cobra.Command{
		Use: "dashboard", Short: "Serve the web page, the status and the metrics", Example: "  ballast dashboard -c site.yaml",
	}, func(ctx context.Context, c *config.Config, _ []string) (err error) {
		// It starts afresh, at the same address, whenever the tokens are rotated.
		for err = a.become("dashboard", c); err == nil && ctx.Err() == nil; {
			err = a.serveDashboard(ctx, c)
		}
		return err
	})
}

func (a *app) serveDashboard(ctx context.Context, c *config.Config) error {
	served := tokens(c)
	s, err := site.Open(c, config.MonitorID, a.log)
	if err != nil {
		return err
	}
	operator, err := keys.Load(c, config.OperatorID)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	listener, err := net.Listen("tcp", c.Dashboard.Listen)
	if err != nil {
		return failed(fmt.Errorf("%w; set dashboard.listen to a free address", err))
	}
	defer func() { _ = listener.Close() }()
	c.Dashboard.Listen = listener.Addr().String()
	m, err := client.Open(s)
	if err != nil {
		return failed(err)
	}
	server, err := dashboards.New(m, operator, listener)
	if err != nil {
		return err
	}
	a.log.Info().Str("url", server.URL()).Bool("read_only", operator == nil).Msg("the dashboard is up")
	var helpers sync.WaitGroup
	defer helpers.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	helpers.Go(func() { m.Run(ctx) })
	helpers.Go(func() {
		defer cancel()
		for now := served; ctx.Err() == nil && (now == served || now[0] == ""); now = tokens(c) {
			select {
			case <-ctx.Done():
			case <-time.After(time.Second):
			}
		}
	})
	return failed(server.Serve(ctx))
}

// tokens returns the viewer's and the operator's token as they are on disk now.
func tokens(c *config.Config) (both [2]string) {
	for i, id := range []string{config.MonitorID, config.OperatorID} {
		if file, err := keys.Load(c, id); err == nil {
			both[i] = file.Token
		}
	}
	return both
}
