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
	Minute = 60.0
	Hour   = 60 * Minute
	Day    = 24 * Hour
	Year   = 365 * Day
)

var units = map[string]float64{
	"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3,
	"s": 1, "sec": 1, "second": 1, "seconds": 1,
	"m": Minute, "min": Minute, "minute": Minute, "minutes": Minute,
	"h": Hour, "hr": Hour, "hour": Hour, "hours": Hour,
	"d": Day, "day": Day, "days": Day,
	"w": 7 * Day, "week": 7 * Day, "weeks": 7 * Day,
	"y": Year, "yr": Year, "year": Year, "years": Year,
}

const number = `((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)`

var (
	bare = regexp.MustCompile(`^` + number + `$`)
	term = regexp.MustCompile(`^` + number + ` *(\pL+) *`)

	errNegative = errors.New("it cannot be negative")
	errRange    = errors.New("the number is out of range")
	errTime     = errors.New("give a finite time with its unit, such as 500ms, 1h30m, 8760h, 30d or 1y")
	errRate     = errors.New("give a finite rate as a count per time, such as 2/y, 1e-4/h or 1/30d")
)

// ParseSpan reads a time such as 8760h, 1.5y or 1d12h. Only zero needs no unit.
func ParseSpan(text string) (seconds float64, err error) {
	switch text = strings.TrimSpace(text); {
	case text == "0":
		return 0, nil
	case text == "":
		return 0, errTime
	case text[0] == '-':
		return 0, errNegative
	}
	for text != "" {
		match := term.FindStringSubmatch(text)
		if match == nil || bare.MatchString(text) {
			return 0, errTime
		}
		unit, known := units[match[2]]
		if !known {
			return 0, fmt.Errorf("%q is no unit; choose from ns, us, ms, s, m, h, d, w, y", match[2])
		}
		count, err := strconv.ParseFloat(match[1], 64)
		if seconds += count * unit; err != nil || math.IsInf(seconds, 0) {
			return 0, errRange
		}
		text = text[len(match[0]):]
	}
	return seconds, nil
}

// ParseSeconds is ParseSpan, but takes a number without a unit as seconds.
func ParseSeconds(text string) (float64, error) {
	if bare.MatchString(strings.TrimSpace(text)) {
		text += "s"
	}
	return ParseSpan(text)
}

// ParseRate reads a rate such as 2/y or 1/30d, and returns the mean time between events.
func ParseRate(text string) (seconds float64, err error) {
	events, per, found := strings.Cut(text, "/")
	events, per = strings.TrimSpace(events), strings.TrimSpace(per)
	if strings.HasPrefix(events, "-") {
		return 0, errNegative
	}
	if !found || !bare.MatchString(events) {
		return 0, errRate
	}
	if _, alone := units[per]; alone {
		per = "1" + per
	}
	if seconds, err = ParseSpan(per); err != nil {
		return 0, err
	}
	count, err := strconv.ParseFloat(events, 64)
	if count == 0 || seconds == 0 {
		return 0, errors.New("a rate must be finite and above zero")
	}
	if seconds /= count; err != nil || seconds == 0 || math.IsInf(seconds, 0) {
		return 0, errRange
	}
	return seconds, nil
}

// FormatSpan writes a time to three digits, in the unit that suits it. ParseSpan reads it back.
func FormatSpan(seconds float64) string {
	unit := "s"
	if seconds > 0 {
		for _, unit = range []string{"y", "d", "h", "min", "s", "ms", "us", "ns"} {
			if seconds >= 0.9995*units[unit] {
				break
			}
		}
	}
	// Rounding first keeps 1234 as 1230, where three digits alone would give 1.23e+03.
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.3g", seconds/units[unit]), 64)
	return fmt.Sprintf("%.6g %s", rounded, unit)
}
