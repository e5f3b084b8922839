package dashboards

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/ops/client"
	"github.com/ballast-control/ballast/internal/ops/history"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/sensors"
)

// An accusation may last only one period, which is too short to see on the page.
const suspicionsLinger = 10 * time.Second

// memory is what the dashboard knows beyond the latest status. Its size is bounded
// by the group's.
type memory struct {
	mu sync.Mutex
	// sampled is the time of the last sample, and period the latest that was seen.
	sampled time.Time
	period  int64

	truth   status.Truth
	truthAt time.Time

	suspicions map[[2]string]suspicion
	cuts       map[string]cut
	// burst counts the disagreements that were less than a probation apart. The bound
	// is for such a run, since a liar that has served its probation may start again.
	burst, disagreedIn int64
}

// suspicion is an accusation, and when it was last made.
type suspicion struct {
	status.Suspicion
	Time time.Time `json:"time"`
}

// cut is the evidence on which a process was last cut off.
type cut struct {
	ID       string    `json:"id"`
	Time     time.Time `json:"time"`
	Reason   string    `json:"reason"`
	Accusers []string  `json:"accusers"`
}

// observe runs on the monitor's goroutine, so it touches only memory.
func (s *Server) observe(u client.Update) {
	m, now := &s.memory, time.Now()
	m.mu.Lock()
	defer m.mu.Unlock()
	events := append(s.faultEvents(m.period, u.Status.Period), u.Events...)
	m.period = max(m.period, u.Status.Period)
	s.history.AddEvents(events...)
	s.metrics.count(u, events)
	m.remember(u)
	// A stale status has the present time, and the next good one that of its period's
	// start, so a short step back is skipped. A longer one means that the clock was set back.
	if back := m.sampled.Sub(u.Status.Time); back < 0 || back > s.monitor.Patience() {
		var truth status.Truth
		if now.Sub(m.truthAt) < s.truthLasts() {
			truth = m.truth
		}
		s.history.Add(history.NewSample(u.Status, truth.True, truth.Twin))
		m.sampled, m.period = u.Status.Time, u.Status.Period
	}
}

func (m *memory) remember(u client.Update) {
	for _, accusation := range u.Status.Suspicions {
		m.suspicions[[2]string{accusation.By, accusation.Of}] = suspicion{accusation, u.Status.Time}
	}
	maps.DeleteFunc(m.suspicions, func(_ [2]string, s suspicion) bool { return u.Status.Time.Sub(s.Time).Abs() > suspicionsLinger })
	for _, event := range u.Events {
		switch event.Code {
		case "disagreement":
			if event.Period-m.disagreedIn >= controller.ProbationPeriods {
				m.burst = 0
			}
			m.burst, m.disagreedIn = m.burst+1, event.Period
		case "cut":
			for _, p := range u.Status.Processes {
				if p.ID == event.Subject && p.Reason != "" {
					m.cuts[p.ID] = cut{p.ID, event.Time, p.Reason, append([]string{}, p.Accusers...)}
				}
			}
		}
	}
}

// recall adds what is remembered to a frame.
func (m *memory) recall(f *frame) {
	m.mu.Lock()
	defer m.mu.Unlock()
	f.Suspicions, f.Cuts, f.Burst = slices.AppendSeq([]suspicion{}, maps.Values(m.suspicions)), slices.AppendSeq([]cut{}, maps.Values(m.cuts)), m.burst
	slices.SortFunc(f.Cuts, func(a, b cut) int { return cmp.Or(b.Time.Compare(a.Time), cmp.Compare(a.ID, b.ID)) })
}

func (s *Server) hearTruth(message sensors.Message) {
	var truth status.Truth
	if !message.Retained && json.Unmarshal(message.Payload, &truth) == nil && len(truth.True) == len(s.config.Loops) {
		s.memory.mu.Lock()
		defer s.memory.mu.Unlock()
		s.memory.truth, s.memory.truthAt = truth, time.Now()
	}
}

func (s *Server) truthLasts() time.Duration { return time.Second + 2*s.config.Group.Period }

// simulated reports whether a simulated plant is configured, or is heard all the same.
func (s *Server) simulated() bool {
	s.memory.mu.Lock()
	defer s.memory.mu.Unlock()
	return s.config.Plant != nil || time.Since(s.memory.truthAt) < s.truthLasts()
}
