package dashboards

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ballast-control/ballast/internal/ops/history"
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

func offerCSV(w http.ResponseWriter, name string) deadlineWriter {
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": "ballast-" + name + ".csv"}))
	return deadlineWriter{w}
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

// query reads a request's parameters, and keeps the first thing wrong with them.
type query struct {
	values url.Values
	code   int
	cause  string
}

func readQuery(r *http.Request, known ...string) *query {
	values, err := url.ParseQuery(r.URL.RawQuery)
	q := &query{values: values}
	if err != nil {
		q.fail(http.StatusBadRequest, "the query is malformed: %v", err)
	}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if !slices.Contains(known, key) {
			q.fail(http.StatusBadRequest, "there is no parameter %q; choose from %s", key, strings.Join(known, ", "))
		} else if len(values[key]) > 1 {
			q.fail(http.StatusBadRequest, "%s is given more than once", key)
		}
	}
	return q
}

func (q *query) fail(code int, format string, args ...any) {
	if q.code == 0 {
		q.code, q.cause = code, fmt.Sprintf(format, args...)
	}
}

// refused answers with the cause, if anything was wrong.
func (q *query) refused(w http.ResponseWriter) bool {
	if q.code != 0 {
		refuse(w, q.code, "%s", q.cause)
	}
	return q.code != 0
}

func (q *query) count(key string, fallback, most int) int {
	if !q.values.Has(key) {
		return fallback
	}
	count, err := strconv.Atoi(q.values.Get(key))
	if err != nil || count < 1 || count > most {
		q.fail(http.StatusBadRequest, "%s: %q is not a whole number from 1 to %d", key, q.values.Get(key), most)
	}
	return count
}

// time reads a moment, which may be given relative to now.
func (q *query) time(key, fallback string, now time.Time) time.Time {
	text := cmp.Or(q.values.Get(key), fallback)
	if ago, err := time.ParseDuration(text); err == nil && strings.HasPrefix(text, "-") {
		return now.Add(ago)
	}
	moment, err := time.Parse(time.RFC3339, text)
	if err != nil {
		q.fail(http.StatusBadRequest, "%s: %q is neither a time such as 2027-01-31T08:00:00Z nor one before now, such as -90m", key, text)
	}
	return moment
}

func (q *query) timeRange() history.Range {
	const longest = 100 * 365 * 24 * time.Hour
	now := time.Now()
	r := history.Range{From: q.time("from", "-1h", now), To: q.time("to", "-0s", now)}
	if span := r.To.Sub(r.From); span <= 0 || span > longest {
		q.fail(http.StatusBadRequest, "from must be before to, by at most 100 years")
	}
	return r
}

// source returns the number of the history's source for the loop that a query
// names, or zero, the group's, if it names none.
func (s *Server) source(q *query) int {
	if !q.values.Has("loop") {
		return 0
	}
	loop, err := s.config.LoopIndex(q.values.Get("loop"))
	if err != nil {
		q.fail(http.StatusNotFound, "%v", err)
	}
	return loop + 1
}
