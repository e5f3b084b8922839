package dashboards

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/ballast-control/ballast/internal/ops/client"
	"github.com/ballast-control/ballast/internal/ops/status"
)

// metrics counts what happens between scrapes. What holds at a scrape, it reads from the status.
type metrics struct {
	server                       *Server
	handler                      http.Handler
	events                       *prometheus.CounterVec
	command, agreement, recovery prometheus.Histogram

	mu     sync.Mutex
	voters []status.VoterReport
	// peaks are the largest spreads of the last minute, by the second.
	peaks [60]peak
}

type peak struct {
	second int64
	spread float64
}

func newMetrics(s *Server) *metrics {
	registry := prometheus.NewRegistry()
	histogram := func(name, help string, buckets []float64) prometheus.Histogram {
		return promauto.With(registry).NewHistogram(prometheus.HistogramOpts{Name: name, Help: help, Buckets: buckets})
	}
	var shares []float64
	for _, percent := range []time.Duration{1, 2, 5, 10, 20, 30, 40, 50, 60, 80, 100} {
		shares = append(shares, (s.config.Group.Period * percent / 100).Seconds())
	}
	m := &metrics{
		server:    s,
		handler:   promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 8}),
		events:    promauto.With(registry).NewCounterVec(prometheus.CounterOpts{Name: "ballast_events_total", Help: "Events, by their code."}, []string{"code"}),
		command:   histogram("ballast_command_latency_seconds", "Time from the start of a period to its voted command.", shares),
		agreement: histogram("ballast_agreement_latency_seconds", "Time from the start of a period to the end of its last round.", shares),
		recovery:  histogram("ballast_recovery_periods", "Periods taken by each return to identical state.", []float64{1, 2, 3, 5, 10, 20}),
	}
	registry.MustRegister(m, collectors.NewProcessCollector(collectors.ProcessCollectorOpts{Namespace: "ballast_dashboard"}))
	// These start at zero, since a counter that appears with its first event shows no increase.
	for _, code := range []string{"cut", "switchover", "returned", "diverged", "recovered", "operator", "injected"} {
		m.events.WithLabelValues(code)
	}
	return m
}

func (m *metrics) count(u client.Update, events []status.Event) {
	for _, event := range events {
		m.events.WithLabelValues(event.Code).Inc()
		if recoveries := u.Status.Convergence.Recoveries; event.Code == "recovered" && len(recoveries) > 0 {
			m.recovery.Observe(float64(recoveries[len(recoveries)-1].Periods))
		}
	}
	if u.Round == nil {
		return
	}
	if seconds := u.Status.Timing.CommandSeconds; seconds != nil && len(u.Round.Voters) > 0 {
		m.command.Observe(*seconds)
	}
	if seconds := u.Status.Timing.AgreementSeconds; seconds != nil && u.Round.Shared != nil {
		m.agreement.Observe(*seconds)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(u.Round.Voters) >= len(u.Status.Voters) {
		m.voters = slices.Clone(u.Round.Voters)
	}
	second := time.Now().Unix()
	p := &m.peaks[second%int64(len(m.peaks))]
	if p.second != second {
		*p = peak{second: second}
	}
	p.spread = max(p.spread, u.Status.Convergence.Spread)
}

// lately returns the voters' last reports, and the largest spread of the last
// minute. A spread lasts a period or two, so a scrape would miss the present one.
func (m *metrics) lately() (voters []status.VoterReport, spread float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, p := range m.peaks {
		if time.Now().Unix()-p.second < int64(len(m.peaks)) {
			spread = max(spread, p.spread)
		}
	}
	return m.voters, spread
}

// Describe sends nothing, as which metrics there are depends on the status.
func (*metrics) Describe(chan<- *prometheus.Desc) {}

// Collect turns the latest status into metrics. What is unknown is left out, so
// that no graph shows an old value, or a zero, as the present one.
func (m *metrics) Collect(metrics chan<- prometheus.Metric) {
	update, _ := m.server.monitor.Latest()
	s, out := update.Status, scrape(metrics)
	voters, spread := m.lately()
	out.put("state_spread_ratio", "Largest spread between replicas' states in the last minute, as a share of an output's span.", spread)
	out.put("history_failing", "1 while history cannot be saved.", truth(m.server.history.Trouble() != ""))
	out.put("streams", "Open live streams.", float64(len(m.server.streams)))
	for _, v := range voters {
		const help = "Periods since a voter's first vote, by whether it had a command."
		out.put("voter_periods_total", help, float64(v.Voted), "voter", v.Instance, "outcome", "voted")
		out.put("voter_periods_total", help, float64(v.Missed), "voter", v.Instance, "outcome", "missed")
	}
	out.group(s)
	out.alarms(s.Alarms)
	for _, p := range s.Processes {
		out.process(p)
	}
	for _, loop := range s.Loops {
		out.loop(loop)
	}
}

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
	out.putState("loop_mode", "1 for the mode that a loop is in.", l.Mode, []string{"auto", "manual", "holding", "safe", status.Unknown}, "loop", l.Name, "mode")
	out.putKnown("loop_setpoint", "A loop's setpoint.", l.Setpoint, "loop", l.Name, "unit", l.Unit)
	out.putKnown("loop_value", "A loop's agreed value.", l.Value, "loop", l.Name, "unit", l.Unit)
	out.putKnown("loop_output", "A loop's output.", l.Output, "loop", l.Name, "unit", l.OutputUnit)
	for _, s := range l.Sensors {
		unit := l.Unit
		if s.Feedforward {
			unit = ""
		}
		out.putState("sensor_state", "1 for the state that a sensor is in.", s.State, []string{"ok", "stale", "invalid", "deviant"}, "loop", l.Name, "sensor", s.Name, "state")
		out.putKnown("sensor_value", "A sensor's agreed reading.", s.Value, "loop", l.Name, "sensor", s.Name, "unit", unit)
	}
}
