package sensors

import (
	"strconv"
	"strings"
	"unicode"
)

// notation is how a device writes numbers in text.
type notation struct {
	unit         string // canonical
	decimalComma bool
	binary       *Binary // nil for a number
}

// bareReader reads a payload that is nothing but the value.
type bareReader struct{ notation notation }

func (r bareReader) read(m Message) finding {
	text, cause := payloadText(m.Payload)
	switch {
	case cause != "":
		return foundUnreadable(cause)
	case text[0] == '{' || text[0] == '[':
		return foundUnreadable(causeNeedsPath)
	}
	return foundValue(r.notation.parse(trimQuotes(text)))
}

// payloadText returns a payload without its padding, and never an empty one.
func payloadText(payload []byte) (text, cause string) {
	if len(payload) > MaxPayload {
		return "", causeTooLarge
	}
	if text = trimPadding(string(payload)); text == "" {
		return "", causeEmpty
	}
	return text, ""
}

// trimPadding removes white space, a byte-order mark and C terminators. Leading
// NULs stay: they mark a binary integer, whose last byte may look like a digit.
func trimPadding(text string) string {
	text = strings.TrimLeftFunc(text, func(r rune) bool { return r == '\uFEFF' || unicode.IsSpace(r) })
	return strings.TrimRightFunc(text, func(r rune) bool { return r == 0 || unicode.IsSpace(r) })
}

func trimQuotes(text string) string {
	if last := len(text) - 1; last > 0 && text[0] == text[last] && (text[0] == '"' || text[0] == '\'') {
		return text[1:last]
	}
	return text
}

// parse reads a decimal number and, if there is one, its unit. The grammar is
// checked here because ParseFloat also takes nan, inf, hex and underscores.
func (n notation) parse(text string) (raw float64, cause string) {
	if n.binary != nil {
		return n.binary.parse(text)
	}
	text = trimPadding(text)
	if rest, ok := strings.CutPrefix(text, "\u2212"); ok { // the typographic minus
		text = "-" + rest
	}
	mark := "."
	if n.decimalComma {
		mark = ","
	}
	length := decimalLength(text, mark)
	if length == 0 {
		return 0, wordCause(text)
	}
	if cause := n.suffixCause(text[length:]); cause != "" {
		return 0, cause
	}
	raw, err := strconv.ParseFloat(strings.Replace(text[:length], mark, ".", 1), 64)
	if err != nil {
		return 0, causeOverflow
	}
	return raw, ""
}

// decimalLength returns the length of the number that text begins with, or 0.
func decimalLength(text, mark string) int {
	whole := skipSign(text)
	rest := skipDigits(whole)
	if fraction, ok := strings.CutPrefix(rest, mark); ok && skipDigits(fraction) != fraction {
		rest = skipDigits(fraction)
	}
	if len(rest) == len(whole) {
		return 0
	}
	if rest != "" && (rest[0] == 'e' || rest[0] == 'E') {
		if exponent := skipSign(rest[1:]); skipDigits(exponent) != exponent {
			rest = skipDigits(exponent)
		}
	}
	return len(text) - len(rest)
}

func skipDigits(text string) string { return strings.TrimLeft(text, "0123456789") }

func skipSign(text string) string {
	if text != "" && (text[0] == '+' || text[0] == '-') {
		return text[1:]
	}
	return text
}

// suffixCause says what is wrong with the text after a number, if anything is.
func (n notation) suffixCause(suffix string) string {
	if suffix == "" {
		return ""
	}
	unit := canonicalUnit(suffix)
	switch {
	case n.unit != "" && unit == n.unit:
		return ""
	case suffix[0] == ',' && !n.decimalComma:
		return causeComma
	case suffix[0] == '.' && n.decimalComma:
		return causePoint
	case strings.IndexAny(unit, "0123456789.,:_-+xX") == 0:
		// A date, a list, a hexadecimal number: no unit setting would help.
		return causeNotNumber
	case n.unit == "":
		return causeSuffix
	}
	return causeOtherUnit
}

// wordCause picks the words for text that is no number. A boolean is refused
// because a failed driver's "false" would otherwise read as zero degrees.
func wordCause(text string) string {
	switch strings.ToLower(strings.TrimLeft(text, "+-")) {
	case "":
		if text == "" {
			return causeEmpty
		}
		return causeNoValue
	case "true", "false", "on", "off":
		return causeBoolean
	case "nan", "nan(ind)", "inf", "infinity", "ovf", "null", "nil", "none", "undefined",
		"unknown", "unavailable", "offline", "n/a", "na", "#n/a", "err", "error", "invalid", "?":
		return causeNoValue
	}
	return causeNotNumber
}

// unitSpellings folds the characters that look alike or mean the same. Case is
// kept, since mW is not MW.
var unitSpellings = strings.NewReplacer(
	"\u2103", "°C", "\u2109", "°F", // one-character degree units
	"\u00BA", "°", "\u02DA", "°", // ordinal indicator, ring above
	"\u212A", "K", "\u2126", "\u03A9", "\u00B5", "\u03BC", // Kelvin, ohm and micro signs
)

func canonicalUnit(unit string) string {
	unit = strings.TrimSpace(unit)
	if rest, ok := strings.CutPrefix(unit, "\xB0"); ok { // the degree sign in Latin-1
		unit = "°" + rest
	}
	unit = unitSpellings.Replace(unit)
	if unit == "Cel" { // SenML's name
		return "°C"
	}
	return unit
}
