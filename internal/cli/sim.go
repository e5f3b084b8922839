package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/sim"
	"github.com/ballast-control/ballast/internal/status"
)

func (a *app) simCommand() *cobra.Command {
	var (
		seed   uint64
		asJSON bool
	)
	cmd := &cobra.Command{
		Use: "sim SCENARIO", Short: "Play a fault scenario on virtual time",
		Long: "Run the real replicas and voter against a simulated plant, with the faults that a\n" +
			"scenario lists. The exit status is 1 if a promise was broken.",
		Example:           "  ballast sim examples/scenarios/colluders.yaml\n  ballast sim examples/scenarios/colluders.yaml --seed 7 --json",
		ValidArgsFunction: cobra.FixedCompletions([]string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("name one scenario file, as in: ballast sim examples/scenarios/colluders.yaml")
			}
			scenario, err := config.LoadScenario(args[0], a.laws)
			if err != nil {
				return err
			}
			if cmd.Flags().Changed("seed") {
				scenario.Seed = seed
			}
			return a.sim(cmd.Context(), args[0], scenario, asJSON)
		},
	}
	cmd.Flags().Uint64Var(&seed, "seed", 1, "the seed, if not the scenario's; equal seeds give equal runs")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the report as JSON")
	return cmd
}

func (a *app) sim(ctx context.Context, path string, s *config.Scenario, asJSON bool) error {
	for _, warning := range s.Warnings {
		a.log.Warn().Msg(warning)
	}
	result, err := sim.Run(ctx, s, s.Seed)
	if errors.Is(err, context.Canceled) {
		err = errors.New("stopped before the end of the run")
	}
	if err != nil {
		return failed(err)
	}
	if asJSON {
		if err := result.Report.WriteJSON(a.out); err != nil {
			return failed(err)
		}
	} else {
		a.printf("Plant %s; %s; seed %d.\n\n", s.Plant.Model, describeGroup(s.Config), s.Seed)
		a.printTimeline(result)
		a.printf("Summary\n%s", result.Report)
	}
	return verdict(result.Report, fmt.Sprintf("; repeat it with: ballast sim %s --seed %d", path, s.Seed))
}

func (a *app) printTimeline(result sim.Result) {
	if len(result.Timeline) == 0 {
		return
	}
	a.printf("Timeline, by period\n")
	for _, line := range result.Timeline {
		a.printf("%8d  %s\n", line.Period, line.Text)
	}
	if result.Omitted > 0 {
		a.printf("%8s  and %d more\n", "…", result.Omitted)
	}
	a.printf("\n")
}

func describeGroup(c *config.Config) string {
	n := len(c.Group.Slots)
	return fmt.Sprintf("%d replicas and %s, tolerating %s, with a period of %v",
		n, status.Count(len(c.IDs())-n, "spare"), status.Count(c.Group.Tolerate, "fault"), c.Group.Period)
}
