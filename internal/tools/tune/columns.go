package tune

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Column is a column of the file, numbered from 1. Without a header it has no name.
type Column struct {
	Number int    `json:"number"`
	Name   string `json:"name"`
}

func (c Column) String() string {
	if c.Name == "" {
		return fmt.Sprintf("column %d", c.Number)
	}
	return fmt.Sprintf("column %d %.60q", c.Number, c.Name)
}

func listColumns(columns []Column) string {
	var names []string
	for _, c := range columns {
		names = append(names, c.String())
	}
	return strings.Join(names, ", ")
}

// selection is the part that each column plays. A zero Column is still open.
type selection struct {
	time, input, output Column
	disturbances        []Column
	// otherReadings might have been the output just as well.
	otherReadings []Column
}

func (s *selection) uses(c Column) bool {
	return c == s.time || c == s.input || c == s.output || slices.Contains(s.disturbances, c)
}

func selectColumns(t *table, options Options) (*selection, error) {
	s := &selection{}
	if err := s.takeFlags(t, options); err != nil {
		return nil, err
	}
	if err := s.detectTime(t); err != nil {
		return nil, err
	}
	if err := s.detectPair(t); err != nil {
		return nil, err
	}
	if len(options.Disturbances) == 0 {
		s.disturbances = slices.DeleteFunc(s.free(t, roleInput), func(c Column) bool { return t.changes(c) == 0 })
	}
	if len(s.disturbances) > maxDisturbances {
		return nil, fmt.Errorf("%s are more than the limit of %d disturbances; name those that matter with --disturbance, or none",
			listColumns(s.disturbances), maxDisturbances)
	}
	return s, nil
}

func (s *selection) takeFlags(t *table, options Options) error {
	var err error
	if s.time, err = s.find(t, "--time", options.Time); err != nil {
		return err
	}
	if s.input, err = s.find(t, "--input", options.Input); err != nil {
		return err
	}
	if s.output, err = s.find(t, "--output", options.Output); err != nil {
		return err
	}
	for _, wanted := range options.Disturbances {
		if wanted == "" || wanted == "none" {
			continue
		}
		c, err := s.find(t, "--disturbance", wanted)
		if err != nil {
			return err
		}
		s.disturbances = append(s.disturbances, c)
	}
	return nil
}

// find resolves a flag's value: a number, a name, a name without its unit, or
// a part of one name, in that order.
func (s *selection) find(t *table, flag, wanted string) (Column, error) {
	if wanted = strings.TrimSpace(wanted); wanted == "" {
		return Column{}, nil
	}
	tests := []func(Column) bool{
		func(c Column) bool { return c.Name == wanted },
		func(c Column) bool { return strings.EqualFold(c.Name, wanted) || strings.EqualFold(c.label(), wanted) },
		func(c Column) bool { return strings.Contains(strings.ToLower(c.Name), strings.ToLower(wanted)) },
	}
	if number, err := strconv.Atoi(wanted); err == nil {
		tests = []func(Column) bool{func(c Column) bool { return c.Number == number }}
	}
	for _, test := range tests {
		switch found := filter(t.columns, test); {
		case len(found) > 1:
			return Column{}, fmt.Errorf("%s %q matches %s; give its number", flag, wanted, listColumns(found))
		case len(found) == 1 && s.uses(found[0]):
			return Column{}, fmt.Errorf("%s %q is %s, which another flag names too; pick another", flag, wanted, found[0])
		case len(found) == 1:
			return found[0], nil
		}
	}
	return Column{}, fmt.Errorf("%s %q matches no column; give the name or number of one of %s", flag, wanted, listColumns(t.columns))
}

func filter(columns []Column, keep func(Column) bool) []Column {
	return slices.DeleteFunc(slices.Clone(columns), func(c Column) bool { return !keep(c) })
}

// free returns the columns in these roles that hold values and play no part yet.
func (s *selection) free(t *table, roles ...role) []Column {
	return filter(t.columns, func(c Column) bool {
		return !s.uses(c) && slices.Contains(roles, c.role()) &&
			slices.ContainsFunc(t.rows, func(r row) bool { return isValue(r.cell(c)) })
	})
}

// first returns the column's first cell that is not missing.
func (t *table) first(c Column) string {
	for _, r := range t.rows {
		if !isMissing(r.cell(c)) {
			return r.cell(c)
		}
	}
	return ""
}

// changes counts how often a column's cell differs from the one before.
func (t *table) changes(c Column) int {
	n, last := 0, t.first(c)
	for _, r := range t.rows {
		if cell := r.cell(c); cell != last && !isMissing(cell) {
			n, last = n+1, cell
		}
	}
	return n
}

func (s *selection) detectTime(t *table) error {
	if s.time.Number > 0 {
		return nil
	}
	named, unknown := s.free(t, roleTime), s.free(t, roleUnknown)
	// A date alone is too coarse. It is joined later to the clock time beside it.
	named = filter(named, func(c Column) bool { return !isDate(t.first(c)) })
	// Of several times, the one that changes most often is the finest.
	slices.SortStableFunc(named, func(a, b Column) int { return t.changes(b) - t.changes(a) })
	clocks := filter(unknown, func(c Column) bool { return strings.Contains(t.first(c), ":") })
	letter := filter(unknown, func(c Column) bool {
		unit, _ := headerTimeUnit(c)
		return strings.EqualFold(c.Name, "t") || unit != "" && slices.Index(c.words(), "t") == 0
	})
	leading := filter(unknown, func(c Column) bool { return c.Number == 1 && len(t.columns) == 3 })
	if candidates := slices.Concat(named, clocks, letter, leading); len(candidates) > 0 {
		s.time = candidates[0]
		return nil
	}
	return fmt.Errorf("cannot tell which column is the time; pick one with --time from %s", listColumns(t.columns))
}

// detectPair finds the input and the output: by name, else by elimination,
// else by shape.
func (s *selection) detectPair(t *table) error {
	s.detectExport(t)
	inputs, readings := s.free(t, roleInput), s.free(t, roleReading)
	hasInput, hasReading := s.input.Number > 0 || len(inputs) > 0, s.output.Number > 0 || len(readings) > 0
	if hasReading && !hasInput {
		inputs = s.free(t, roleOutput)
	} else if hasInput && !hasReading {
		readings = s.free(t, roleOutput)
	}
	if moving := filter(inputs, func(c Column) bool { return t.changes(c) > 0 }); len(moving) > 0 && s.output.Number == 0 {
		inputs = moving
	}
	if s.input.Number == 0 {
		s.input = choose(inputs, s.output)
	}
	if s.output.Number == 0 {
		s.output = choose(readings, s.input)
		s.otherReadings = filter(readings, func(c Column) bool { return c != s.output })
	}
	rest := s.free(t, roleUnknown, roleOutput)
	switch {
	case s.input.Number == 0 && s.output.Number == 0 && len(inputs)+len(readings) == 0 && len(rest) == 2:
		s.detectByShape(t, rest[0], rest[1])
	case s.input.Number == 0 && len(inputs) == 0 && len(rest) == 1:
		s.input = rest[0]
	case s.output.Number == 0 && len(readings) == 0 && len(rest) == 1:
		s.output = rest[0]
	}
	return s.checkPair(t)
}

// detectExport recognizes the dashboard's CSV, in which each sensor stands beside the agreed value.
func (s *selection) detectExport(t *table) {
	named := func(name string) []Column {
		return filter(t.columns, func(c Column) bool { return slices.Equal(c.words(), []string{name}) && !s.uses(c) })
	}
	if value, output := named("value"), named("output"); len(value) == 1 && len(output) == 1 && s.input.Number+s.output.Number == 0 {
		s.input, s.output = output[0], value[0]
	}
}

// choose takes the only candidate. Among numbered ones of a kind, such as T1
// and T2, it takes the one with its partner's number, or else the first.
// If the candidates are of different kinds, it chooses none.
func choose(candidates []Column, partner Column) Column {
	if len(candidates) == 0 {
		return Column{}
	}
	chosen := candidates[0]
	for _, c := range candidates[1:] {
		if !slices.Equal(c.words(), candidates[0].words()) || strings.EqualFold(c.label(), candidates[0].label()) {
			return Column{}
		}
		if number := digits.FindString(c.label()); number != "" && number == digits.FindString(partner.label()) {
			chosen = c
		}
	}
	return chosen
}

// detectByShape takes the column that changes far less often as the input, since an
// input moves in steps and a reading continuously.
func (s *selection) detectByShape(t *table, a, b Column) {
	const margin = 4
	switch changesA, changesB := t.changes(a), t.changes(b); {
	case margin*changesA < changesB:
		s.input, s.output = a, b
	case margin*changesB < changesA:
		s.input, s.output = b, a
	}
}

func (s *selection) checkPair(t *table) error {
	var open []string
	if s.input.Number == 0 {
		open = append(open, "the actuator with --input")
	}
	if s.output.Number == 0 {
		open = append(open, "the reading with --output")
	}
	if len(open) == 0 {
		return nil
	}
	return fmt.Errorf("cannot tell which column is which; pick %s from %s", strings.Join(open, " and "), listColumns(t.columns))
}
