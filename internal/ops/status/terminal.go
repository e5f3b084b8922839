package status

import (
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/ballast-control/ballast/controller"
)

// Headline sums the status up in a sentence.
func (s Status) Headline() string {
	var tripped []string
	for _, l := range s.Loops {
		if l.Mode == controller.Tripped.String() {
			tripped = append(tripped, l.Name)
		}
	}
	switch {
	case s.Stale:
		return "The group does not answer."
	case !s.Quorum:
		return "The group has no quorum."
	case len(s.Alarms) > 0 && s.Alarms[0].Severity == Critical && s.Alarms[0].Active && s.Alarms[0].Process:
		return "The process needs attention: " + s.Alarms[0].Text + "."
	case len(s.Alarms) > 0 && s.Alarms[0].Severity == Critical && s.Alarms[0].Active:
		return "Control is at risk: " + s.Alarms[0].Text + "."
	case len(tripped) == 1:
		return "Loop " + tripped[0] + " is tripped."
	case len(tripped) > 1:
		return Count(len(tripped), "loop") + " are tripped."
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
	s.protectionRows(row)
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
	for _, in := range s.Inputs {
		for _, sensor := range in.Sensors {
			row(in.Name+"/"+sensor.Name, sensor.State, in.quantity(sensor.Value), sensor.Cause)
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
	s.alarmRows(row)
	_ = w.Flush() // a strings.Builder cannot fail
	lines := strings.Split(b.String(), "\n")
	for i, line := range lines {
		lines[i] = strings.TrimRight(line, " ")
	}
	return strings.Join(lines, "\n")
}

func (in Input) quantity(value *float64) string {
	switch {
	case !in.Binary || value == nil:
		return Quantity(value, in.Unit)
	case *value == 1:
		return "on"
	default:
		return "off"
	}
}

func (s Status) protectionRows(row func(...string)) {
	for i, in := range s.Inputs {
		if i == 0 {
			row()
			row("INPUT", "VALUE", "")
		}
		row(in.Name, in.quantity(in.Value), in.Compute)
	}
	for i, k := range s.Interlocks {
		if i == 0 {
			row()
			row("INTERLOCK", "STATE", "")
		}
		state, note := k.state()
		row(k.Name, state, note)
	}
}

func (k Interlock) state() (state, note string) {
	switch {
	case k.Latched && k.Stands == "":
		return "latched", k.Cause + "; `ballast reset " + k.Name + "` clears it"
	case k.Latched:
		return "latched", k.Cause + "; it cannot be reset while " + k.Stands
	case k.Tripped:
		return "tripped", k.Cause
	case !k.BypassedUntil.IsZero():
		return "bypassed", "until " + k.BypassedUntil.Local().Format(time.DateTime)
	case !k.TripsAt.IsZero():
		return "pending", k.Stands + "; it trips at " + k.TripsAt.Local().Format(time.DateTime)
	case k.Condition == nil:
		return "unknown", k.When + " has no value"
	default:
		return "clear", ""
	}
}

// alarmRows gives each alarm of the process with the code and subject that `ballast ack` takes.
func (s Status) alarmRows(row func(...string)) {
	if len(s.Alarms)+len(s.Shelved) > 0 {
		row()
		row("ALARM", "")
	}
	for _, a := range s.Alarms {
		switch name := a.Code + " " + a.Subject; {
		case !a.Active:
			row("gone", a.Text+" ["+name+", not acknowledged]")
		case a.Acknowledged:
			row(string(a.Severity), a.Text+" ["+name+", acknowledged]")
		case a.Process:
			row(string(a.Severity), a.Text+" ["+name+"]")
		default:
			row(string(a.Severity), a.Text)
		}
	}
	for _, shelf := range s.Shelved {
		row("shelved", shelf.Code+" "+shelf.Subject+", until "+shelf.Until.Local().Format(time.DateTime))
	}
}
