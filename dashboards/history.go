package dashboards

import (
	"context"
	"mime"
	"net/http"
	"strings"
	"time"

	"github.com/ballast-control/ballast/internal/ops/status"
)

// saveEvery is also the most history that a kill or a power cut loses.
const saveEvery = 5 * time.Second

// keepHistory saves until the context ends, and once more. It closes tried after the first time.
func (s *Server) keepHistory(ctx context.Context, tried chan<- struct{}) {
	s.save(time.Now())
	close(tried)
	every(ctx, saveEvery, s.save)
	s.save(time.Now())
	if err := s.history.Close(); err != nil {
		s.monitor.Site.Log.Error().Err(err).Msg("cannot close the history")
	}
}

// save logs a trouble once, not at every retry.
func (s *Server) save(now time.Time) {
	s.history.Sync(now)
	trouble, log := s.history.Trouble(), s.monitor.Site.Log
	switch trouble {
	case s.loggedTrouble:
	case "":
		log.Info().Msg("history is being saved again")
	default:
		log.Error().Msg("history is not being saved: " + trouble)
	}
	s.loggedTrouble = trouble
}

func (s *Server) table(w http.ResponseWriter, r *http.Request) {
	q := readQuery(r, "loop", "from", "to", "points")
	source, span, points := s.source(q), q.timeRange(), q.count("points", 1000, 10_000)
	if !q.refused(w) {
		reply(w, http.StatusOK, s.history.Table(source, span, points))
	}
}

func (s *Server) events(w http.ResponseWriter, r *http.Request) {
	q := readQuery(r, "from", "to", "limit")
	span, limit := q.timeRange(), q.count("limit", 500, 10_000)
	if q.refused(w) {
		return
	}
	events := []status.Event{}
	for event := range s.history.Events(span) {
		if events = append(events, event); len(events) == limit {
			break
		}
	}
	reply(w, http.StatusOK, events)
}

func offerCSV(w http.ResponseWriter, name string) impatient {
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": "ballast-" + name + ".csv"}))
	return impatient{w}
}

func (s *Server) tableCSV(w http.ResponseWriter, r *http.Request) {
	q := readQuery(r, "loop", "from", "to")
	if source, span := s.source(q), q.timeRange(); !q.refused(w) {
		_ = s.history.WriteCSV(offerCSV(w, strings.TrimPrefix(s.sources[source].Name, "_")), source, span) // the client has gone
	}
}

func (s *Server) eventsCSV(w http.ResponseWriter, r *http.Request) {
	q := readQuery(r, "from", "to")
	if span := q.timeRange(); !q.refused(w) {
		_ = s.history.WriteEventsCSV(offerCSV(w, "events"), span) // the client has gone
	}
}
