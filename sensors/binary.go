package sensors

import (
	"slices"
	"strings"
)

// Binary is the notation of a contact or a switch, which reads as 1 for on and 0 for off.
// Words are compared without regard to case. The zero value takes the usual ones.
type Binary struct{ On, Off []string }

var usualWords = Binary{On: []string{"on", "true", "1"}, Off: []string{"off", "false", "0"}}

func (b *Binary) parse(text string) (raw float64, cause string) {
	if len(b.On) == 0 {
		b = &usualWords
	}
	// Some devices write a contact's 1 as 1.0.
	number, notNumber := notation{}.parse(text)
	matches := func(word string) bool {
		own, notOwn := notation{}.parse(word)
		return strings.EqualFold(trimPadding(word), trimPadding(text)) || notNumber == "" && notOwn == "" && own == number
	}
	switch {
	case slices.ContainsFunc(b.On, matches):
		return 1, ""
	case slices.ContainsFunc(b.Off, matches):
		return 0, ""
	case notNumber == causeEmpty || notNumber == causeNoValue:
		return 0, notNumber
	default:
		return 0, causeOtherWord
	}
}

func (f Format) checkBinary() error {
	b := f.Binary
	switch {
	case b == nil:
		return nil
	case f.Scale != 0 && f.Scale != 1 || f.Offset != 0 || f.Unit != "" || f.DecimalComma || len(f.Sentinels)+len(f.Range) > 0:
		return badFormat("binary", "a word has no scale, offset, unit, decimal_comma, sentinels or range; remove them")
	case (len(b.On) == 0) != (len(b.Off) == 0):
		return badFormat("binary", "it needs the words for both, as in {on: [OPEN], off: [CLOSED]}")
	}
	for _, word := range slices.Concat(b.On, b.Off) {
		if trimPadding(word) == "" {
			return badFormat("binary", "an empty payload is no reading; give a word")
		}
	}
	for _, word := range b.Off {
		if on, _ := b.parse(word); on == 1 {
			return badFormat("binary", "%q means both on and off; give each its own words", word)
		}
	}
	return nil
}
