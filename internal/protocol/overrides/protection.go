package overrides

import (
	"maps"
	"time"
)

// Protection holds what the operator has done about trips and alarms. Each entry names
// what it applies to, so a record that is read again, however much later, changes nothing more.
type Protection struct {
	// Resets hold the number of the last trip that was reset, by interlock or loop.
	Resets map[string]int64 `json:"resets,omitempty"`
	// Bypasses are by interlock.
	Bypasses map[string]Span `json:"bypasses,omitempty"`
	// Acknowledgements hold the time up to which the operator has seen an alarm. They and Shelves are by AlarmKey.
	Acknowledgements map[string]time.Time `json:"acknowledgements,omitempty"`
	Shelves          map[string]Span      `json:"shelves,omitempty"`
}

// Span is a stretch of time. Its start keeps a clock that is set back from prolonging it.
type Span struct {
	From  time.Time `json:"from"`
	Until time.Time `json:"until"`
}

// Covers reports whether a time lies within the span.
func (s Span) Covers(at time.Time) bool { return !at.Before(s.From) && at.Before(s.Until) }

// AlarmKey names an alarm.
func AlarmKey(code, subject string) string { return code + " " + subject }

// AllAlarms is the key of an acknowledgement of every alarm.
const AllAlarms = "all"

// Acknowledged reports whether the operator has seen an alarm that was raised at the given time.
func (p Protection) Acknowledged(key string, raised, now time.Time) bool {
	covers := func(seen time.Time) bool { return !seen.Before(raised) && !seen.After(now) }
	return covers(p.Acknowledgements[key]) || covers(p.Acknowledgements[AllAlarms])
}

// Successor returns a copy that may be changed, without what has ended by now.
func (p Protection) Successor(now time.Time) Protection {
	next := Protection{map[string]int64{}, map[string]Span{}, map[string]time.Time{}, map[string]Span{}}
	maps.Copy(next.Resets, p.Resets)
	maps.Copy(next.Bypasses, p.Bypasses)
	maps.Copy(next.Acknowledgements, p.Acknowledgements)
	maps.Copy(next.Shelves, p.Shelves)
	ended := func(_ string, s Span) bool { return !now.Before(s.Until) }
	maps.DeleteFunc(next.Bypasses, ended)
	maps.DeleteFunc(next.Shelves, ended)
	return next
}
