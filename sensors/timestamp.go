package sensors

import (
	"math"
	"strings"
	"time"
	_ "time/tzdata" // small boards and containers often lack the zone files

	"github.com/tidwall/gjson"
)

const (
	// maxClockLead is how far a device's clock may run ahead of ours. A dead
	// sensor's last reading can look fresh for that much longer.
	maxClockLead = 10 * time.Second
	// firstPlausibleSecond is the start of 2001. Clocks that were never set
	// count from 1970 or 2000.
	firstPlausibleSecond = 978307200
	// lastPlausibleSecond, in the year 5138, is also where Unix seconds end and
	// milliseconds begin.
	lastPlausibleSecond = 1e11
)

// time.Parse accepts fractions of a second without the layout naming them.
const zonelessLayout = "2006-01-02T15:04:05"

var zonedLayouts = []string{time.RFC3339, zonelessLayout + "Z0700", zonelessLayout + "Z07"}

func loadZone(name string) (*time.Location, error) {
	if name == "" {
		return time.Local, nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, badFormat("time_zone", "%q is not a known zone; use an IANA name such as Europe/Berlin or UTC", name)
	}
	return zone, nil
}

// parseStamp reads a date and time, or a Unix time in seconds, milliseconds,
// microseconds or nanoseconds.
func parseStamp(value gjson.Result, zone *time.Location, arrival time.Time) (stamp time.Time, cause string) {
	if value.Type == gjson.Null {
		return time.Time{}, causeNoTime
	}
	if count, cause := (notation{}).parseJSON(value); cause == "" {
		for i := 0; i < 3 && count >= lastPlausibleSecond; i++ {
			count /= 1000
		}
		return unixStamp(count)
	}
	text := strings.ToUpper(strings.Replace(trimPadding(value.Str), " ", "T", 1))
	for _, layout := range zonedLayouts {
		if stamp, err := time.Parse(layout, text); err == nil {
			return plausibleStamp(stamp)
		}
	}
	wall, err := time.Parse(zonelessLayout, text)
	if err != nil {
		return time.Time{}, causeBadTime
	}
	return plausibleStamp(placeInZone(wall, zone, arrival))
}

func unixStamp(seconds float64) (stamp time.Time, cause string) {
	// Clamping keeps the conversion defined, and the verdict is the same.
	seconds = min(max(seconds, 0), lastPlausibleSecond)
	return plausibleStamp(time.UnixMicro(int64(math.Round(seconds * 1e6))))
}

func plausibleStamp(stamp time.Time) (time.Time, string) {
	if stamp.Unix() < firstPlausibleSecond {
		return time.Time{}, causeClockUnset
	}
	return stamp, ""
}

// placeInZone finds the instant at which clocks in zone show wall. When summer
// time ends there are two, and the wrong one would stop the loop for an hour:
// take the later unless it is still to come.
func placeInZone(wall time.Time, zone *time.Location, arrival time.Time) time.Time {
	withOffsetOf := func(near time.Time) (instant time.Time, shown bool) {
		_, offset := near.In(zone).Zone()
		instant = wall.Add(-time.Duration(offset) * time.Second)
		_, actual := instant.In(zone).Zone()
		return instant, actual == offset
	}
	before, shownBefore := withOffsetOf(wall.Add(-24 * time.Hour))
	after, shownAfter := withOffsetOf(wall.Add(24 * time.Hour))
	if shownAfter && (!shownBefore || !after.After(arrival.Add(maxClockLead))) {
		return after
	}
	return before
}
