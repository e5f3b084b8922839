package dashboards

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ballast-control/ballast/internal/ops/history"
)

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
