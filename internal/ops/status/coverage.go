package status

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Coverage says how much of a run, or of a campaign, was judged. docs/judge.md defines each field.
type Coverage struct {
	JudgedPeriods       int64            `json:"judged_periods"`
	FaultyVotePeriods   int64            `json:"judged_periods_with_faulty_vote"`
	UnjudgedPeriods     map[string]int64 `json:"unjudged_periods"`
	JudgedResumptions   int64            `json:"judged_resumptions"`
	UnjudgedResumptions map[string]int64 `json:"unjudged_resumptions"`
	Excuses             map[string]int64 `json:"excuses"`
	// Trips are by their reason.
	Trips          map[string]int64 `json:"trips"`
	DueTripPeriods int64            `json:"due_trip_periods"`
	LatchedPeriods int64            `json:"latched_periods"`
	Resets         int64            `json:"resets"`
}

// NewCoverage returns that of no periods.
func NewCoverage() Coverage {
	return Coverage{UnjudgedPeriods: map[string]int64{}, UnjudgedResumptions: map[string]int64{}, Excuses: map[string]int64{}, Trips: map[string]int64{}}
}

// Add adds another run's counts.
func (c *Coverage) Add(other Coverage) {
	c.JudgedPeriods += other.JudgedPeriods
	c.FaultyVotePeriods += other.FaultyVotePeriods
	c.JudgedResumptions += other.JudgedResumptions
	c.DueTripPeriods += other.DueTripPeriods
	c.LatchedPeriods += other.LatchedPeriods
	c.Resets += other.Resets
	add := func(sum, counts map[string]int64) {
		for name, count := range counts {
			sum[name] += count
		}
	}
	add(c.UnjudgedPeriods, other.UnjudgedPeriods)
	add(c.UnjudgedResumptions, other.UnjudgedResumptions)
	add(c.Excuses, other.Excuses)
	add(c.Trips, other.Trips)
}

// Rows returns the names and values to print, given all periods and resumptions.
func (c Coverage) Rows(periods, resumptions int64) [][2]string {
	rows := [][2]string{
		{"judged", percentOf(c.JudgedPeriods, periods) + " of the periods" + except(c.UnjudgedPeriods)},
		{"a faulty process voted in", percentOf(c.FaultyVotePeriods, c.JudgedPeriods) + " of those"},
	}
	if resumptions > 0 {
		rows = append(rows, [2]string{"resumptions judged", fmt.Sprintf("%d of %d%s", c.JudgedResumptions, resumptions, except(c.UnjudgedResumptions))})
	}
	if len(c.Trips) > 0 {
		rows = append(rows, [2]string{"trips", listCounts(c.Trips)},
			[2]string{"trips judged", fmt.Sprintf("due in %s, latched in %d, with %s", Count(c.DueTripPeriods, "period"), c.LatchedPeriods, Count(c.Resets, "reset"))})
	}
	if len(c.Excuses) == 0 {
		return append(rows, [2]string{"excuses used", "none"})
	}
	return append(rows, [2]string{"excuses used", listCounts(c.Excuses)})
}

func percentOf(part, whole int64) string {
	return fmt.Sprintf("%.1f%%", 100*float64(part)/float64(max(whole, 1)))
}

func except(counts map[string]int64) string {
	if len(counts) == 0 {
		return ""
	}
	return " (left out: " + listCounts(counts) + ")"
}

func listCounts(counts map[string]int64) string {
	var items []string
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		items = append(items, fmt.Sprintf("%s %d", name, counts[name]))
	}
	return strings.Join(items, ", ")
}
