package tune

import (
	"cmp"
	"math"
	"slices"
	"strings"
)

const (
	secondsPerDay   = 86400
	timeUnitChoices = "ns, us, ms, s, min, h or d"
)

var timeUnits = []struct {
	seconds float64
	names   string
}{
	{1e-9, "ns nanoseconds"},
	{1e-6, "us µs μs micros microseconds"},
	{1e-3, "ms msec millis milliseconds"},
	{1, "s sec secs second seconds sek sekunden mm:ss"},
	{60, "min mins minute minutes minuten hh:mm"},
	{3600, "h hr hrs hour hours stunden"},
	{secondsPerDay, "d day days"},
}

func secondsPer(unit string) (float64, bool) {
	for _, u := range timeUnits {
		if slices.Contains(strings.Fields(u.names), strings.ToLower(unit)) {
			return u.seconds, true
		}
	}
	return 0, false
}

// headerTimeUnit finds the unit in "Time (min)" or "time_ms". It is not known
// when the brackets hold something else.
func headerTimeUnit(c Column) (unit string, known bool) {
	for _, word := range slices.Concat([]string{c.unit()}, strings.Fields(c.unit()), c.words()) {
		if _, isUnit := secondsPer(word); isUnit {
			return word, true
		}
	}
	return "", c.unit() == ""
}

// elapsed returns each row's time in seconds after the first, and says how it
// read them. It turns a table that lists the newest row first around.
func (t *table) elapsed(c Column, options Options) (times []float64, form string, err error) {
	for _, r := range t.rows {
		if isMissing(r.cell(c)) {
			return nil, "", r.errorf(c, "is no time; fill it in or delete the line")
		}
	}
	if strings.Contains(t.first(c), ":") {
		times, form, err = t.stampTimes(c, options)
	} else {
		times, form, err = t.numberTimes(c, options)
	}
	if err != nil {
		return nil, "", err
	}
	if slices.IsSortedFunc(times, func(a, b float64) int { return cmp.Compare(b, a) }) {
		slices.Reverse(times)
		slices.Reverse(t.rows)
	}
	for i := 1; i < len(times); i++ {
		if times[i] < times[i-1] {
			return nil, "", t.rows[i].errorf(c, "is earlier than the time on line %d; keep one test in a file, sorted by time",
				t.rows[i-1].line)
		}
	}
	start := times[0]
	for i := range times {
		times[i] -= start
	}
	return times, form, nil
}

func (t *table) numberTimes(c Column, options Options) ([]float64, string, error) {
	times, cellUnit, err := t.numbers(c, options.Decimal)
	if err != nil {
		return nil, "", err
	}
	unit, known := headerTimeUnit(c)
	for _, stated := range []string{cellUnit, options.TimeUnit} {
		if stated != "" {
			unit = stated
			_, known = secondsPer(unit)
		}
	}
	if !known || unit == "" && !plausibleSeconds(times) {
		return nil, "", t.rows[0].errorf(c, "may not be in seconds; give its unit with --time-unit (%s)", timeUnitChoices)
	}
	if unit == "" {
		return times, "taken as seconds; see --time-unit", nil
	}
	scale, _ := secondsPer(unit)
	for i := range times {
		times[i] *= scale
	}
	return times, "in " + unit, nil
}

// plausibleSeconds is false for Unix time in a finer unit, and for a
// spreadsheet's count of days since 1900.
func plausibleSeconds(times []float64) bool {
	first, last := times[0], times[len(times)-1]
	serialDay := first > 30_000 && first < 80_000 && math.Abs(last-first) < 30 && last != math.Trunc(last)
	return first < 1e11 && !serialDay
}
