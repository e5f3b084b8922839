package cli

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/sim/demo"
)

func (a *app) demoCommand() *cobra.Command {
	var (
		address, report string
		duration        time.Duration
	)
	cmd := &cobra.Command{
		Use: "demo", Short: "Watch a group ride through liars, a kill and a corruption", Args: noArguments, ValidArgsFunction: cobra.NoFileCompletions,
		Long:    "Run seven replicas and their spares as real processes, on a simulated heater,\nwith scripted faults and a dashboard. Nothing is left on disk.",
		Example: "  ballast demo\n  ballast demo --duration 30s --report report.json",
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, cancel, err := within(cmd.Context(), duration)
			if err != nil {
				return err
			}
			defer cancel()
			if address, err = config.ListenAddress(address); err != nil {
				return fmt.Errorf("--listen: %w", err)
			}
			listener, err := net.Listen("tcp", address)
			if err != nil && !cmd.Flags().Changed("listen") {
				listener, err = net.Listen("tcp", "127.0.0.1:0")
			}
			if err != nil {
				return failed(fmt.Errorf("%w; give --listen a free address", err))
			}
			// The narration is the output. The processes' own logs would bury it.
			if !cmd.Flags().Changed("log-level") {
				a.log = a.log.Level(zerolog.ErrorLevel)
			}
			return a.demo(ctx, listener, report)
		},
	}
	cmd.Flags().StringVar(&address, "listen", "127.0.0.1:8080", "the dashboard's `address`; a free port if the default is taken")
	cmd.Flags().DurationVar(&duration, "duration", 0, "stop after this long; 0 runs until interrupted")
	cmd.Flags().StringVar(&report, "report", "", "write the judge's report to this `file`, as JSON")
	return cmd
}

func (a *app) demo(ctx context.Context, listener net.Listener, reportPath string) (err error) {
	var file *os.File
	if reportPath != "" {
		if file, err = os.Create(reportPath); err != nil {
			return errors.Join(fmt.Errorf("--report: %w", err), listener.Close())
		}
	}
	report, err := demo.Run(ctx, demo.Options{Listener: listener, Out: a.out, ChildLog: a.errOut, Log: a.log})
	if file != nil {
		err = errors.Join(err, report.WriteJSON(file), file.Close())
	}
	if err != nil {
		return failed(err)
	}
	if report.Periods > 0 {
		a.printf("\n%s", report)
	}
	return verdict(report, "")
}

// verdict turns a broken promise into the exit status.
func verdict(report status.RunReport, advice string) error {
	if len(report.Broken) == 0 {
		return nil
	}
	return failed(fmt.Errorf("a promise was broken in %s%s", report.Broken[0], advice))
}
