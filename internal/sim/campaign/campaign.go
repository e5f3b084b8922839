// Package campaign plays random scenarios, holds each to the promises, and
// shrinks those that break one to small scenario files.
//
// A scenario depends on its seed alone, and a summary on the seeds alone, however
// many jobs share the work.
package campaign

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/sim"
)

// Options describe a campaign.
type Options struct {
	// Seed is that of the first scenario. The others count up from it.
	Seed      uint64
	Scenarios int64
	// Interlocks gives every scenario some, and not one in four.
	Interlocks bool
	// Jobs is how many scenarios are played at a time, at least one.
	Jobs int
	// Folder is where failures are written. It must exist.
	Folder string
	// Progress, if set, is called after each scenario and before each failure is
	// shrunk, never twice at once.
	Progress func(Progress)
}

// Progress is how far a campaign has come.
type Progress struct {
	Scenarios, Periods int64
	Failures           int
	// Found is set if the latest scenario failed.
	Found *Failure
	// Shrinking is the failure being shrunk, once all scenarios have been played.
	Shrinking *Failure
}

// player plays a scenario to its verdict.
type player func(ctx context.Context, scenario *config.Scenario, seed uint64) (status.RunReport, error)

// outcome is a plan, as long as it was played, with its report.
type outcome struct {
	plan   plan
	report status.RunReport
}

// noPanic is the promise that a panicking run is said to break, as it is none of the group's.
const noPanic status.Promise = "no panic"

// Run plays a campaign. If the context ends first, it sums up the scenarios that
// were finished, and writes their failures as far as they are shrunk. The summary
// is valid with an error too.
func Run(ctx context.Context, options Options) (Summary, error) {
	// The heap is small and nearly all garbage, so at the usual pace the collector would hardly ever rest.
	defer debug.SetGCPercent(debug.SetGCPercent(800))
	return run(ctx, options, sim.Decide)
}

func run(ctx context.Context, options Options, play player) (Summary, error) {
	if options.Progress == nil {
		options.Progress = func(Progress) {}
	}
	summary := newSummary(options.Seed)
	summary.Interlocks = options.Interlocks
	err := playAll(ctx, options, play, func(o outcome) {
		summary.add(o)
		progress := summary.progress()
		if len(o.report.Broken) > 0 {
			progress.Found = &summary.Failures[len(summary.Failures)-1]
		}
		options.Progress(progress)
	})
	if saveErr := summary.saveFailures(ctx, options, play); err == nil {
		err = saveErr
	}
	summary.Interrupted = ctx.Err() != nil
	return summary, err
}

// playAll hands each outcome to take, one at a time and in any order.
func playAll(ctx context.Context, options Options, play player, take func(outcome)) (firstErr error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var (
		jobs sync.WaitGroup
		mu   sync.Mutex
		next atomic.Int64
	)
	for range min(int64(options.Jobs), options.Scenarios) {
		jobs.Go(func() {
			for i := next.Add(1) - 1; i < options.Scenarios && ctx.Err() == nil; i = next.Add(1) - 1 {
				var o outcome
				p, err := generate(options.Seed+uint64(i), options.Interlocks)
				if err == nil {
					o, err = playPlan(ctx, play, p)
				}
				mu.Lock()
				if err == nil {
					take(o)
				} else if ctx.Err() == nil {
					firstErr = err
					stop()
				}
				mu.Unlock()
			}
		})
	}
	jobs.Wait()
	return firstErr
}

func playPlan(ctx context.Context, play player, p plan) (o outcome, err error) {
	scenario, err := p.parse()
	if err != nil {
		return outcome{}, err
	}
	defer func() {
		if cause := recover(); cause != nil {
			// The panic may have come after the scenario's own end.
			p.periods += sim.MostOvertimePeriods
			o, err = outcome{p, status.RunReport{FirstBroken: noPanic, Broken: []string{fmt.Sprint("panic: ", cause)}}}, nil
		}
	}()
	report, err := play(ctx, scenario, scenario.Seed)
	return outcome{p.endingAt(report.Periods), report}, err
}
