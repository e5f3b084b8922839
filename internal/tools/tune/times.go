package tune

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"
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
// read them. It reverses a table that lists the newest row first.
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
	floats.AddConst(-times[0], times)
	return times, form, nil
}

func (t *table) numberTimes(c Column, options Options) ([]float64, string, error) {
	times, cellUnit, err := t.numbers(c, options.Decimal)
	if err != nil {
		return nil, "", err
	}
	unit, known := headerTimeUnit(c)
	if stated := cmp.Or(options.TimeUnit, cellUnit); stated != "" {
		unit = stated
		_, known = secondsPer(unit)
	}
	if !known || unit == "" && !plausibleSeconds(times) {
		return nil, "", t.rows[0].errorf(c, "may not be in seconds; give its unit with --time-unit (%s)", timeUnitChoices)
	}
	if unit == "" {
		return times, "taken as seconds; see --time-unit", nil
	}
	scale, _ := secondsPer(unit)
	floats.Scale(scale, times)
	return times, "in " + unit, nil
}

// plausibleSeconds is false for Unix time in a finer unit, and for a
// spreadsheet's count of days since 1900.
func plausibleSeconds(times []float64) bool {
	first, last := times[0], times[len(times)-1]
	serialDay := first > 30_000 && first < 80_000 && math.Abs(last-first) < 30 && last != math.Trunc(last)
	return first < 1e11 && !serialDay
}

const dateSyntax = `(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?|` +
	`\d\d?[- ][a-z]{3,9}[- ]\d\d(?:\d\d)?|[a-z]{3,9} \d\d?,? \d{4})`

var (
	datePattern  = regexp.MustCompile(`(?i)^` + dateSyntax + `$`)
	stampPattern = regexp.MustCompile(`(?i)^(?:` + dateSyntax + `(?:T|,? +|_))?` +
		`(\d{1,4}):([0-5]\d)(?::([0-5]\d))?([.,]\d+)? ?([AP]M)? ?(?:Z|UTC|GMT)?(?:([-+]\d\d):?(\d\d)?)?$`)
	dateMarks = strings.NewReplacer("/", "-", ".", "-", ", ", "-", " ", "-")
)

func isDate(cell string) bool { return datePattern.MatchString(cell) }

// stamp is a clock time, with or without a date.
type stamp struct {
	date string
	// seconds count from midnight UTC of the date.
	seconds float64
	// cycle is when a clock without a date starts again.
	cycle float64
}

func (t *table) stampTimes(c Column, options Options) ([]float64, string, error) {
	unit, _ := headerTimeUnit(c)
	unitSeconds, _ := secondsPer(cmp.Or(options.TimeUnit, unit))
	dates := filter(t.columns, func(other Column) bool { return isDate(t.first(other)) })
	stamps := make([]stamp, len(t.rows))
	for i, r := range t.rows {
		cell := typography.Replace(r.cell(c))
		if len(dates) == 1 && stampPattern.MatchString(r.cell(dates[0])+" "+cell) {
			cell = r.cell(dates[0]) + " " + cell
		}
		var err error
		if stamps[i], err = r.stamp(c, cell, unitSeconds); err != nil {
			return nil, "", err
		}
		if (stamps[i].date == "") != (stamps[0].date == "") {
			return nil, "", r.errorf(c, "has another form than line %d; give every row a date, or none", t.rows[0].line)
		}
	}
	if stamps[0].date == "" {
		return clockTimes(stamps), "clock times", nil
	}
	times, err := t.datedTimes(c, stamps, options.DateOrder)
	return times, "timestamps", err
}

// stamp reads a cell, where unitSeconds is the unit of the last part of "12:30".
func (r row) stamp(c Column, cell string, unitSeconds float64) (stamp, error) {
	match := stampPattern.FindStringSubmatch(cell)
	if match == nil && isDate(cell) {
		return stamp{date: cell}, nil // Spreadsheets write midnight as the date alone.
	}
	if match == nil {
		return stamp{}, r.errorf(c, "is not a time; write it as 14:05:30 or 2025-03-01 14:05:30, or delete the line")
	}
	part := func(i int) float64 {
		// The pattern has checked the digits, and an absent part is zero.
		value, _ := strconv.ParseFloat(strings.Replace(match[i], ",", ".", 1), 64)
		return value
	}
	date, hours, half := match[1], part(2), strings.ToUpper(match[6])
	if match[4] == "" && date == "" && half == "" {
		if match[5] != "" || unitSeconds == 1 {
			return stamp{seconds: 60*part(2) + part(3) + part(5), cycle: 3600}, nil
		}
		if unitSeconds != 60 {
			return stamp{}, r.errorf(c, "may be minutes:seconds or hours:minutes; say which with --time-unit s or --time-unit min")
		}
	}
	if half != "" {
		hours = math.Mod(hours, 12)
	}
	if half == "PM" {
		hours += 12
	}
	zone := 3600*part(7) + math.Copysign(60*part(8), part(7))
	return stamp{date, 3600*hours + 60*part(3) + part(4) + part(5) - zone, secondsPerDay}, nil
}

// clockTimes takes a jump of most of a cycle for the passing of midnight. A
// smaller jump back is kept, so that elapsed refuses it.
func clockTimes(stamps []stamp) []float64 {
	times := make([]float64, len(stamps))
	for i := 1; i < len(stamps); i++ {
		step, cycle := stamps[i].seconds-stamps[i-1].seconds, stamps[i].cycle
		if math.Abs(step) > 0.9*cycle && math.Abs(step) < cycle {
			step -= math.Copysign(cycle, step)
		}
		times[i] = times[i-1] + step
	}
	return times
}

// datedTimes asks for the order of day and month only when it changes the result.
func (t *table) datedTimes(c Column, stamps []stamp, order string) ([]float64, error) {
	if order == "" && strings.Contains(stamps[0].date, ".") {
		order = "dmy" // Nobody writes the month first with dots.
	}
	if order != "" {
		return t.timesInOrder(c, stamps, order)
	}
	dayFirst, dayErr := t.timesInOrder(c, stamps, "dmy")
	monthFirst, monthErr := t.timesInOrder(c, stamps, "mdy")
	if monthErr != nil {
		return dayFirst, dayErr
	}
	if dayErr != nil || slices.Equal(dayFirst, monthFirst) {
		return monthFirst, nil
	}
	i := 0
	for dayFirst[i] == monthFirst[i] {
		i++
	}
	return nil, t.rows[i].errorf(c, "is on %s, where the day or the month may come first; "+
		"say which with --date-order dmy or --date-order mdy", stamps[i].date)
}

func (t *table) timesInOrder(c Column, stamps []stamp, order string) ([]float64, error) {
	times := make([]float64, len(stamps))
	var first, day time.Time
	for i, s := range stamps {
		if i == 0 || s.date != stamps[i-1].date {
			var ok bool
			if day, ok = parseDate(s.date, order); !ok {
				return nil, t.rows[i].errorf(c, "has no valid date; write it as 2025-03-01, or check --date-order")
			}
		}
		if i == 0 {
			first = day
		}
		times[i] = day.Sub(first).Seconds() + s.seconds
	}
	return times, nil
}

func parseDate(date, order string) (time.Time, bool) {
	numeric := map[string]string{"dmy": "2-1-", "mdy": "1-2-"}[order]
	date = dateMarks.Replace(date)
	for _, layout := range []string{
		"2006-1-2", numeric + "2006", numeric + "06",
		"2-Jan-2006", "2-Jan-06", "2-January-2006", "Jan-2-2006", "January-2-2006",
	} {
		if day, err := time.Parse(layout, date); err == nil {
			return day, true
		}
	}
	return time.Time{}, false
}
