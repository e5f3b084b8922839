package config

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"go.yaml.in/yaml/v3"
)

// value is a place in a document. Its node is nil if the file leaves it out, and
// each reader then returns the default that it was given.
type value struct {
	doc  *document
	node *yaml.Node
	path string
	line int
}

func (d *document) value(n *yaml.Node, path string, line int) value {
	v := value{doc: d, path: path, line: line}
	if n == nil {
		return v
	}
	if v.line = n.Line; n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	if d.visited++; d.visited > maxValues {
		if d.visited == maxValues+1 {
			d.problems = nil // the aliases have repeated them many times
			v.fail("the file expands to more than %d values; split it into several groups", maxValues)
		}
		return v
	}
	v.node = n
	return v
}

func (v value) given() bool { return v.node != nil }

func (v value) is(kind yaml.Kind) bool { return v.given() && v.node.Kind == kind }

func (v value) describe(format string, args ...any) string {
	if v.path == "" {
		return fmt.Sprintf(format, args...)
	}
	return v.path + ": " + fmt.Sprintf(format, args...)
}

func (v value) fail(format string, args ...any) { v.doc.report(v.line, v.describe(format, args...)) }

func (v value) warn(format string, args ...any) {
	v.doc.warnings = append(v.doc.warnings, fmt.Sprintf("%s:%d: %s", v.doc.name, v.line, v.describe(format, args...)))
}

// mismatch reports a value of the wrong type.
func (v value) mismatch(wanted string) {
	found := strconv.Quote(shorten(v.node.Value, 40))
	switch {
	case v.node.Kind == yaml.MappingNode:
		found = "a mapping"
	case v.node.Kind == yaml.SequenceNode:
		found = "a list"
	case isNull(v.node):
		found = "nothing"
	}
	v.fail("found %s; write %s", found, wanted)
}

// scalar returns the text of a single value.
func (v value) scalar(wanted string) (string, bool) {
	if !v.given() {
		return "", false
	}
	if v.node.Kind != yaml.ScalarNode || isNull(v.node) {
		v.mismatch(wanted)
		return "", false
	}
	return v.node.Value, true
}

// parsed reads a single value with a parser, and says what is wanted if that fails.
func parsed[T any](v value, wanted string, fallback T, parse func(text string) (T, error)) T {
	if text, ok := v.scalar(wanted); ok {
		if result, err := parse(text); err == nil {
			return result
		}
		v.mismatch(wanted)
	}
	return fallback
}

// label reads text that is only shown to people.
func (v value) label() string {
	text, _ := v.scalar("text, in quotes if it holds brackets or a colon")
	return text
}

// text reads text that has to be exact, so it refuses characters whose code page was guessed.
func (v value) text(fallback string) string {
	if !v.given() {
		return fallback
	}
	text := v.label()
	if v.doc.text.Guessed && strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII }) {
		v.fail("the file is in a legacy code page, so %q may not be what you typed; save the file as UTF-8", text)
	}
	return text
}

var namePattern = regexp.MustCompile(`^[\p{L}\p{N}][\p{L}\p{N}_.-]{0,63}$`)

func (v value) name() string {
	name := v.text("")
	if v.is(yaml.ScalarNode) && !isNull(v.node) && !namePattern.MatchString(name) {
		v.fail("%q is not a name; use up to 64 letters, digits, dots, dashes and underscores, starting with a letter or digit", shorten(name, 70))
	}
	return name
}

func (v value) choice(fallback string, choices ...string) string {
	wanted := "one of " + strings.Join(choices, ", ")
	text, ok := v.scalar(wanted)
	if ok && slices.Contains(choices, text) {
		return text
	}
	if ok {
		v.mismatch(wanted)
	}
	return fallback
}

func (v value) flag(fallback bool) bool {
	if v.is(yaml.ScalarNode) && v.node.ShortTag() == "!!bool" { // True and TRUE too
		return strings.EqualFold(v.node.Value, "true")
	}
	return v.choice(strconv.FormatBool(fallback), "true", "false") == "true"
}

var (
	decimal      = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)
	decimalComma = regexp.MustCompile(`^[-+]?\d+,\d+\D*$`)
)

func (v value) number(fallback float64) float64 {
	text, ok := v.scalar("a number")
	if !ok {
		return fallback
	}
	number, err := strconv.ParseFloat(text, 64)
	switch {
	case decimalComma.MatchString(text):
		v.mismatch("the number with a decimal point and no thousands separator")
	case !decimal.MatchString(text) || err != nil || math.Abs(number) > 1e15:
		v.mismatch("a number such as 4 or -0.5, of at most 1e15 and without a unit")
	case v.node.Style != 0:
		v.mismatch("the number without quotes")
	default:
		return number
	}
	return fallback
}

// amount reads a number that cannot be negative.
func (v value) amount(fallback float64) float64 {
	number := v.number(fallback)
	if number < 0 {
		v.mismatch("zero or more")
		return fallback
	}
	return number
}

func (v value) integer(fallback, least, most int64) int64 {
	return parsed(v, fmt.Sprintf("a whole number from %d to %d", least, most), fallback, func(text string) (int64, error) {
		number, err := strconv.ParseInt(text, 10, 64)
		if number < least || number > most || v.node.Style != 0 {
			err = strconv.ErrRange
		}
		return number, err
	})
}

func (v value) duration(fallback time.Duration) time.Duration {
	d := v.signedDuration(fallback)
	if d < 0 {
		v.mismatch("a time of zero or more")
		return fallback
	}
	return d
}

func (v value) signedDuration(fallback time.Duration) time.Duration {
	return parsed(v, "a time with its unit, such as 100ms, 2.5s, 10m or 1h30m", fallback, time.ParseDuration)
}

func (v value) list(example string) []value {
	if !v.given() {
		return nil
	}
	if v.node.Kind != yaml.SequenceNode {
		v.mismatch("a list, such as " + example)
		return nil
	}
	var items []value
	for i, n := range v.node.Content {
		if item := v.doc.value(n, v.path+"["+strconv.Itoa(i)+"]", v.line); item.given() {
			items = append(items, item)
		} else {
			break
		}
	}
	return items
}

// nonEmptyList reads a list that needs an entry if it is there.
func (v value) nonEmptyList(example string) []value {
	items := v.list(example)
	if len(items) == 0 && v.is(yaml.SequenceNode) {
		v.fail("the list is empty; write one such as %s", example)
	}
	return items
}

func (v value) numbers(example string) []float64 {
	var numbers []float64
	for _, item := range v.list(example) {
		numbers = append(numbers, item.number(0))
	}
	return numbers
}

// interval reads [low, high].
func (v value) interval() []float64 {
	before := len(v.doc.problems)
	bounds := v.numbers("[0, 100]")
	if len(bounds) == 2 && bounds[0] < bounds[1] {
		return bounds
	}
	if v.given() && len(v.doc.problems) == before {
		v.fail("found %v; write [low, high], with low below high and decimal points rather than commas", bounds)
	}
	return nil
}
