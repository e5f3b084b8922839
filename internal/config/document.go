package config

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"sort"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/ballast-control/ballast/internal/files"
)

// The limits on a file. Aliases can make a small one stand for a huge one, so
// the values visited are counted too.
const (
	maxFileSize = 8 << 20
	maxDepth    = 32
	maxValues   = 2_000_000
	maxProblems = 10
)

// document is a parsed file and what was found wrong with it so far. Readers
// report a problem and carry on with a default, so one run names them all.
type document struct {
	name     string
	text     files.Text
	lines    []string
	visited  int
	problems []problem
	warnings []string
}

type problem struct {
	line int
	text string
}

// parse returns the document's top value.
func parse(name string, text files.Text) (*document, value) {
	d := &document{name: name, text: text, lines: strings.Split(text.Content, "\n")}
	var root, next yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(text.Content))
	err := decoder.Decode(&root)
	switch {
	case errors.Is(err, io.EOF) || (err == nil && isNull(root.Content[0])):
		d.report(1, "the file is empty; `ballast init` writes a configuration to start from")
	case err != nil:
		d.reportSyntax(err)
	case tooDeep(&root, 0) != nil:
		d.report(tooDeep(&root, 0).Line, fmt.Sprintf("values are nested more than %d deep; check the brackets", maxDepth))
	default:
		if err := decoder.Decode(&next); err == nil && !isNull(next.Content[0]) {
			d.report(next.Line, "a second document starts here; remove the --- line, or move the rest to a file of its own")
		} else if err != nil && !errors.Is(err, io.EOF) {
			d.reportSyntax(err)
		}
		return d, d.value(root.Content[0], "", 1)
	}
	return d, value{doc: d}
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Tag == "!!null" }

func tooDeep(n *yaml.Node, depth int) *yaml.Node {
	if depth > maxDepth {
		return n
	}
	for _, child := range n.Content {
		if deep := tooDeep(child, depth+1); deep != nil {
			return deep
		}
	}
	return nil
}

var syntaxLine = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)

func (d *document) reportSyntax(err error) {
	line, cause := 1, err.Error()
	if match := syntaxLine.FindStringSubmatch(cause); match != nil {
		number, _ := strconv.Atoi(match[1])
		line, cause = max(number, 1), cause[len(match[0]):]
	}
	fix := "check the indentation, brackets and quotes here and just below, and put quotes round text that holds : # { [ % ! or @"
	if strings.Contains(cause, "max depth") {
		cause, fix = fmt.Sprintf("values are nested more than %d deep", maxDepth), "check the brackets"
	}
	lines := d.lines
	if strings.HasPrefix(cause, "did not find expected ','") && strings.HasPrefix(err.Error(), "yaml: line") {
		line++ // the parser names the line of the open bracket, but counts from zero
	} else if strings.HasPrefix(cause, "did not find expected") && line <= len(lines) {
		// The parser names the line where the enclosing block began. The mistake is
		// in the first line at which the file up to there gives the same error.
		line += sort.Search(len(lines)-line, func(more int) bool {
			return fmt.Sprint(yaml.Unmarshal([]byte(strings.Join(lines[:line+more], "\n")), new(yaml.Node))) == err.Error()
		})
	}
	for at := line - 1; at < min(line+1, len(lines)); at++ {
		if indent := lines[at][:len(lines[at])-len(strings.TrimLeft(lines[at], " \t"))]; strings.Contains(indent, "\t") {
			line, fix = at+1, "indent with spaces, not tabs"
			break
		}
	}
	d.report(line, "not valid YAML: "+cause+"; "+fix)
}

func (d *document) report(line int, text string) {
	if p := (problem{line, text}); len(d.problems) < 10*maxProblems && d.visited <= maxValues+1 && !slices.Contains(d.problems, p) {
		d.problems = append(d.problems, p)
	}
}

// err returns all problems, each with the line that it is about.
func (d *document) err() error {
	if len(d.problems) == 0 {
		return nil
	}
	slices.SortStableFunc(d.problems, func(a, b problem) int { return a.line - b.line })
	lines := d.lines
	var out []string
	for _, p := range d.problems[:min(len(d.problems), maxProblems)] {
		out = append(out, fmt.Sprintf("%s:%d: %s", d.name, p.line, p.text))
		if p.line <= len(lines) {
			out = append(out, fmt.Sprintf("    line %d | %s", p.line, excerpt(lines[p.line-1])))
			if strings.ContainsRune(lines[p.line-1], '\u00a0') {
				out = append(out, "    this line has a no-break space, which YAML does not take for a space; type it again")
			}
		}
	}
	if len(d.problems) > maxProblems {
		out = append(out, "and more; fix these first")
	}
	return errors.New(strings.Join(out, "\n"))
}

var secretLike = regexp.MustCompile(`(?i)pas+w|://[^/\s]*@`)

// excerpt shortens a line for a message, which may end up in a log.
func excerpt(line string) string {
	if secretLike.MatchString(line) {
		return "(not shown, as it may hold a password)"
	}
	return shorten(strings.TrimSpace(line), 120)
}

func shorten(text string, most int) string {
	if runes := []rune(text[:min(len(text), 4*most+4)]); len(runes) > most {
		return string(runes[:most]) + "…"
	}
	return text
}
