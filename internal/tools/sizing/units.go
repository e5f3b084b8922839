package sizing

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// Lengths of time are in seconds here, since a time.Duration holds too few years. A year
// is 8760 hours, as in data sheets.
const (
	minute = 60.0
	hour   = 60 * minute
	day    = 24 * hour
	Year   = 365 * day
)

var secondsPer = map[string]float64{
	"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3,
	"s": 1, "sec": 1, "second": 1, "seconds": 1,
	"m": minute, "min": minute, "minute": minute, "minutes": minute,
	"h": hour, "hr": hour, "hour": hour, "hours": hour,
	"d": day, "day": day, "days": day,
	"w": 7 * day, "week": 7 * day, "weeks": 7 * day,
	"y": Year, "yr": Year, "year": Year, "years": Year,
}

const numberSyntax = `((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)`

var (
	bareNumber     = regexp.MustCompile(`^` + numberSyntax + `$`)
	numberWithUnit = regexp.MustCompile(`^` + numberSyntax + ` *(\pL+) *`)

	errNegative    = errors.New("it cannot be negative")
	errNumberRange = errors.New("the number is out of range")
	errTimeSyntax  = errors.New("give a finite time with its unit, such as 500ms, 1h30m, 8760h, 30d or 1y")
	errRateSyntax  = errors.New("give a finite rate as a count per time, such as 2/y, 1e-4/h or 1/30d")
)

// ParseTime reads a time such as 8760h, 1.5y or 1d12h. Only zero needs no unit.
func ParseTime(text string) (seconds float64, err error) {
	switch text = strings.TrimSpace(text); {
	case text == "0":
		return 0, nil
	case text == "":
		return 0, errTimeSyntax
	case text[0] == '-':
		return 0, errNegative
	}
	for text != "" {
		match := numberWithUnit.FindStringSubmatch(text)
		if match == nil || bareNumber.MatchString(text) {
			return 0, errTimeSyntax
		}
		unit, known := secondsPer[match[2]]
		if !known {
			return 0, fmt.Errorf("%q is no unit; choose from ns, us, ms, s, m, h, d, w, y", match[2])
		}
		count, err := strconv.ParseFloat(match[1], 64)
		if seconds += count * unit; err != nil || math.IsInf(seconds, 0) {
			return 0, errNumberRange
		}
		text = text[len(match[0]):]
	}
	return seconds, nil
}

// ParseSeconds is ParseTime, but takes a number without a unit as seconds.
func ParseSeconds(text string) (float64, error) {
	if bareNumber.MatchString(strings.TrimSpace(text)) {
		text += "s"
	}
	return ParseTime(text)
}

// ParseRate reads a rate such as 2/y or 1/30d, and returns the mean time between events.
func ParseRate(text string) (seconds float64, err error) {
	events, per, found := strings.Cut(text, "/")
	events, per = strings.TrimSpace(events), strings.TrimSpace(per)
	if strings.HasPrefix(events, "-") {
		return 0, errNegative
	}
	if !found || !bareNumber.MatchString(events) {
		return 0, errRateSyntax
	}
	if _, alone := secondsPer[per]; alone {
		per = "1" + per
	}
	if seconds, err = ParseTime(per); err != nil {
		return 0, err
	}
	count, err := strconv.ParseFloat(events, 64)
	if count == 0 || seconds == 0 {
		return 0, errors.New("a rate must be finite and above zero")
	}
	if seconds /= count; err != nil || seconds == 0 || math.IsInf(seconds, 0) {
		return 0, errNumberRange
	}
	return seconds, nil
}

// formatTime writes a time to three digits, in the unit that suits it. ParseTime reads it back.
func formatTime(seconds float64) string {
	unit := "s"
	if seconds > 0 {
		for _, unit = range []string{"y", "d", "h", "min", "s", "ms", "us", "ns"} {
			if seconds >= 0.9995*secondsPer[unit] {
				break
			}
		}
	}
	// Rounding first keeps 1234 as 1230, where three digits alone would give 1.23e+03.
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.3g", seconds/secondsPer[unit]), 64)
	return fmt.Sprintf("%.6g %s", rounded, unit)
}
