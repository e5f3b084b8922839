package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
)

// Report is the answer for one pipeline. Its JSON form is for scripts, and Text is for people.
type Report struct {
	Pipeline
	Effort
	// Unreplicated is the response time with one processor to a stage, which never fails.
	Unreplicated float64  `json:"unreplicated_response_time_seconds"`
	Models       []Result `json:"models"`
}

// Result is one model's part of a Report.
type Result struct {
	Model    Model    `json:"model"`
	Analysis Analysis `json:"analysis"`
	// Simulation is nil if none was asked for, or if a note says why not.
	Simulation *Simulation `json:"simulation"`
	Notes      []string    `json:"notes"`
}

// Evaluate analyses and simulates a pipeline under each model. An error is about the
// input, unless it is the context's.
func Evaluate(ctx context.Context, p Pipeline, e Effort, models ...Model) (*Report, error) {
	for _, m := range models {
		if err := p.check(m); err != nil {
			return nil, err
		}
		if err := e.check(p.Stages); err != nil {
			return nil, err
		}
	}
	if !slices.Contains(models, Repair) {
		p.Down = 0
	}
	report := &Report{Pipeline: p, Effort: e, Unreplicated: p.unreplicated()}
	for _, m := range models {
		result := Result{Model: m, Analysis: p.analyse(m), Notes: []string{}}
		if e.Jobs > 0 {
			simulation, notes, err := p.simulate(ctx, m, e)
			if err != nil {
				return nil, err
			}
			result.Simulation, result.Notes = simulation, append(result.Notes, notes...)
		}
		report.Models = append(report.Models, result)
	}
	return report, nil
}

// Text returns the report for a terminal.
func (r *Report) Text() string {
	var text strings.Builder
	fmt.Fprintf(&text, "Triplicated stages: %d. Mean times, in seconds: %g between jobs, service %g, transit %g, vote %g, up %g.\n",
		r.Stages, r.Interval, r.Service, r.Transit, r.Vote, r.Up)
	fmt.Fprintf(&text, "Unreplicated, a job takes %.4g s.\n", r.Unreplicated)
	for _, result := range r.Models {
		switch {
		case result.Model == Repair:
			fmt.Fprintf(&text, "\nModel 1: a processor is repaired in %g s\n", r.Down)
		case r.Mission > 0:
			fmt.Fprintf(&text, "\nModel 0: no repair, for a mission of %g s\n", r.Mission)
		default:
			text.WriteString("\nModel 0: no repair, until the pipeline breaks down\n")
		}
		result.write(&text)
	}
	return text.String()
}

func (r Result) write(text *strings.Builder) {
	table := tabwriter.NewWriter(text, 0, 0, 3, ' ', 0)
	a, s := r.Analysis, cmp.Or(r.Simulation, &Simulation{})
	row := func(label, analysed, simulated string) {
		if r.Simulation != nil {
			analysed += "\t" + simulated
		}
		_, _ = fmt.Fprintf(table, "  %s\t%s\n", label, analysed)
	}
	figures := func(label, format string, scale float64, analysed, simulated *float64) {
		cell := "-"
		if simulated != nil {
			cell = fmt.Sprintf(format, scale**simulated)
		}
		if analysed != nil {
			row(label, fmt.Sprintf(format, scale**analysed), cell)
		}
	}
	row("", "analysis", "simulation")
	row("response time", fmt.Sprintf("%.4g s", a.Response), fmt.Sprintf("%.4g s ± %.2g (95%% confidence)", s.Response, s.Margin))
	figures("of the unreplicated time", "%.1f%%", 100, &a.Relative, &s.Relative)
	figures("stages fully operative (m/N)", "%.4f", 1, &a.FullyOperative, &s.FullyOperative)
	figures("time until it breaks down", "%.4g s", 1, a.Lifetime, s.Lifetime)
	figures("time operative", "%.2f%%", 100, a.Operative, s.Operative)
	_ = table.Flush()
	if r.Simulation != nil {
		fmt.Fprintf(text, "  The analysis's error e is %+.1f%%, by %d runs in which %d jobs came through and %d were lost.\n",
			100*s.Error, s.Runs, s.Completed, s.Lost)
	}
	for _, note := range r.Notes {
		fmt.Fprintf(text, "  Note: %s.\n", note)
	}
}
