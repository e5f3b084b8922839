package guarded

import (
	"slices"
	"strings"
)

// command is an action as written.
type command struct {
	guard   *node
	targets []*node
	// choices has the alternatives for each target, or nil for "any".
	choices [][]*node
}

// body is the lines of a process as written.
type body struct {
	reads, writes, when, never []*node
	commands                   []command
}

func (p *parser) command() command {
	c := command{guard: p.expression()}
	if p.is(":=") {
		fail(c.guard.start(), "an action needs a guard; for one that is always enabled, begin with \"true ->\"")
	}
	p.expect("->", "between the guard and the assignments")
	for more := true; more; more = p.accept(",") {
		c.targets = append(c.targets, p.reader.reference())
		p.expect(":=", "and the new value, as in \"x := 1, y := 2\"")
		var choices []*node
		for more := !p.accept("any"); more; more = p.accept("|") {
			choices = append(choices, p.expression())
		}
		c.choices = append(c.choices, choices)
	}
	return c
}

func (p *parser) body() (b body) {
	for p.token.class != endOfFile && !slices.Contains(declarationWords, p.token.text) {
		t := p.token
		if p.model.Revised != nil && (p.is("reads") || p.is("writes") || p.is("when") || p.is("never")) {
			fail(t.Position, "a revised process keeps the %v line of the original; remove this one", t)
		}
		switch {
		case p.accept("reads"):
			b.reads = append(b.reads, p.references()...)
		case p.accept("writes"):
			b.writes = append(b.writes, p.references()...)
		case p.accept("when"):
			b.when = append(b.when, p.expression())
		case p.accept("never"):
			b.never = append(b.never, p.expression())
		default:
			b.commands = append(b.commands, p.command())
		}
		p.endLine()
	}
	return b
}

func (p *parser) references() (list []*node) {
	for more := true; more; more = p.accept(",") {
		list = append(list, p.reader.reference())
	}
	return list
}

func (p *parser) process() {
	f := p.family("the process's name")
	p.endLine()
	b := p.body()
	for _, m := range p.members(f) {
		p.onlyOnce(f.Position, "process "+m.name)
		if p.model.Revised == nil {
			p.addProcess(f.Position, m, b)
		}
		place := slices.IndexFunc(p.model.Processes, func(q Process) bool { return q.Name == m.name })
		if place < 0 {
			fail(f.Position, "the original program has no process %s", m.name)
		}
		m.scope.process = &p.model.Processes[place]
		for _, c := range b.commands {
			p.program.Actions = append(p.program.Actions, p.action(c, m, place))
		}
	}
}

func (p *parser) addProcess(at Position, m member, b body) {
	resolve := func(list []*node) (variables []int) {
		for _, n := range list {
			p.spend(n.Position)
			variables = sorted(append(variables, p.variables(n, m.scope, true)...))
		}
		return variables
	}
	process := Process{Position: at, Name: m.name, Writes: resolve(b.writes), Reads: resolve(slices.Concat(b.reads, b.writes))}
	if process.Writes == nil {
		fail(at, "process %s writes nothing; give it a \"writes\" line", m.name)
	}
	for _, n := range b.never {
		process.BadSteps = append(process.BadSteps, p.stepPredicate(n, m.scope))
	}
	if b.when != nil {
		m.scope.process = &process
		process.When = p.predicate(&node{Position: b.when[0].start(), operator: "and", operands: b.when}, m.scope)
	}
	if p.model.Processes = append(p.model.Processes, process); len(p.model.Processes) > maxProcesses {
		fail(at, "there are more processes than the limit of %d", maxProcesses)
	}
}

// inherit gives the revised program the original's parts that it does not restate, except the span.
func (p *parser) inherit() {
	original, revised := &p.model.Original, p.model.Revised
	if revised.Invariant == nil {
		revised.Invariant = original.Invariant
	}
	for _, a := range original.Actions {
		if _, restated := p.once["process "+a.Name]; !restated {
			revised.Actions = append(revised.Actions, a)
		}
	}
}

func (p *parser) fault() {
	f := p.family("the fault's name")
	p.expect(":", "after the fault's name, as in \"fault trip: running -> running := false\"")
	c := p.command()
	for _, m := range p.members(f) {
		p.onlyOnce(f.Position, "fault "+m.name)
		p.model.Faults = append(p.model.Faults, p.action(c, m, -1))
	}
}

func (p *parser) action(c command, m member, process int) *Action {
	s := m.scope
	a := &Action{Position: c.guard.start(), Name: m.name, Process: process, enabled: p.condition(c.guard, s)}
	if s.process != nil && s.process.When != nil {
		a.enabled = firstOf(0, s.process.When.term, a.enabled)
	}
	var statements []string
	for i, target := range c.targets {
		to := assignment{Position: target.Position, variable: p.variables(target, s, false)[0]}
		v := &p.model.Variables[to.variable]
		if s.process != nil && !slices.Contains(s.process.Writes, to.variable) {
			fail(target.Position, "process %s may not write %s; add it to the \"writes\" line, or leave it alone", m.name, v.Name)
		}
		if slices.ContainsFunc(a.assignments, func(earlier assignment) bool { return earlier.variable == to.variable }) {
			fail(target.Position, "%s is assigned twice in one action", v.Name)
		}
		var text string
		to.choices, text = p.choices(target.Position, v, c.choices[i], s)
		a.assignments, statements = append(a.assignments, to), append(statements, v.Name+" := "+text)
	}
	a.Guard, a.Statement = p.print(c.guard, s, conjunction), strings.Join(statements, ", ")
	return a
}

func (p *parser) choices(at Position, v *Variable, written []*node, s scope) (choices []term, text string) {
	if written == nil {
		for _, value := range v.Domain {
			p.spend(at)
			choices = append(choices, fixed(v.kind, value))
		}
		return choices, "any"
	}
	var texts []string
	for _, n := range written {
		t := p.compile(n, s)
		text := p.print(n, s, loosest)
		if v.Boolean() && t.kind != truth {
			fail(n.start(), "%s is true or false, and %s is %v", v.Name, text, t.kind)
		}
		if !v.Boolean() && (t.kind&v.kind == 0 || t.constant && !slices.Contains(v.Domain, p.valueOf(t))) {
			fail(n.start(), "%s is given %s, which is outside %s", v.Name, text, p.model.formatSet(v.Domain))
		}
		choices, texts = append(choices, t), append(texts, text)
	}
	return choices, strings.Join(texts, " | ")
}
