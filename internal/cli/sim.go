package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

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
			if cmd.Flags().Changed("jobs") || cmd.Flags().Changed("out") || cmd.Flags().Changed("interlocks") {
				return errors.New("--interlocks, --jobs and --out are for a campaign; add --campaign N, or leave them out")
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

const mostJobs = 1024

func addCampaignFlags(cmd *cobra.Command, options *campaign.Options) {
	cmd.Flags().Int64Var(&options.Scenarios, "campaign", 0, "play `N` random scenarios instead of a file, from --seed up")
	cmd.Flags().IntVar(&options.Jobs, "jobs", min(runtime.GOMAXPROCS(0), mostJobs), "how many of a campaign's scenarios to play at a time")
	cmd.Flags().BoolVar(&options.Interlocks, "interlocks", false, "give every scenario of a campaign interlocks, and not one in four")
	cmd.Flags().StringVar(&options.Folder, "out", ".", "the `folder` for a campaign's failing scenarios")
	_ = cmd.MarkFlagDirname("out")
}

// checkCampaign finds mistakes before a long run, and not after.
func checkCampaign(cmd *cobra.Command, args []string, options campaign.Options) error {
	switch {
	case len(args) > 0:
		return fmt.Errorf("--campaign makes its own scenarios; leave out either it or %s", args[0])
	case cmd.Flags().Changed("html"):
		return errors.New("--html charts one scenario; use it on a file that the campaign writes")
	case options.Scenarios < 1:
		return fmt.Errorf("--campaign %d plays nothing; give the number of scenarios, such as 100", options.Scenarios)
	case options.Jobs < 1 || options.Jobs > mostJobs:
		return fmt.Errorf("--jobs %d is out of range; give 1 to %d", options.Jobs, mostJobs)
	case options.Seed > uint64(math.MaxInt64-options.Scenarios+1):
		return fmt.Errorf("--seed %d is too large; a scenario's seed is at most %d", options.Seed, int64(math.MaxInt64))
	}
	if info, err := os.Stat(options.Folder); err != nil || !info.IsDir() {
		return fmt.Errorf("--out %q is not a folder; name one that exists", options.Folder)
	}
	return nil
}

func (a *app) campaign(ctx context.Context, options campaign.Options, asJSON bool) error {
	meter := a.newMeter(options.Scenarios)
	options.Progress = meter.show
	summary, err := campaign.Run(ctx, options)
	meter.draw("")
	if asJSON {
		err = errors.Join(err, writeJSON(a.out, summary))
	} else {
		a.printf("%s", summary)
	}
	switch {
	case err != nil:
		return failed(err)
	case summary.Interrupted:
		return failed(fmt.Errorf("stopped after %d of %s", summary.Scenarios, status.Count(options.Scenarios, "scenario")))
	case len(summary.Failures) > 0:
		return failed(fmt.Errorf("%s broke a promise; see the first with: ballast sim %s",
			status.Count(len(summary.Failures), "scenario"), summary.Failures[0].File))
	}
	return nil
}

// meter shows a campaign's progress: as one live line on a terminal, and anywhere
// else as a log line now and then.
type meter struct {
	*app
	live         bool
	total        int64
	interval     time.Duration
	began, shown time.Time
}

func (a *app) newMeter(total int64) *meter {
	m := &meter{app: a, total: total, interval: 10 * time.Second, began: time.Now()}
	if file, ok := a.errOut.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		m.live, m.interval = true, 100*time.Millisecond
	}
	return m
}

func (m *meter) show(p campaign.Progress) {
	if f := p.Shrinking; f != nil {
		m.draw("")
		m.log.Info().Uint64("seed", f.Seed).Str("promise", string(f.Promise)).Msg("shrinking a failure")
		return
	}
	if f := p.Found; f != nil {
		m.draw("")
		m.log.Warn().Uint64("seed", f.Seed).Str("promise", string(f.Promise)).Msg(f.Breach)
	}
	if time.Since(m.shown) < m.interval {
		return
	}
	m.shown = time.Now()
	if !m.live {
		m.log.Info().Int64("scenarios", p.Scenarios).Int64("of", m.total).Int64("periods", p.Periods).Int("failures", p.Failures).Msg("campaign")
		return
	}
	minutesLeft := time.Since(m.began).Minutes() * float64(m.total-p.Scenarios) / float64(p.Scenarios)
	m.draw(fmt.Sprintf("%d/%d scenarios, %d periods, %d failed, %.1f min left", p.Scenarios, m.total, p.Periods, p.Failures, minutesLeft))
}

// draw replaces the live line, if there is one.
func (m *meter) draw(line string) {
	if m.live {
		_, _ = fmt.Fprint(m.errOut, "\r\x1b[K", line)
	}
}
