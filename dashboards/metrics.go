package dashboards

import (
	"net/http"
	"slices"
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
	out.protection(s)
	for _, p := range s.Processes {
		out.process(p)
	}
	for _, loop := range s.Loops {
		out.loop(loop)
	}
}
