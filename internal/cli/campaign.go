package cli

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"runtime"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/sim/campaign"
)

const mostJobs = 1024

func addCampaignFlags(cmd *cobra.Command, options *campaign.Options) {
	cmd.Flags().Int64Var(&options.Scenarios, "campaign", 0, "play `N` random scenarios instead of a file, from --seed up")
	cmd.Flags().IntVar(&options.Jobs, "jobs", min(runtime.GOMAXPROCS(0), mostJobs), "how many of a campaign's scenarios to play at a time")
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
