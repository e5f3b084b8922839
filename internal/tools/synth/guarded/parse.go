package guarded

import (
	"context"
	"slices"
	"strconv"
	"strings"
)

// parser reads a file one declaration at a time, and compiles each at once.
type parser struct {
	reader
	compiler
	extent Extent
	// program is the one that the current section describes.
	program *Program
	// once holds the lines of what a section may state only once.
	once map[string]int
}

// Parse reads the text of a file. The path is for messages.
func Parse(ctx context.Context, path, text string) (*Model, error) {
	return parseText(ctx, path, text, WholeFile)
}

func parseText(ctx context.Context, path, text string, extent Extent) (*Model, error) {
	m := &Model{Path: path, Source: text, Tolerance: Masking, States: 1, declared: map[string]*declaration{}, quantified: map[string]int{}}
	p := &parser{compiler: compiler{model: m}, extent: extent, program: &m.Original, once: map[string]int{}}
	p.reader = reader{lexer: lexer{text: text, at: Position{1, 1}}, quantified: m.quantified}
	if err := attempt(p.file); err != nil {
		err.Path = path
		return nil, err
	}
	if err := m.validate(ctx); err != nil {
		return nil, err
	}
	return m, nil
}

// attempt runs a rule, and returns the mistake at which it failed.
func attempt(rule func()) (err *Error) {
	defer func() {
		if thrown := recover(); thrown != nil {
			var ours bool
			if err, ours = thrown.(*Error); !ours {
				panic(thrown)
			}
		}
	}()
	rule()
	return nil
}

func (p *parser) file() {
	if len(p.text) > maxFileBytes {
		fail(p.at, "the text is over the limit of %d bytes", maxFileBytes)
	}
	p.advance()
	p.version()
	for p.token.class != endOfFile {
		if p.is("revised") && p.extent == WithoutRevision {
			p.model.Source = p.text[:p.token.offset]
			break
		}
		p.declaration()
	}
	if p.model.Revised == nil {
		p.mustBeComplete(p.token.Position)
	} else {
		p.inherit()
	}
}

func (p *parser) version() {
	if !p.accept("version") {
		fail(p.token.Position, "a file of guarded commands begins with \"version %d\", and this has %v", version, p.token)
	}
	if p.is(":") {
		fail(p.token.Position, "this looks like YAML; a file of guarded commands begins with \"version %d\"", version)
	}
	if p.token.text != strconv.Itoa(version) {
		fail(p.token.Position, "this build reads version %d, and found %v; a later version needs a later Ballast", version, p.token)
	}
	p.advance()
	p.endLine()
}

func (p *parser) endLine() {
	if p.token.class > endOfLine {
		fail(p.token.Position, "expected the end of the line, and found %v", p.token)
	}
	p.advance()
}

func (p *parser) mustBeComplete(at Position) {
	switch {
	case len(p.model.Variables) == 0:
		fail(at, "no variable is declared; add a line such as \"var heater : bool\"")
	case len(p.model.Processes) == 0:
		fail(at, "no process is declared; add one with \"process NAME\"")
	case p.model.Original.Invariant == nil:
		fail(at, "no invariant is declared; say which states are legitimate with \"invariant CONDITION\"")
	}
}

func (p *parser) declaration() {
	t := p.token
	if t.class != mark || !slices.Contains(declarationWords[1:], t.text) {
		fail(t.Position, "expected a line that begins with one of %s, and found %v", strings.Join(declarationWords[1:], ", "), t)
	}
	if p.model.Revised != nil && !slices.Contains([]string{"tolerance", "invariant", "span", "process"}, t.text) {
		fail(t.Position, "the revised section holds only tolerance, invariant, span and process; move this above it")
	}
	p.advance()
	switch t.text {
	case "process":
		p.process()
		return
	case "tolerance":
		p.tolerance(t)
	case "set":
		p.namedSet()
	case "define":
		p.definition()
	case "var":
		p.variableList()
	case "fault":
		p.fault()
	case "invariant":
		p.conjoin(&p.program.Invariant)
	case "span":
		p.conjoin(&p.program.Span)
	case "initial":
		p.conjoin(&p.model.Initial)
	case "bad":
		p.bad()
	case "revised":
		p.mustBeComplete(t.Position)
		p.model.Source, p.model.Revised = p.text[:t.offset], &Program{}
		p.program, p.once = p.model.Revised, map[string]int{}
	}
	p.endLine()
}

func (p *parser) onlyOnce(at Position, what string) {
	if line, seen := p.once[what]; seen {
		fail(at, "%s is already stated at line %d", what, line)
	}
	p.once[what] = at.Line
}

func (p *parser) tolerance(keyword token) {
	p.onlyOnce(keyword.Position, "the tolerance")
	t := p.identifier("masking, failsafe or nonmasking")
	if p.accept("-") {
		t.text += "-" + p.advance().text
	}
	level, err := ParseTolerance(t.text)
	if err != nil {
		fail(t.Position, "%v", err)
	}
	p.model.Tolerance = level
}

func (p *parser) namedSet() {
	name := p.identifier("the set's name")
	p.expect("=", "and the set's members")
	p.declare(name.text, &declaration{Position: name.Position, members: p.declaredSet(p.reader.set())})
}

// A family is NAME, which has one member, or NAME[parameter in SET].
type family struct {
	token
	parameter string
	indexes   []Value
}

// member is one of a family.
type member struct {
	name  string
	scope scope
}

func (p *parser) family(what string) family {
	f := family{token: p.identifier(what)}
	opening := p.token
	if !p.accept("[") {
		return f
	}
	n := p.expression()
	p.close("]", opening)
	if n.operator != "in" {
		f.indexes = []Value{p.constant(n, scope{}, "an index")}
		return f
	}
	parameter := n.operands[0]
	if parameter.operator != reference || parameter.operands != nil || parameter.primed {
		fail(parameter.start(), "expected a name for the index, as in %s[i in 1..3]", f.text)
	}
	f.parameter, f.indexes = parameter.name, p.declaredSet(n.operands[1])
	p.mustBeFree(f.parameter, parameter.Position, scope{})
	return f
}

func (p *parser) members(f family) (members []member) {
	if f.indexes == nil {
		return []member{{name: f.text}}
	}
	for _, index := range f.indexes {
		members = append(members, member{p.indexed(f.text, index), scope{}.with(f.parameter, index)})
	}
	return members
}

func (p *parser) definition() {
	f := p.family("the name to define")
	p.expect("=", "and what the name stands for")
	body := p.expression()
	for _, m := range p.members(f) {
		p.compile(body, m.scope) // Mistakes show here, even if nothing uses it.
	}
	p.declare(f.text, &declaration{Position: f.Position, indexes: f.indexes, parameter: f.parameter, definition: body})
}

func (p *parser) variableList() {
	var names []token
	var indexSets []*node
	for more := true; more; more = p.accept(",") {
		names, indexSets = append(names, p.identifier("a variable's name")), append(indexSets, nil)
		if opening := p.token; p.accept("[") {
			indexSets[len(names)-1] = p.reader.set()
			p.close("]", opening)
		}
	}
	p.expect(":", "and the values, such as bool, 0..3 or {on, off}")
	template := Variable{Domain: []Value{0, 1}, kind: truth}
	if !p.accept("bool") {
		template.Domain = p.declaredSet(p.reader.set())
		template.kind = kindOf(template.Domain...)
	}
	for i, name := range names {
		d := &declaration{Position: name.Position}
		if indexSets[i] != nil {
			d.indexes = p.declaredSet(indexSets[i])
		}
		p.declare(name.text, d)
		for _, m := range p.members(family{token: name, indexes: d.indexes}) {
			template.Name = m.name
			d.variables = append(d.variables, p.addVariable(name.Position, template))
		}
		if d.indexes != nil {
			p.model.Arrays = append(p.model.Arrays, Array{name.text, p.print(indexSets[i], scope{}, loosest), d.variables})
		}
	}
}

func (p *parser) addVariable(at Position, v Variable) int {
	m := p.model
	v.Stride = m.States
	if m.States *= len(v.Domain); m.States > maxStates {
		fail(at, "with %s there are %d states, over the limit of %d; use fewer variables or fewer values", v.Name, m.States, maxStates)
	}
	if m.Variables = append(m.Variables, v); len(m.Variables) > maxVariables {
		fail(at, "there are more variables than the limit of %d", maxVariables)
	}
	return len(m.Variables) - 1
}

func (p *parser) predicate(n *node, s scope) *Predicate {
	t := p.condition(n, s)
	return &Predicate{Position: n.start(), Text: p.print(n, s, loosest), term: t}
}

// stepPredicate insists on a prime. Without one, the author most likely meant a bad state.
func (p *parser) stepPredicate(n *node, s scope) *Predicate {
	s.primes = true
	predicate := p.predicate(n, s)
	if !strings.Contains(predicate.Text, "'") {
		fail(n.start(), "this says nothing of the state after the step; write x' for x after it, or use \"bad state\"")
	}
	return predicate
}

// conjoin reads one more line of a condition that may take several.
func (p *parser) conjoin(whole **Predicate) {
	line := p.predicate(p.expression(), scope{})
	if earlier := *whole; earlier != nil {
		line = &Predicate{Position: earlier.Position, term: firstOf(0, earlier.term, line.term)}
	}
	*whole = line
}

func (p *parser) bad() {
	switch t := p.advance(); t.text {
	case "state":
		p.model.BadStates = append(p.model.BadStates, p.predicate(p.expression(), scope{}))
	case "step":
		p.model.BadSteps = append(p.model.BadSteps, p.stepPredicate(p.expression(), scope{}))
	default:
		fail(t.Position, "expected \"state\" or \"step\" after \"bad\", and found %v", t)
	}
}
