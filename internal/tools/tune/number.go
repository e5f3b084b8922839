package tune

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var decimalMarks = map[string]string{"point": ".", "comma": ","}

var (
	// numberWithUnit splits a cell such as "20,5 °C".
	numberWithUnit = regexp.MustCompile(`^([-+]?[.,]?\d(?:[\d.,' ]*\d)?\.?(?:[eE][-+]?\d+)?) ?([\p{L}%°℃℉][\p{L}%°/³]{0,7})?$`)
	// eitherWay has a mark that may set off decimals or thousands.
	eitherWay = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)
	thousands = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([.,' ]\d{3})+$`)

	typography = strings.NewReplacer("\u2212", "-", "\u2013", "-", "\u00A0", " ", "\u202F", " ", "\u2009", " ", "\u2019", "'")
)

var missingWords = []string{"", "-", "--", "nan", "na", "n/a", "#n/a", "null", "none", "unknown", "unavailable"}

func isMissing(cell string) bool { return slices.Contains(missingWords, strings.ToLower(cell)) }

// isValue tells a number or a time from a name, without judging its form.
func isValue(cell string) bool {
	cell = typography.Replace(cell)
	return numberWithUnit.MatchString(cell) || isDate(cell) || stampPattern.MatchString(cell)
}

// inRange keeps sums of squares finite, and is false for NaN and infinities.
func inRange(value float64) bool { return math.Abs(value) <= 1e20 }

// markOf returns the decimal mark that a cell proves, if it proves one.
func markOf(cell string) string {
	match := numberWithUnit.FindStringSubmatch(typography.Replace(cell))
	if match == nil || eitherWay.MatchString(match[1]) || isDate(cell) {
		return ""
	}
	at := strings.LastIndexAny(match[1], ".,")
	if at < 0 {
		return ""
	}
	mark := match[1][at : at+1]
	if strings.Count(match[1], mark) > 1 {
		return otherMark(mark)
	}
	return mark
}

func otherMark(mark string) string {
	if mark == "." {
		return ","
	}
	return "."
}

// provenMark returns the mark of the first cell in these columns that proves one.
func (t *table) provenMark(columns ...Column) string {
	for _, r := range t.rows {
		for _, c := range columns {
			if cell := r.cell(c); strings.ContainsAny(cell, ".,") && markOf(cell) != "" {
				return markOf(cell)
			}
		}
	}
	return ""
}

// decimalMark returns the column's decimal mark, or "" if nothing settles it.
func (t *table) decimalMark(c Column, option string) string {
	if option != "" {
		return decimalMarks[option]
	}
	if mark := t.provenMark(c); mark != "" {
		return mark
	}
	if mark := t.provenMark(t.columns...); mark != "" {
		return mark
	}
	quotedComma := slices.ContainsFunc(t.rows, func(r row) bool { return strings.Contains(r.cell(c), ",") })
	if t.separator == ',' && !quotedComma {
		return "."
	}
	return ""
}

// numbers returns a column's values, with NaN for the missing ones, and the
// unit that its cells carry, if any.
func (t *table) numbers(c Column, decimal string) (values []float64, unit string, err error) {
	mark := t.decimalMark(c, decimal)
	for _, r := range t.rows {
		if isMissing(r.cell(c)) {
			values = append(values, math.NaN())
			continue
		}
		value, cellUnit, err := r.number(c, mark)
		if err != nil {
			return nil, "", err
		}
		unit = cmp.Or(unit, cellUnit)
		if cellUnit != "" && cellUnit != unit {
			return nil, "", r.errorf(c, "is not in %s like the cells above it; use one unit in a column", unit)
		}
		values = append(values, value)
	}
	return values, unit, nil
}

func (r row) number(c Column, mark string) (value float64, unit string, err error) {
	match := numberWithUnit.FindStringSubmatch(typography.Replace(r.cell(c)))
	if match == nil {
		return 0, "", r.errorf(c, "is not a number; correct it, empty the cell or delete the line")
	}
	if mark == "" && eitherWay.MatchString(match[1]) {
		return 0, "", r.errorf(c, "may have decimals or thousands; name the decimal mark with --decimal point or --decimal comma")
	}
	mark = cmp.Or(mark, ".")
	whole, fraction, _ := strings.Cut(match[1], mark)
	if thousands.MatchString(whole) {
		whole = strings.Join(strings.FieldsFunc(whole, func(r rune) bool { return strings.ContainsRune(".,' ", r) }), "")
	}
	if strings.Contains(match[1], mark) {
		whole += "." + fraction
	}
	value, err = strconv.ParseFloat(whole, 64)
	if !inRange(value) {
		return 0, "", r.errorf(c, "is too large to be a measurement; empty the cell or delete the line")
	}
	if err != nil || strings.Contains(fraction, otherMark(mark)) || mark == "," && markOf(match[1]) == "." {
		return 0, "", r.errorf(c, "is not a number with %q as its decimal mark; use one mark throughout, and check --decimal", mark)
	}
	return value, match[2], nil
}
