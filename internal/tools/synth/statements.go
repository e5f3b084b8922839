package synth

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ballast-control/ballast/internal/tools/synth/guarded"
)

const (
	// maxStatements bounds the ways to write one move that are compared.
	maxStatements = 16
	// statementCost is what a statement adds to the cost of its guard.
	statementCost = 8
)

// A setting gives a variable the value of source, if there is one, plus a constant.
type setting struct {
	target, source *guarded.Variable
	constant       guarded.Value
}

// bestLine returns the action that makes a move, and the most others for its length.
func (s *scribe) bestLine(g group) (best line) {
	for i, settings := range s.statements(g) {
		var parts, limits []string
		for _, to := range settings {
			value, limit := s.spell(to)
			if parts = append(parts, to.target.Name+" := "+value); limit != "" {
				limits = append(limits, limit)
			}
		}
		l := s.draftLine(strings.Join(parts, ", "), func(v *view) []int { return s.apply(settings, v) })
		l.inRange = strings.Join(limits, " and ")
		if i == 0 || len(l.yes)*(best.guard.Cost+statementCost) > len(best.yes)*(l.guard.Cost+statementCost) {
			best = l
		}
	}
	return best
}

// spell returns a setting's value, and the guard that it needs to stay in range.
func (s *scribe) spell(to setting) (value, limit string) {
	switch name := to.target.Name; {
	case to.source == nil:
		return s.model.Format(to.target, to.constant), ""
	case to.constant > 0:
		return name + " + 1", fmt.Sprint(name, " < ", slices.Max(to.target.Domain))
	case to.constant < 0:
		return name + " - 1", fmt.Sprint(name, " > ", slices.Min(to.target.Domain))
	default:
		return to.source.Name, ""
	}
}

// statements lists ways to make a move.
func (s *scribe) statements(g group) [][]setting {
	ways := [][]setting{nil}
	for _, i := range s.process.Writes {
		target := &s.model.Variables[i]
		value := target.In(s.process.moves[g.move])
		if value == target.In(g.sample) {
			continue
		}
		var longer [][]setting
		for _, to := range s.settings(target, value, g.sample) {
			for _, way := range ways {
				longer = append(longer, append(slices.Clone(way), to))
			}
		}
		ways = longer[:min(len(longer), maxStatements)]
	}
	return ways
}

// settings lists ways to come by a value: as a constant, by counting up or down, or as a copy.
func (s *scribe) settings(target *guarded.Variable, value guarded.Value, from guarded.State) []setting {
	settings := []setting{{target: target, constant: value}}
	size := guarded.Value(len(target.Domain))
	counter := target.Numeric() && size > 2 && slices.Max(target.Domain)-slices.Min(target.Domain) == size-1
	if change := value - target.In(from); counter && (change == 1 || change == -1) {
		settings = append(settings, setting{target, target, change})
	}
	for _, i := range s.process.Reads {
		if source := &s.model.Variables[i]; source.In(from) == value && fits(source, target) {
			settings = append(settings, setting{target: target, source: source})
		}
	}
	return settings
}

// fits says whether a copy stays in range in every state, the don't-cares too. Truth values
// are not copied, since "running := tripped" is short but no help to a reader.
func fits(source, target *guarded.Variable) bool {
	return !source.Boolean() && !target.Boolean() &&
		!slices.ContainsFunc(source.Domain, func(value guarded.Value) bool { return !slices.Contains(target.Domain, value) })
}

// apply returns the move that settings make in a view, unless they change nothing or leave the range.
func (s *scribe) apply(settings []setting, v *view) []int {
	next := v.sample
	for _, to := range settings {
		value := to.constant
		if to.source != nil {
			value += to.source.In(v.sample)
		}
		place := slices.Index(to.target.Domain, value)
		if place < 0 {
			return nil
		}
		next += guarded.State((place - to.target.Place(v.sample)) * to.target.Stride)
	}
	if next == v.sample {
		return nil
	}
	return []int{s.moveOf(s.process, next)}
}
