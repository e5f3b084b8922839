package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/keys"
	"github.com/ballast-control/ballast/internal/ops/client"
)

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
