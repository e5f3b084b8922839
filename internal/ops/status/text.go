package status

import (
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"
)

// Quantity formats a number for people, with its unit. A missing one is a dash.
func Quantity(value *float64, unit string) string {
	if value == nil {
		return "-"
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(*value, 'g', 5, 64), 64)
	return strings.TrimSpace(strconv.FormatFloat(rounded, 'g', -1, 64) + " " + unit)
}

// Headline sums the status up in a sentence.
func (s Status) Headline() string {
	switch {
	case s.Stale:
		return "The group does not answer."
	case !s.Quorum:
		return "The group has no quorum."
	case len(s.Alarms) > 0 && s.Alarms[0].Severity == Critical:
		return "Control is at risk: " + s.Alarms[0].Text + "."
	case s.Margin == 0:
		return "The group is in control, and can take no more faults."
	default:
		return "The group is in control, and can take " + Count(s.Margin, "more fault") + "."
	}
}

// String is the status for a terminal.
func (s Status) String() string {
	var b strings.Builder
	w := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	row := func(cells ...string) { _, _ = fmt.Fprintln(w, strings.Join(cells, "\t")) }
	row(s.Headline())
	row()
	row("LOOP", "MODE", "SETPOINT", "VALUE", "OUTPUT")
	for _, l := range s.Loops {
		row(l.Name, l.Mode, Quantity(l.Setpoint, l.Unit), Quantity(l.Value, l.Unit), Quantity(l.Output, l.OutputUnit))
	}
	row()
	row("SENSOR", "STATE", "VALUE", "")
	for _, l := range s.Loops {
		for _, sensor := range l.Sensors {
			unit := l.Unit
			if sensor.Feedforward {
				unit = ""
			}
			row(l.Name+"/"+sensor.Name, sensor.State, Quantity(sensor.Value, unit), sensor.Cause)
		}
	}
	row()
	row("PROCESS", "SLOT", "STATE", "PID", "")
	for _, p := range s.Processes {
		pid, note := "-", p.Reason
		if p.PID != nil {
			pid = strconv.Itoa(*p.PID)
		}
		if p.State == Cut {
			note += "; back after " + Count(p.ProbationPeriods, "clean period")
		}
		if p.FaultClass != nil {
			note = strings.TrimSpace("[" + p.FaultClass.Name + "] " + note)
		}
		row(p.ID, p.Slot, p.State, pid, note)
	}
	for _, v := range s.Voters {
		row("voter", "-", "running", strconv.Itoa(v.PID), fmt.Sprintf("%s voted, %d missed", Count(v.Voted, "period"), v.Missed))
	}
	if len(s.Alarms) > 0 {
		row()
		row("ALARM", "")
	}
	for _, a := range s.Alarms {
		row(string(a.Severity), a.Text)
	}
	_ = w.Flush() // a strings.Builder cannot fail
	lines := strings.Split(b.String(), "\n")
	for i, line := range lines {
		lines[i] = strings.TrimRight(line, " ")
	}
	return strings.Join(lines, "\n")
}
