package tune

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// findHeader returns the columns' names and the index of the header's last
// row, among the rows above the data. Without a header the index is -1.
func findHeader(above []row, width int) ([]string, int) {
	// A comment is the header only for want of another, as NumPy writes it.
	for _, comments := range []bool{false, true} {
		for i, r := range slices.Backward(above) {
			if r.isComment() && !comments {
				continue
			}
			if i > 0 && r.isUnitsOf(above[i-1]) {
				return headerNames(above[i-1], r), i
			}
			if r.cells[0] == "#" && len(r.cells) > width {
				r.cells = r.cells[1:] // With spaces as separators, the mark is a cell.
			}
			if r.isHeader() && (!r.isComment() || len(r.cells) >= width) {
				return headerNames(r, row{}), i
			}
		}
	}
	return nil, -1
}

func (r row) isHeader() bool {
	filled := r.count(func(cell string) bool { return !isMissing(cell) })
	return len(r.cells) >= 3 && filled >= 2 && r.count(isValue) == 0
}

// isUnitsOf tells a row of units from a header below a wide title: it holds a
// common unit, or leaves the time without one.
func (r row) isUnitsOf(header row) bool {
	if !header.isHeader() || len(header.cells) < len(r.cells) || r.count(isValue) > 0 {
		return false
	}
	for i, name := range header.cells[:len(r.cells)] {
		unit := strings.Trim(r.cells[i], "()[]")
		_, isTime := secondsPer(unit)
		if isTime || unit == "%" || strings.HasPrefix(unit, "°") || (Column{Name: name}).role() == roleTime && isMissing(unit) {
			return true
		}
	}
	return false
}

func headerNames(header, units row) []string {
	var names []string
	for i, name := range header.cells {
		if i == 0 && name != "#" {
			name = strings.TrimPrefix(name, "#")
		}
		if i < len(units.cells) && units.cells[i] != "" {
			name += " (" + strings.Trim(units.cells[i], "()[]") + ")"
		}
		// Names go to a terminal, on one line.
		parts := strings.FieldsFunc(name, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) })
		names = append(names, strings.Join(parts, " "))
	}
	return names
}

var (
	bracketed = regexp.MustCompile(`\s*[(\[]([^)\]]*)[)\]]`)
	camelHump = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)
	digits    = regexp.MustCompile(`\d+`)
)

// label is the column's name without its unit.
func (c Column) label() string {
	return strings.TrimSpace(bracketed.ReplaceAllString(c.Name, ""))
}

// unit is what the column's name has in brackets.
func (c Column) unit() string {
	if match := bracketed.FindStringSubmatch(c.Name); match != nil {
		return strings.TrimSpace(match[1])
	}
	return ""
}

// words splits "heaterPower_1" into heater and power.
func (c Column) words() []string {
	spaced := strings.ToLower(camelHump.ReplaceAllString(c.label(), "$1 $2"))
	return strings.FieldsFunc(spaced, func(r rune) bool { return !unicode.IsLetter(r) })
}

// role is what a column's name says that it holds.
type role int

const (
	roleUnknown role = iota
	roleIgnored
	roleTime
	roleReading
	roleInput
	// roleOutput is the actuator to those who think of the controller, and the
	// reading to those who think of the plant.
	roleOutput
)

// The first match wins, so "heater temperature" is a reading.
var vocabulary = []struct {
	role  role
	words string
}{
	{roleIgnored, "set setpoint sp target sollwert consigne error index row id no"},
	{roleTime, "time timestamp datetime date ts elapsed epoch uptime clock seconds secs sec millis minutes hours " +
		"zeit uhrzeit datum temps tiempo"},
	{roleReading, "temperature temp temperatur température temperatura pv reading measured measurement " +
		"level pressure humidity probe istwert"},
	{roleInput, "input heater heating cooler cooling fan power duty pwm valve pump dimmer actuator command cmd " +
		"mv op u q heizung leistung stellwert"},
	{roleReading, "sensor response flow speed y"},
	{roleOutput, "output out"},
}

func (c Column) role() role {
	words, unit := c.words(), strings.ToLower(c.unit())
	for _, entry := range vocabulary {
		for word := range strings.FieldsSeq(entry.words) {
			if slices.Contains(words, word) {
				return entry.role
			}
		}
	}
	if _, isTime := secondsPer(unit); isTime {
		return roleTime
	}
	switch {
	case strings.HasPrefix(unit, "°"), strings.HasPrefix(unit, "deg"):
		return roleReading
	case slices.Equal(words, []string{"t"}) && digits.MatchString(c.Name):
		return roleReading
	}
	return roleUnknown
}
