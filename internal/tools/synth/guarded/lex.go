package guarded

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

type class int

const (
	endOfFile class = iota
	endOfLine
	identifier
	numeral
	// mark is punctuation, an operator or a reserved word.
	mark
)

type token struct {
	Position
	class  class
	text   string
	offset int
}

func (t token) String() string {
	switch t.class {
	case endOfFile:
		return "the end of the file"
	case endOfLine:
		return "the end of the line"
	default:
		return fmt.Sprintf("%q", t.text)
	}
}

var (
	declarationWords = strings.Fields("version tolerance set define var process fault invariant initial bad span revised")
	otherWords       = strings.Fields("reads writes when never original and or not implies forall exists count in any true false bool mod if then else")
	// Longer marks come first, so that ":=" is not read as ":" and "=".
	punctuation = strings.Fields(":= -> .. != <= >= = < > + - * / ( ) [ ] { } , : | '")
	// A line goes on after a mark in unfinished, and before one in continuing.
	unfinished = strings.Fields(":= -> != <= >= = < > + - * / , : | and or not implies in mod if then else")
	continuing = strings.Fields("-> | and or implies then else")
)

// foreignSpellings are spellings from other languages, and ours for them.
var foreignSpellings = [][2]string{
	{"==", "="}, {"=>", "implies"}, {"&&", "and"}, {"||", "or"}, {"<>", "!="}, {"//", "# for a comment"}, {"/*", "# for a comment"},
	{"&", "and"}, {"!", "not"}, {"%", "mod"}, {";", "a comma or a new line"}, {".", "whole numbers, and x[i] for an element"},
	{"∧", "and"}, {"∨", "or"}, {"¬", "not"}, {"≠", "!="}, {"≤", "<="}, {"≥", ">="}, {"→", "->"}, {"⇒", "implies"},
	{"’", "'"}, {"′", "'"}, {"−", "-"}, {"–", "-"}, {"⊥", "a name such as none"},
}

// fail abandons the file. Parse turns it into an error, which spares every rule of
// the grammar its own check.
func fail(at Position, format string, args ...any) {
	panic(&Error{Position: at, Message: fmt.Sprintf(format, args...)})
}

// lexer hands out tokens on demand, so that the first mistake in a file is the one reported.
type lexer struct {
	text     string
	offset   int
	at       Position
	brackets int
	last     token
}

// next returns the next token, leaving out the line ends that end no statement.
func (l *lexer) next() token {
	lineEnd, found := l.skipSpace()
	if found && l.brackets == 0 && l.last.class > endOfLine && !slices.Contains(unfinished, l.last.text) && !l.continues() {
		l.last = lineEnd
		return lineEnd
	}
	t := token{Position: l.at, offset: l.offset}
	if l.offset == len(l.text) && found {
		t.Position = lineEnd.Position
	}
	t.class, t.text = l.scan()
	switch t.text {
	case "(", "[", "{":
		l.brackets++
	case ")", "]", "}":
		l.brackets--
	}
	l.offset += len(t.text)
	l.at.Column += utf8.RuneCountInString(t.text)
	l.last = t
	return t
}

func (l *lexer) continues() bool {
	rest := l.text[l.offset:]
	return strings.HasPrefix(rest, "->") || strings.HasPrefix(rest, "|") || slices.Contains(continuing, leadingWord(rest))
}

// skipSpace passes blanks and comments, and returns the first line end among them.
func (l *lexer) skipSpace() (lineEnd token, found bool) {
	for comment := false; l.offset < len(l.text); {
		r, size := utf8.DecodeRuneInString(l.text[l.offset:])
		switch {
		case r == '\n':
			if !found {
				lineEnd, found = token{Position: l.at, class: endOfLine, offset: l.offset}, true
			}
			comment, l.at = false, Position{Line: l.at.Line + 1}
		case r == '#':
			comment = true
		case !comment && !unicode.IsSpace(r):
			return lineEnd, found
		}
		l.offset += size
		l.at.Column++
	}
	return lineEnd, found
}

func leadingWord(text string) string {
	end := strings.IndexFunc(text, func(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	if end < 0 {
		return text
	}
	return text[:end]
}

func reserved(word string) bool {
	return slices.Contains(declarationWords, word) || slices.Contains(otherWords, word)
}

func (l *lexer) scan() (class, string) {
	rest := l.text[l.offset:]
	word := leadingWord(rest)
	first, _ := utf8.DecodeRuneInString(rest)
	switch {
	case rest == "":
		return endOfFile, ""
	case word == "":
		return mark, l.scanMark(rest, first)
	case reserved(word):
		return mark, word
	case !unicode.IsDigit(first):
		return identifier, word
	case strings.Trim(word, "0123456789") != "":
		fail(l.at, "%q is neither a whole number nor a name, which begins with a letter", word)
	}
	return numeral, word
}

func (l *lexer) scanMark(rest string, first rune) string {
	ours := ""
	if i := slices.IndexFunc(punctuation, func(p string) bool { return strings.HasPrefix(rest, p) }); i >= 0 {
		ours = punctuation[i]
	}
	for _, foreign := range foreignSpellings {
		if strings.HasPrefix(rest, foreign[0]) && len(foreign[0]) > len(ours) {
			fail(l.at, "%q is not in the language; write %s", foreign[0], foreign[1])
		}
	}
	if ours == "" {
		fail(l.at, "%q (%U) is not in the language; remove it", first, first)
	}
	return ours
}
