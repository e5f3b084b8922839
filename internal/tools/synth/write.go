package synth

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ballast-control/ballast/internal/tools/synth/condense"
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
		fmt.Fprintf(&text, "\nprocess %s\n%s", w.Name, d.newScribe(w).write())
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
	condition := condense.NewTable(d.ctx, d.model, variables, states).Separate(d.ctx, yes, no)
	return fmt.Sprintf("# This keeps %d of the %d states of the original.\n", len(yes), len(states)) +
		wrap("", condition.Phrases("invariant original"), "")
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

// scribe writes the actions of one process. It cares only about the views that occur
// in the span, and in which the process can act.
type scribe struct {
	*draft
	process *writer
	views   []*view
	// unwritten holds, for each of views, the kept moves that no action makes so far.
	unwritten [][]int
	table     *condense.Table
}

func (d *draft) newScribe(w *writer) *scribe {
	s := &scribe{draft: d, process: w}
	var samples []guarded.State
	for _, sample := range slices.Sorted(maps.Keys(w.views)) {
		if v := w.views[sample]; v.enabled && len(v.members) > 0 {
			s.views, s.unwritten, samples = append(s.views, v), append(s.unwritten, slices.Clone(v.kept)), append(samples, sample)
		}
	}
	s.table = condense.NewTable(d.ctx, d.model, w.Reads, samples)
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
	guard condense.Condition
	// whole says that the guard had nothing to shut out.
	whole bool
	// enabled says that the action can be taken somewhere in the span.
	enabled bool
}

const droppedMark = "  # dropped: "

// write gives the original actions first, so that their author finds them again.
func (s *scribe) write() (text string) {
	for _, a := range s.process.actions {
		l := s.draftLine(a.Statement, func(v *view) []int { return s.movesOf(a, s.process, v.sample) })
		guard := a.Guard
		if guard == "true" {
			guard = ""
		}
		switch {
		case l.whole && l.enabled:
			text += s.commit(l, condense.Condition{}.Phrases(guard), "")
		case l.yes != nil:
			text += s.commit(l, l.guard.Phrases(guard), "  # restricted")
		default:
			text += fmt.Sprintf(droppedMark+"%s -> %s\n", a.Guard, a.Statement)
		}
	}
	for i, v := range s.views {
		for len(s.unwritten[i]) > 0 && s.err() == nil {
			l := s.bestLine(group{v, s.unwritten[i][0]})
			text += s.commit(l, l.guard.Phrases(l.inRange), "  # added")
		}
	}
	return text
}

func (s *scribe) draftLine(statement string, moves func(*view) []int) line {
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
	l.guard, l.whole = s.table.Separate(s.ctx, l.yes, no), no == nil
	return l
}

func (s *scribe) commit(l line, guard []string, comment string) string {
	for _, i := range l.yes {
		made := l.moves(s.views[i])
		s.unwritten[i] = slices.DeleteFunc(s.unwritten[i], func(move int) bool { return slices.Contains(made, move) })
	}
	return wrap("  ", append(guard, "-> "+l.statement), comment)
}
