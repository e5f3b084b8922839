package status

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
)

// Promise names one of the group's promises.
type Promise string

// The promises, as docs/guarantees.md gives them.
const (
	Masking            Promise = "masking"
	FiniteDisagreement Promise = "finite disagreement"
	Stabilization      Promise = "stabilization"
	Continuity         Promise = "continuity"
	FailSafe           Promise = "fail safe"
	Protection         Promise = "protection"
)

// RunReport is the outcome of a simulated run or the demo. docs/judge.md defines each field.
type RunReport struct {
	Periods         int64    `json:"periods"`
	Disagreements   int64    `json:"disagreements"`
	MissedCommands  int64    `json:"missed_commands"`
	MissedPeriods   int64    `json:"missed_periods"`
	BadCommands     int64    `json:"bad_commands"`
	WronglyCut      int64    `json:"wrongly_cut"`
	Switchovers     int64    `json:"switchovers"`
	RecoveryPeriods int64    `json:"recovery_periods"`
	IAE             float64  `json:"iae"`
	IAEFaultFree    *float64 `json:"iae_fault_free,omitempty"`
	TraceHash       string   `json:"trace_hash,omitempty"`
	SafePeriods     int64    `json:"safe_periods"`
	BeyondTolerance int64    `json:"periods_beyond_tolerance"`
	DroppedFrames   int64    `json:"dropped_frames"`
	ReturnPeriods   int64    `json:"return_periods"`
	Resumptions     int64    `json:"resumptions"`
	Coverage
	// Broken lists the first breaches of a promise, and FirstBroken names the first one's.
	Broken      []string `json:"broken_promises"`
	FirstBroken Promise  `json:"first_broken,omitempty"`
}

// WriteJSON writes the report as one JSON object.
func (r RunReport) WriteJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}

// String is the report for people.
func (r RunReport) String() string {
	var b strings.Builder
	row := func(name string, value any) { fmt.Fprintf(&b, "  %-26s %v\n", name, value) }
	row("periods", r.Periods)
	missed := fmt.Sprint(r.MissedPeriods)
	if r.MissedPeriods != r.MissedCommands {
		missed += fmt.Sprintf(" (%d outside a start or a recovery)", r.MissedCommands)
	}
	row("missed commands", missed)
	row("bad commands", r.BadCommands)
	row("disagreements", r.Disagreements)
	row("healthy processes cut", r.WronglyCut)
	row("switch-overs", r.Switchovers)
	row("dropped frames", r.DroppedFrames)
	if r.RecoveryPeriods > 0 {
		row("longest recovery", Count(r.RecoveryPeriods, "period"))
	}
	if r.ReturnPeriods > 0 {
		row("longest healthy and out", Count(r.ReturnPeriods, "period"))
	}
	if r.SafePeriods > 0 {
		row("at the safe value", Count(r.SafePeriods, "period"))
	}
	iae := fmt.Sprintf("%.5g", r.IAE)
	if free := r.IAEFaultFree; free != nil && *free > 0 {
		iae += fmt.Sprintf(" (%.5g without faults, %+.1f%%)", *free, 100*(r.IAE / *free - 1))
	}
	row("integrated absolute error", iae)
	for _, line := range r.Rows(r.Periods, r.Resumptions) {
		row(line[0], line[1])
	}
	switch {
	case len(r.Broken) > 0:
		b.WriteString("\nA promise was broken, first in " + r.Broken[0] + ".\n")
	case r.BeyondTolerance > 0:
		fmt.Fprintf(&b, "\nThe faults were more, or worse, than the group can mask for %s. Outside those, every promise held.\n",
			Count(r.BeyondTolerance, "period"))
	default:
		b.WriteString("\nEvery promise held.\n")
	}
	return b.String()
}
