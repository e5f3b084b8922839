package dashboards

import (
	"strconv"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/ballast-control/ballast/internal/ops/status"
)

// scrape turns a status into the metrics of one scrape.
type scrape chan<- prometheus.Metric

// put sends one value. Its labels come as a name, then its value, and so on.
func (out scrape) put(name, help string, value float64, labels ...string) {
	kind, pairs := prometheus.GaugeValue, prometheus.Labels{}
	if strings.HasSuffix(name, "_total") {
		kind = prometheus.CounterValue
	}
	for i := 0; i+1 < len(labels); i += 2 {
		pairs[labels[i]] = labels[i+1]
	}
	description := prometheus.NewDesc("ballast_"+name, help, nil, pairs)
	metric, err := prometheus.NewConstMetric(description, kind, value)
	if err != nil {
		metric = prometheus.NewInvalidMetric(description, err)
	}
	out <- metric
}

func (out scrape) putKnown(name, help string, value *float64, labels ...string) {
	if value != nil {
		out.put(name, help, *value, labels...)
	}
}

// putState sends 1 for the present state, and 0 for each of the others. The last
// label has no value, and takes the state.
func (out scrape) putState(name, help, present string, states []string, labels ...string) {
	for _, state := range states {
		out.put(name, help, truth(state == present), append(labels, state)...)
	}
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func (out scrape) group(s status.Status) {
	out.put("status_stale", "1 while fewer than t+1 slots report alike.", truth(s.Stale))
	out.put("quorum", "1 while enough slots work to control.", truth(s.Quorum))
	out.put("fault_margin", "How many more slots may fail right now.", float64(s.Margin))
	out.put("faults_tolerated", "How many slots may fail when all are healthy: t.", float64(s.Tolerate))
	out.put("period_seconds", "The control period.", s.PeriodSeconds)
	out.put("voters", "Voters that are running.", float64(len(s.Voters)))
	out.put("recovering", "1 while the replicas' states are apart.", truth(s.Convergence.Recovering))
	out.put("disagreements_total", "Periods whose exchange of readings ended in disagreement.", float64(s.Convergence.Disagreements))
	out.put("disagreement_bound", "The most disagreements that t equivocating processes can cause before they are cut off.", float64(s.Convergence.DisagreementBound))
	out.put("operator_revision", "Revision of the operator's record in force.", float64(s.Revision))
}

func (out scrape) alarms(alarms []status.Alarm) {
	counts := map[status.Severity]float64{status.Warning: 0, status.Critical: 0}
	seen := map[[3]string]bool{}
	for _, a := range alarms {
		if !a.Active {
			continue
		}
		counts[a.Severity]++
		// One repeated series would fail the whole scrape.
		if key := [3]string{a.Code, a.Subject, string(a.Severity)}; !seen[key] {
			seen[key] = true
			out.put("alarm", "1 for each alarm that holds.", 1, "code", a.Code, "subject", a.Subject, "severity", string(a.Severity))
		}
	}
	for severity, count := range counts {
		out.put("alarms", "Alarms that hold.", count, "severity", string(severity))
	}
}

func (out scrape) process(p status.Process) {
	states := []string{status.Active, status.Standby, status.Suspected, status.Cut, status.Down}
	out.putState("process_state", "1 for the state that a replica or spare is in.", p.State, states, "process", p.ID, "slot", p.Slot, "state")
	out.put("process_probation_periods", "Clean periods that a process still has to serve.", float64(p.ProbationPeriods), "process", p.ID)
	if f := p.FaultClass; f != nil {
		out.put("process_fault", "1 for the class of fault that a process has lately shown.", 1,
			"process", p.ID, "class", f.Class, "consistent", strconv.FormatBool(f.Consistent))
	}
	if p.State == status.Down {
		return
	}
	out.put("process_bad_payloads_total", "Sensor messages that held no reading, by a process's own word.", float64(p.BadPayloads), "process", p.ID)
	out.putKnown("process_clock_offset_seconds", "How far a process's wall clock is ahead of the group's time.", p.ClockOffsetSeconds, "process", p.ID)
	drops := map[string]int64{
		"malformed": p.Dropped.Malformed, "forged": p.Dropped.Forged, "mismatched": p.Dropped.Mismatched,
		"untimely": p.Dropped.Untimely, "repeated": p.Dropped.Repeated, "excess": p.Dropped.Excess,
	}
	for cause, count := range drops {
		out.put("process_dropped_frames_total", "Frames that a process refused, by its own word.", float64(count), "process", p.ID, "cause", cause)
	}
}

func (out scrape) loop(l status.Loop) {
	out.putState("loop_mode", "1 for the mode that a loop is in.", l.Mode, []string{"auto", "manual", "holding", "safe", "tripped", status.Unknown}, "loop", l.Name, "mode")
	out.putKnown("loop_setpoint", "A loop's setpoint.", l.Setpoint, "loop", l.Name, "unit", l.Unit)
	out.putKnown("loop_value", "A loop's agreed value.", l.Value, "loop", l.Name, "unit", l.Unit)
	out.putKnown("loop_output", "A loop's output.", l.Output, "loop", l.Name, "unit", l.OutputUnit)
	out.sensors(l.Name, l.Unit, l.Sensors)
}

// sensors labels those of an input by its name too, under loop.
func (out scrape) sensors(owner, ownUnit string, sensors []status.Sensor) {
	for _, s := range sensors {
		unit := ownUnit
		if s.Feedforward {
			unit = ""
		}
		out.putState("sensor_state", "1 for the state that a sensor is in.", s.State, []string{"ok", "stale", "invalid", "deviant"}, "loop", owner, "sensor", s.Name, "state")
		out.putKnown("sensor_value", "A sensor's agreed reading.", s.Value, "loop", owner, "sensor", s.Name, "unit", unit)
	}
}

func (out scrape) protection(s status.Status) {
	unacknowledged := 0.0
	for _, a := range s.Alarms {
		unacknowledged += truth(a.Process && !a.Acknowledged)
	}
	out.put("alarms_unacknowledged", "Alarms of the process that wait for the operator, whether they still hold or not.", unacknowledged)
	out.put("alarms_shelved", "Alarms that the operator has silenced.", float64(len(s.Shelved)))
	for _, in := range s.Inputs {
		out.putKnown("input_value", "An input's agreed value, which is 1 or 0 for a binary one.", in.Value, "input", in.Name, "unit", in.Unit)
		out.sensors(in.Name, in.Unit, in.Sensors)
	}
	for _, k := range s.Interlocks {
		out.put("interlock_tripped", "1 while an interlock is tripped.", truth(k.Tripped), "interlock", k.Name)
		out.put("interlock_latched", "1 while an interlock waits for a reset.", truth(k.Latched), "interlock", k.Name)
		out.put("interlock_bypassed", "1 while an interlock is bypassed.", truth(!k.BypassedUntil.IsZero()), "interlock", k.Name)
	}
	for _, l := range s.Loops {
		if l.Runaway != nil {
			out.put("loop_runaway", "1 while a loop's runaway waits for a reset.", truth(l.Runaway.Latched), "loop", l.Name)
		}
	}
}
