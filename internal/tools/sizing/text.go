package sizing

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

// mostMixes is how many mixes the text lists. The JSON has them all.
const mostMixes = 40

// page is text in the making.
type page struct {
	strings.Builder
	// refusals are the runtime's reasons against the rows marked since they were last explained.
	refusals []string
}

// Text returns the report for a terminal.
func (r *Report) Text() string {
	var p page
	p.costs(r)
	if r.OMH != nil {
		p.mixes(r.OMH)
	}
	if r.Availability != nil {
		p.availability(r.Availability)
	} else {
		p.line("\nFor availability, add how often a process fails and its repair time: --mttf 1y --mttr 8h")
	}
	return p.String()
}

func (p *page) costs(r *Report) {
	p.line("For a message delay of %s and a clock skew of %s (--delay, --skew):\n", exactly(r.DelaySeconds), exactly(r.SkewSeconds))
	rows := [][]any{
		{"", "", "", "rounds to command", "rounds", "", "", "shortest", "", ""},
		{"fault model", "replicas", "faults", "calm / worst", "in all", "frames", "deliveries", "period", "Δ", ""},
	}
	for i, c := range r.Models {
		name, agreement := c.Model, "-"
		if c.Kernel {
			name = "  kernel: true"
		} else if i > 0 && r.Models[i-1].Model == c.Model {
			name = "  early_stopping: false"
		}
		if c.AgreementSeconds != nil {
			agreement = exactly(*c.AgreementSeconds)
		}
		rows = append(rows, []any{
			name, c.Replicas, c.Tolerate, fmt.Sprintf("%d / %d", c.CalmRounds, c.WorstRounds), c.PeriodRounds,
			c.Frames, c.Deliveries, exactly(c.PeriodSeconds), agreement, p.mark(c.BeyondRuntime),
		})
	}
	p.table(rows)
	p.line("\nFrames and deliveries are for one calm period, without spares. Δ is the longest agreement.")
	p.footnotes(r.Notes)
}

func (p *page) mixes(o *OMH) {
	p.line("\nUnder byzantine, the agreement on the state (OMH) of %d replicas masks any one of these mixes:\n", o.Replicas)
	rows := [][]any{{"", "arbitrary", "symmetric", "manifest"}}
	for _, m := range o.Mixes[:min(len(o.Mixes), mostMixes)] {
		rows = append(rows, []any{"", m.Arbitrary, m.Symmetric, m.Manifest})
	}
	p.table(rows)
	if len(o.Mixes) > mostMixes {
		p.line("  and %d more, which --json lists", len(o.Mixes)-mostMixes)
	}
	p.line("\nThe group as a whole is promised to mask %d faulty; with more silent than that, it fails safe.", o.Tolerate)
}

func (p *page) availability(a *Availability) {
	repair := "is never repaired"
	if a.MTTR != nil {
		repair = "is repaired in " + formatTime(*a.MTTR)
	}
	if a.Spares > 0 {
		repair += ", and a spare takes over in " + formatTime(a.Switchover)
	}
	p.line("\nIf, on average, a process fails after %s and %s:\n", formatTime(a.MTTF), repair)
	rows := [][]any{{"group", "spares a slot", "availability", "unavailability", "down a year", "time to failure", ""}}
	var notes []string
	for _, o := range a.Groups {
		name := fmt.Sprintf("%d tolerating %d", o.Replicas, o.Tolerate)
		if o.Replicas == 1 {
			name = "one process"
		}
		up, down, downtime, mttf := "-", "-", "-", "-"
		if o.Availability != nil {
			up, down, downtime = percentage(*o.Unavailability), fmt.Sprintf("%.2e", *o.Unavailability), formatTime(*o.Downtime)
			if *o.Downtime < time.Microsecond.Seconds() {
				downtime = "<1 us"
			}
		}
		if o.MTTF != nil {
			mttf = formatTime(*o.MTTF)
		}
		rows = append(rows, []any{name, o.Spares, up, down, downtime, mttf, p.mark(o.BeyondRuntime)})
		for _, note := range o.Notes {
			notes = append(notes, fmt.Sprintf("for %s with spares at %d, %s", name, o.Spares, note))
		}
	}
	p.table(rows)
	p.line("\nA group is down while more slots are faulty than it tolerates. Failures are taken as independent.")
	p.line("The voter, the brokers, the network and shared power are left out, and may well fail sooner.")
	p.footnotes(notes)
}

// percentage writes an availability with two digits after its nines, so that it never reads 100%.
func percentage(unavailability float64) string {
	if unavailability < 1e-11 {
		return ">99.999999999%"
	}
	decimals := max(int(-math.Floor(math.Log10(unavailability)))-1, 1)
	return fmt.Sprintf("%.*f%%", decimals, 100*(1-unavailability))
}

// exactly writes a time as a configuration takes it. Rounding a shortest period down would spoil it.
func exactly(seconds float64) string { return time.Duration(math.Round(seconds * 1e9)).String() }

func (p *page) line(format string, args ...any) { _, _ = fmt.Fprintf(p, format+"\n", args...) }

func (p *page) mark(refusals []string) string {
	for _, reason := range refusals {
		if !slices.Contains(p.refusals, reason) {
			p.refusals = append(p.refusals, reason)
		}
	}
	return strings.Repeat("*", min(len(refusals), 1))
}

func (p *page) footnotes(notes []string) {
	if len(p.refusals) > 0 {
		p.line("* Beyond what the runtime accepts: %s.", strings.Join(p.refusals, "; "))
	}
	p.refusals = nil
	for _, note := range notes {
		p.line("Note: %s.", note)
	}
}

// table sets the first column to the left and the others to the right, which text/tabwriter cannot.
func (p *page) table(rows [][]any) {
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(fmt.Sprint(cell)))
		}
	}
	for _, row := range rows {
		text := fmt.Sprintf("%-*v", widths[0], row[0])
		for i, cell := range row[1:] {
			text += fmt.Sprintf("  %*v", widths[i+1], cell)
		}
		p.line("%s", strings.TrimRight(text, " "))
	}
}
