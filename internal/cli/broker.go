package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/transport/broker"
)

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
