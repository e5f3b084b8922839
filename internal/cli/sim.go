package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ballast-control/ballast/dashboards"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/sim"
	"github.com/ballast-control/ballast/internal/sim/campaign"
)

func (a *app) simCommand() *cobra.Command {
	var (
		seed   uint64
		asJSON bool
		html   string
		random campaign.Options
	)
	cmd := &cobra.Command{
		Use: "sim {SCENARIO | --campaign N}", Short: "Play a fault scenario, or many random ones, on virtual time",
		Long: "Run the real replicas and voter against a simulated plant, with the faults that a\n" +
			"scenario lists. A campaign plays random scenarios instead, and shrinks those that fail\n" +
			"to small files. The exit status is 1 if a promise was broken.",
		Example:           "  ballast sim examples/scenarios/colluders.yaml\n  ballast sim examples/scenarios/colluders.yaml --seed 7 --json\n  ballast sim --campaign 100",
		ValidArgsFunction: cobra.FixedCompletions([]string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt),
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("campaign") {
				random.Seed = seed
				if err := checkCampaign(cmd, args, random); err != nil {
					return err
				}
				return a.campaign(cmd.Context(), random, asJSON)
			}
			if cmd.Flags().Changed("jobs") || cmd.Flags().Changed("out") {
				return errors.New("--jobs and --out are for a campaign; add --campaign N, or leave them out")
			}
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
			return a.sim(cmd.Context(), args[0], scenario, asJSON, html)
		},
	}
	cmd.Flags().Uint64Var(&seed, "seed", 1, "the seed, if not the scenario's; equal seeds give equal runs")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the report as JSON")
	cmd.Flags().StringVar(&html, "html", "", "also write the run's charts to this `file`, as one self-contained page")
	addCampaignFlags(cmd, &random)
	return cmd
}

func (a *app) sim(ctx context.Context, path string, s *config.Scenario, asJSON bool, html string) error {
	for _, warning := range s.Warnings {
		a.log.Warn().Msg(warning)
	}
	run := sim.Run
	if html != "" {
		if err := checkPagePath(html, path); err != nil {
			return fmt.Errorf("--html: %w", err)
		}
		run = sim.Record
	}
	result, err := run(ctx, s, s.Seed)
	if errors.Is(err, context.Canceled) {
		err = errors.New("stopped before the end of the run")
	}
	if err == nil && html != "" {
		err = writePage(html, filepath.Base(path), s, result)
	}
	if err != nil {
		return failed(err)
	}
	if asJSON {
		if err := result.Report.WriteJSON(a.out); err != nil {
			return failed(err)
		}
	} else {
		a.printf("%s\n\n", describeRun(s))
		a.printTimeline(result)
		a.printf("Summary\n%s", result.Report)
	}
	return verdict(result.Report, fmt.Sprintf("; repeat it with: ballast sim %s --seed %d", path, s.Seed))
}

// checkPagePath finds a mistake in the path before a long run, and not after.
func checkPagePath(path, scenario string) error {
	if _, err := os.Stat(filepath.Dir(path)); err != nil {
		return err
	}
	page, pageErr := os.Stat(path)
	source, sourceErr := os.Stat(scenario)
	if pageErr == nil && (page.IsDir() || (sourceErr == nil && os.SameFile(page, source))) {
		return fmt.Errorf("%s is a folder or the scenario itself; name a file such as run.html", path)
	}
	return nil
}

func writePage(path, title string, s *config.Scenario, result sim.Result) error {
	run := dashboards.Run{
		Title: title, Description: describeRun(s), PeriodSeconds: s.Group.Period.Seconds(), Report: result.Report,
		Group: result.Tables[0], Events: []status.Event{}, Omitted: result.Omitted,
	}
	for i, loop := range s.Group.Loops {
		run.Loops = append(run.Loops, dashboards.RunLoop{Name: loop.Name, OutputMin: loop.Output.Min, OutputMax: loop.Output.Max, Table: result.Tables[i+1]})
	}
	for _, line := range result.Timeline {
		event := status.Event{Time: time.UnixMilli(0).Add(time.Duration(line.Period) * s.Group.Period).UTC(), Period: line.Period, Severity: status.Info, Text: line.Text}
		if strings.HasPrefix(line.Text, "fault:") {
			event.Code = "injected"
		} else if strings.HasPrefix(line.Text, "PROMISE BROKEN") {
			event.Severity = status.Critical
		}
		run.Events = append(run.Events, event)
	}
	var page bytes.Buffer
	if err := run.WriteHTML(&page); err != nil {
		return err
	}
	return os.WriteFile(path, page.Bytes(), 0o644)
}

func describeRun(s *config.Scenario) string {
	return fmt.Sprintf("Plant %s; %s; seed %d.", s.Plant.Model, describeGroup(s.Config), s.Seed)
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
