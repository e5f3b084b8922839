package synth

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ballast-control/ballast/internal/tools/synth/guarded"
)

const lineWidth = 100

// write returns the input file with the draft as its revised section.
func (d *draft) write() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s\n\nrevised\n# By `ballast synth`, which replaces this section when run on this file.\ntolerance %s\n\n",
		strings.TrimSpace(d.model.Source), d.level)
	text.WriteString(d.writeInvariant())
	for _, w := range d.writers {
		fmt.Fprintf(&text, "\nprocess %s\n%s", w.Name, d.newPrinter(w).write())
	}
	return text.String()
}

func (d *draft) writeInvariant() string {
	var states []guarded.State
	var yes, no []int
	for n := range node(d.legitimate) {
		if states = append(states, d.vertices[n].state); d.inInvariant(n) {
			yes = append(yes, int(n))
		} else {
			no = append(no, int(n))
		}
	}
	if no == nil {
		return "invariant original\n"
	}
	variables := make([]int, len(d.model.Variables))
	for i := range variables {
		variables[i] = i
	}
	kept := newAtomTable(d.ctx, d.model, variables, states).separate(d.ctx, yes, no)
	return fmt.Sprintf("# This keeps %d of the %d states of the original.\n", len(yes), len(states)) +
		wrap("", kept.phrases("invariant original"), "")
}

// wrap fills lines with phrases, each of which begins with a word that continues a line.
func wrap(indent string, phrases []string, comment string) string {
	balanced := func(text string) bool { return strings.Count(text, "(") == strings.Count(text, ")") }
	lines := []string{indent + phrases[0]}
	for _, phrase := range phrases[1:] {
		switch last := &lines[len(lines)-1]; {
		case strings.HasPrefix(phrase, "or "):
			lines = append(lines, indent+"    "+phrase)
		case len(*last)+1+len(phrase) <= lineWidth && balanced(*last) && balanced(phrase):
			*last += " " + phrase
		default:
			lines = append(lines, indent+"  "+phrase)
		}
	}
	return strings.Join(lines, "\n") + comment + "\n"
}

// printer writes the actions of one process. It cares only about the views that occur
// in the span, and in which the process can act.
type printer struct {
	*draft
	process *writer
	views   []*view
	// unwritten holds, for each of views, the kept moves that no action makes so far.
	unwritten [][]int
	table     *atomTable
}

func (d *draft) newPrinter(w *writer) *printer {
	s := &printer{draft: d, process: w}
	var samples []guarded.State
	for _, sample := range slices.Sorted(maps.Keys(w.views)) {
		if v := w.views[sample]; v.enabled && len(v.members) > 0 {
			s.views, s.unwritten, samples = append(s.views, v), append(s.unwritten, slices.Clone(v.kept)), append(samples, sample)
		}
	}
	s.table = newAtomTable(d.ctx, d.model, w.Reads, samples)
	return s
}

// A line is an action in the making: a statement, and what its guard has to add.
type line struct {
	statement string
	// inRange is the guard that keeps an added statement in range, if it needs one.
	inRange string
	// moves gives the statement's moves in a view, and yes the views where it is wanted.
	moves func(*view) []int
	yes   []int
	guard condition
	// whole says that the guard had nothing to shut out.
	whole bool
	// enabled says that the action can be taken somewhere in the span.
	enabled bool
}

const droppedMark = "  # dropped: "

// write gives the original actions first, so that their author finds them again.
func (s *printer) write() (text string) {
	for _, a := range s.process.actions {
		l := s.draftLine(a.Statement, func(v *view) []int { return s.movesOf(a, s.process, v.sample) })
		guard := a.Guard
		if guard == "true" {
			guard = ""
		}
		switch {
		case l.whole && l.enabled:
			text += s.commit(l, condition{}.phrases(guard), "")
		case l.yes != nil:
			text += s.commit(l, l.guard.phrases(guard), "  # restricted")
		default:
			text += fmt.Sprintf(droppedMark+"%s -> %s\n", a.Guard, a.Statement)
		}
	}
	for i, v := range s.views {
		for len(s.unwritten[i]) > 0 && s.err() == nil {
			l := s.bestLine(group{v, s.unwritten[i][0]})
			text += s.commit(l, l.guard.phrases(l.inRange), "  # added")
		}
	}
	return text
}

func (s *printer) draftLine(statement string, moves func(*view) []int) line {
	l := line{statement: statement, moves: moves}
	var no []int
	for i, v := range s.views {
		made := moves(v)
		l.enabled = l.enabled || len(made) > 0
		if slices.ContainsFunc(made, func(move int) bool { return !slices.Contains(v.kept, move) }) {
			no = append(no, i)
		} else if slices.ContainsFunc(made, func(move int) bool { return slices.Contains(s.unwritten[i], move) }) {
			l.yes = append(l.yes, i)
		}
	}
	l.guard, l.whole = s.table.separate(s.ctx, l.yes, no), no == nil
	return l
}

func (s *printer) commit(l line, guard []string, comment string) string {
	for _, i := range l.yes {
		made := l.moves(s.views[i])
		s.unwritten[i] = slices.DeleteFunc(s.unwritten[i], func(move int) bool { return slices.Contains(made, move) })
	}
	return wrap("  ", append(guard, "-> "+l.statement), comment)
}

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

// bestLine returns an action that makes a move: the one that, for its length, also makes
// the most other wanted moves.
func (s *printer) bestLine(g group) (best line) {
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
		if i == 0 || len(l.yes)*(best.guard.cost+statementCost) > len(best.yes)*(l.guard.cost+statementCost) {
			best = l
		}
	}
	return best
}

// spell returns a setting's value, and the guard that it needs to stay in range.
func (s *printer) spell(to setting) (value, limit string) {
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
func (s *printer) statements(g group) [][]setting {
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

// settings lists ways to produce a value: as a constant, by counting up or down, or as a copy.
func (s *printer) settings(target *guarded.Variable, value guarded.Value, from guarded.State) []setting {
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
func (s *printer) apply(settings []setting, v *view) []int {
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
