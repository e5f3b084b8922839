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
