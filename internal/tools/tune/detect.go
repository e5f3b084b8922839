package tune

import (
	"fmt"
	"slices"
	"strings"
)

func (s *selection) detectTime(t *table) error {
	if s.time.Number > 0 {
		return nil
	}
	named, unknown := s.free(t, roleTime), s.free(t, roleUnknown)
	// A date alone is too coarse. The clock beside it will pick it up.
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

// detectExport knows the dashboard's CSV, in which each sensor stands beside the agreed value.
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
// Candidates of different kinds are not for it to choose between.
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

// detectByShape relies on an input that steps while the reading creeps.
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
