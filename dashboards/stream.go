package dashboards

import (
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/ballast-control/ballast/internal/ops/history"
	"github.com/ballast-control/ballast/internal/ops/status"
)

const (
	maxStreams = 32
	frameEvery = 200 * time.Millisecond
	// clientTimeout is how long a client may leave a write waiting before it is dropped.
	clientTimeout = 5 * time.Second
)

// frame is one message of the stream. docs/http.md defines each field.
type frame struct {
	Now    time.Time     `json:"now"`
	Status status.Status `json:"status"`
	// Group, Loop and Events are what came since the client's last frame.
	Group  *history.Table `json:"group"`
	Loop   *history.Table `json:"loop"`
	Events []status.Event `json:"events"`

	Suspicions []suspicion `json:"suspicions"`
	Cuts       []cut       `json:"cuts"`
	Burst      int64       `json:"burst"`
	Faults     []injected  `json:"faults"`

	Writable       bool   `json:"writable"`
	Injection      bool   `json:"injection"`
	Simulated      bool   `json:"simulated"`
	HistoryTrouble string `json:"history_trouble"`
}

// stream has no queue. Each client is a cursor into the history's memory, so a slow
// one gets fewer frames, and a stalled one costs one frame until it is dropped.
func (s *Server) stream(w http.ResponseWriter, r *http.Request) {
	q := readQuery(r, "loop")
	source := max(s.source(q), 1)
	if q.refused(w) {
		return
	}
	select {
	case s.streams <- struct{}{}:
		defer func() { <-s.streams }()
	default:
		w.Header().Set("Retry-After", "5")
		refuse(w, http.StatusTooManyRequests, "%d streams are open, which is the most; close one, or poll /api/v1/status", maxStreams)
		return
	}
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no") // or a proxy may hold frames back
	for cursor := s.history.End(); r.Method != http.MethodHead; {
		text, err := json.Marshal(s.nextFrame(source, &cursor))
		if err == nil {
			_, err = fmt.Fprintf(deadlineWriter{w}, "data: %s\n\n", text)
		}
		if err != nil || http.NewResponseController(w).Flush() != nil {
			return
		}
		select {
		case <-r.Context().Done():
			return
		case <-time.After(frameEvery):
		}
	}
}

func (s *Server) nextFrame(source int, cursor *history.Cursor) *frame {
	update, _ := s.monitor.Latest()
	f := &frame{
		Now: time.Now().UTC(), Status: update.Status, Group: history.NewTable(s.sources[0], 0), Loop: history.NewTable(s.sources[source], 0),
		Faults: s.pendingFaults(), Writable: s.operator != nil, Injection: s.config.AllowInjection, Simulated: s.simulated(),
		HistoryTrouble: s.history.Trouble(),
	}
	var samples []history.Sample
	samples, f.Events, *cursor = s.history.Since(*cursor)
	for _, sample := range samples {
		f.Group.Add(sample, 0)
		f.Loop.Add(sample, source)
	}
	s.memory.recall(f)
	return f
}

// deadlineWriter gives each write of a long answer its own deadline.
type deadlineWriter struct{ w http.ResponseWriter }

func (d deadlineWriter) Write(data []byte) (int, error) {
	_ = http.NewResponseController(d.w).SetWriteDeadline(time.Now().Add(clientTimeout))
	return d.w.Write(data)
}
