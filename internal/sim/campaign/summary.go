package campaign

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ballast-control/ballast/internal/ops/status"
)

// Summary is the outcome of a campaign. docs/simulator.md defines each field.
type Summary struct {
	Seed        uint64 `json:"seed"`
	Scenarios   int64  `json:"scenarios"`
	Periods     int64  `json:"periods"`
	Interrupted bool   `json:"interrupted"`
	// Interlocks says that all scenarios were given some, and ProtectedPeriods counts the periods of those that had.
	Interlocks       bool  `json:"interlocks"`
	ProtectedPeriods int64 `json:"periods_with_interlocks"`

	FaultsByKind        map[string]int64 `json:"faults_by_kind"`
	ScenariosByReplicas map[int]int64    `json:"scenarios_by_replicas"`
	ScenariosByModel    map[string]int64 `json:"scenarios_by_model"`
	ScenariosByPlant    map[string]int64 `json:"scenarios_by_plant"`
	Stories             map[string]int64 `json:"stories"`

	// These show that each promise was put to the test.
	Disagreements   int64 `json:"disagreements"`
	Switchovers     int64 `json:"switchovers"`
	BeyondTolerance int64 `json:"periods_beyond_tolerance"`
	SafePeriods     int64 `json:"safe_periods"`
	Resumptions     int64 `json:"resumptions"`
	RecoveryPeriods int64 `json:"recovery_periods"`
	ReturnPeriods   int64 `json:"return_periods"`
	status.Coverage

	Failures []Failure `json:"failures"`
}

func newSummary(seed uint64) Summary {
	return Summary{
		Seed: seed, FaultsByKind: map[string]int64{}, ScenariosByReplicas: map[int]int64{},
		ScenariosByModel: map[string]int64{}, ScenariosByPlant: map[string]int64{}, Stories: map[string]int64{}, Failures: []Failure{},
		Coverage: status.NewCoverage(),
	}
}

// add gives the same sums in any order.
func (s *Summary) add(o outcome) {
	r := o.report
	s.Scenarios++
	s.Periods += r.Periods
	if o.plan.kernel {
		s.ScenariosByReplicas[o.plan.replicas*(1+o.plan.spares)]++
		s.ScenariosByModel["kernel"]++
	} else {
		s.ScenariosByReplicas[o.plan.replicas]++
		s.ScenariosByModel[o.plan.protocol().Name]++
	}
	s.ScenariosByPlant[o.plan.plant]++
	for _, e := range o.plan.faults {
		if !e.isAction() {
			s.FaultsByKind[string(e.kind)]++
		}
	}
	if o.plan.protection != "" {
		s.ProtectedPeriods += r.Periods
	}
	for _, name := range o.plan.stories {
		s.Stories[name]++
	}
	s.Disagreements += r.Disagreements
	s.Switchovers += r.Switchovers
	s.BeyondTolerance += r.BeyondTolerance
	s.SafePeriods += r.SafePeriods
	s.Resumptions += r.Resumptions
	s.Add(r.Coverage)
	s.RecoveryPeriods, s.ReturnPeriods = max(s.RecoveryPeriods, r.RecoveryPeriods), max(s.ReturnPeriods, r.ReturnPeriods)
	if len(r.Broken) > 0 {
		s.Failures = append(s.Failures, Failure{Seed: o.plan.seed, Promise: r.FirstBroken, Breach: r.Broken[0], outcome: o})
	}
}

func (s *Summary) progress() Progress {
	return Progress{Scenarios: s.Scenarios, Periods: s.Periods, Failures: len(s.Failures)}
}

// String is the summary for people.
func (s Summary) String() string {
	const mostListed = 20
	var b strings.Builder
	fmt.Fprintf(&b, "Campaign from seed %d\n", s.Seed)
	for _, row := range [][2]any{
		{"scenarios", s.Scenarios}, {"periods", s.Periods}, {"with interlocks", status.Count(s.ProtectedPeriods, "period")},
		{"by replicas", tally(s.ScenariosByReplicas)}, {"by model", tally(s.ScenariosByModel)}, {"by plant", tally(s.ScenariosByPlant)},
		{"stories", tally(s.Stories)}, {"faults", tally(s.FaultsByKind)},
		{"disagreements", s.Disagreements}, {"switch-overs", s.Switchovers},
		{"beyond t faults", status.Count(s.BeyondTolerance, "period")},
		{"at the safe value", status.Count(s.SafePeriods, "period")}, {"resumptions", s.Resumptions},
		{"longest recovery", status.Count(s.RecoveryPeriods, "period")},
		{"longest healthy and out", status.Count(s.ReturnPeriods, "period")},
	} {
		fmt.Fprintf(&b, "  %-26s %v\n", row[0], row[1])
	}
	for _, row := range s.Rows(s.Periods, s.Resumptions) {
		fmt.Fprintf(&b, "  %-26s %v\n", row[0], row[1])
	}
	if len(s.Failures) == 0 {
		return b.String() + "\nNo scenario broke a promise.\n"
	}
	fmt.Fprintf(&b, "\n%s broke a promise.\n", status.Count(len(s.Failures), "scenario"))
	for i, f := range s.Failures {
		if i >= mostListed && f.File == "" {
			continue
		}
		repeat := cmp.Or(f.File, s.repeat(f.Seed))
		fmt.Fprintf(&b, "  seed %d, %s, %s\n    ballast sim %s\n", f.Seed, f.Promise, f.Breach, repeat)
	}
	if len(s.Failures) > mostListed {
		b.WriteString("  --json lists them all.\n")
	}
	return b.String()
}

// repeat returns the flags that play one of the scenarios again.
func (s *Summary) repeat(seed uint64) string {
	if s.Interlocks {
		return fmt.Sprintf("--campaign 1 --interlocks --seed %d", seed)
	}
	return fmt.Sprintf("--campaign 1 --seed %d", seed)
}

// tally lists counts, a few to a line.
func tally[K cmp.Ordered](counts map[K]int64) string {
	var lines []string
	for keys := range slices.Chunk(slices.Sorted(maps.Keys(counts)), 4) {
		var items []string
		for _, key := range keys {
			items = append(items, fmt.Sprintf("%v: %d", key, counts[key]))
		}
		lines = append(lines, strings.Join(items, ", "))
	}
	return strings.Join(lines, ",\n"+strings.Repeat(" ", 29))
}
