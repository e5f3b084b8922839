package guarded

import "slices"

// kind is the type of an expression. The bits of number and named add up to mixed.
type kind int

const (
	truth kind = iota
	number
	named
	mixed
)

func (k kind) String() string {
	return [...]string{"a condition", "a number", "a name", "a number or a name"}[k]
}

func kindOf(values ...Value) (k kind) {
	for _, value := range values {
		if value >= firstName {
			k |= named
		} else {
			k |= number
		}
	}
	return k
}

// A term is a compiled expression.
type term struct {
	evaluate func(*Evaluator) Value
	kind     kind
	constant bool
	// reads lists the variables that it depends on, in rising order.
	reads []int
	// possible lists the values that it can take, if they are known.
	possible []Value
}

// compiler turns nodes into terms.
type compiler struct {
	model        *Model
	terms, depth int
}

func fixed(k kind, value Value) term {
	return term{evaluate: func(*Evaluator) Value { return value }, kind: k, constant: true, possible: []Value{value}}
}

func truthOf(holds bool) Value {
	if holds {
		return 1
	}
	return 0
}

// derived is the term that evaluate works out from the operands.
func derived(k kind, evaluate func(*Evaluator) Value, operands ...term) term {
	t := term{evaluate: evaluate, kind: k, constant: true}
	for _, operand := range operands {
		t.constant = t.constant && operand.constant
		t.reads = append(t.reads, operand.reads...)
	}
	t.reads = sorted(t.reads)
	return t
}

func sorted(variables []int) []int {
	slices.Sort(variables)
	return slices.Compact(variables)
}

// valueOf evaluates a constant.
func (c *compiler) valueOf(t term) Value {
	e := Evaluator{model: c.model}
	value := t.evaluate(&e)
	if e.err != nil {
		panic(e.err)
	}
	return value
}

// spend counts one more term against the limit.
func (c *compiler) spend(at Position) {
	if c.terms++; c.terms > maxTerms {
		fail(at, "written out, the file has over %d terms; use smaller sets, or nest fewer quantifiers and definitions", maxTerms)
	}
}

func (c *compiler) compile(n *node, s scope) term {
	c.spend(n.Position)
	if c.depth++; c.depth > maxDepth {
		tooDeep(n.Position)
	}
	t := c.dispatch(n, s)
	c.depth--
	if t.constant {
		return fixed(t.kind, c.valueOf(t))
	}
	return t
}

func (c *compiler) dispatch(n *node, s scope) term {
	switch n.operator {
	case literal:
		return fixed(number, n.value)
	case "true", "false":
		return fixed(truth, truthOf(n.operator == "true"))
	case "original":
		return c.original(n, s)
	case reference:
		return c.reference(n, s)
	case "not":
		return not(c.condition(n.operands[0], s))
	case "and", "or", "implies":
		return c.connective(n, s)
	case "forall", "exists", "count":
		return c.quantifier(n, s)
	case "if":
		return c.choice(n, s)
	case "in":
		return c.membership(n, s)
	case "=", "!=":
		return c.equality(n, s)
	case negation:
		return arithmetic(n.Position, "-", fixed(number, 0), c.numeric(n.operands[0], s))
	default:
		return arithmetic(n.Position, n.operator, c.numeric(n.operands[0], s), c.numeric(n.operands[1], s))
	}
}

func (c *compiler) condition(n *node, s scope) term {
	t := c.compile(n, s)
	if t.kind != truth {
		fail(n.start(), "expected a condition, and %s is %v; compare it with a value", c.print(n, s, loosest), t.kind)
	}
	return t
}

func (c *compiler) numeric(n *node, s scope) term {
	t := c.compile(n, s)
	if t.kind&number == 0 {
		fail(n.start(), "expected a number, and %s is %v", c.print(n, s, loosest), t.kind)
	}
	return t
}

func (c *compiler) original(n *node, s scope) term {
	if c.model.Revised == nil || s.process != nil {
		fail(n.Position, "\"original\" stands for the first invariant, and only in the invariant or the span of the revised section")
	}
	return c.model.Original.Invariant.term
}

func (c *compiler) reference(n *node, s scope) term {
	if n.primed && (!s.primes || s.next) {
		fail(n.Position, "%s' is the value after a step, which only \"bad step\" and \"never\" can use", n.name)
	}
	value, isBound := s.lookUp(n.name)
	d := &declaration{value: value}
	if !isBound {
		d = c.find(n)
	}
	place := c.element(n, d, s)
	s.next = s.next || n.primed
	switch {
	case d.variables != nil:
		return c.variable(n.Position, d.variables[place], s)
	case d.definition != nil:
		s.bound = nil
		if d.indexes != nil {
			s = s.with(d.parameter, d.indexes[place])
		}
		return c.expand(n, d.definition, s)
	case d.members != nil:
		fail(n.Position, "%s is a set; test a value with \"in %s\"", n.name, n.name)
	case n.primed:
		fail(n.Position, "%s is a constant, and has no value after a step; remove the prime", n.name)
	}
	return fixed(kindOf(d.value), d.value)
}

// expand compiles a definition. A read that the process may not make is reported where
// the definition is used.
func (c *compiler) expand(use, definition *node, s scope) term {
	process := s.process
	s.process = nil
	t := c.compile(definition, s)
	for _, i := range t.reads {
		c.mustRead(use.Position, process, i)
	}
	return t
}

func (c *compiler) mustRead(at Position, process *Process, i int) {
	if process != nil && !slices.Contains(process.Reads, i) {
		fail(at, "process %s may not read %s; add it to the \"reads\" line, or do without it", process.Name, c.model.Variables[i].Name)
	}
}

func (c *compiler) variable(at Position, i int, s scope) term {
	c.mustRead(at, s.process, i)
	v := &c.model.Variables[i]
	t := term{kind: v.kind, reads: []int{i}, possible: v.Domain}
	if s.next {
		t.evaluate = func(e *Evaluator) Value { return e.next.values[i] }
	} else {
		t.evaluate = func(e *Evaluator) Value { return e.now.values[i] }
	}
	return t
}

// connective stops at a constant that settles it, so "i > 0 and x[i - 1]" suits every i.
func (c *compiler) connective(n *node, s scope) term {
	settling := truthOf(n.operator != "and")
	var operands []term
	for i, operand := range n.operands {
		t := c.condition(operand, s)
		if i == 0 && n.operator == "implies" {
			t = not(t)
		}
		operands = append(operands, t)
		if t.constant && c.valueOf(t) == settling {
			break
		}
	}
	return firstOf(settling, operands...)
}

func (c *compiler) quantifier(n *node, s scope) term {
	c.mustBeFree(n.name, n.Position, s)
	var cases []term
	for _, member := range c.set(n.operands[0], s) {
		cases = append(cases, c.condition(n.operands[1], s.with(n.name, member)))
	}
	if n.operator != "count" {
		return firstOf(truthOf(n.operator == "exists"), cases...)
	}
	return derived(number, func(e *Evaluator) (total Value) {
		for i := range cases {
			total += cases[i].evaluate(e)
		}
		return total
	}, cases...)
}

func (c *compiler) choice(n *node, s scope) term {
	test := c.condition(n.operands[0], s)
	if test.constant {
		return c.compile(n.operands[2-c.valueOf(test)], s)
	}
	yes, no := c.compile(n.operands[1], s), c.compile(n.operands[2], s)
	if (yes.kind == truth) != (no.kind == truth) {
		fail(n.Position, "one branch is %v and the other %v", yes.kind, no.kind)
	}
	return derived(yes.kind|no.kind, func(e *Evaluator) Value {
		if test.evaluate(e) != 0 {
			return yes.evaluate(e)
		}
		return no.evaluate(e)
	}, test, yes, no)
}

func (c *compiler) membership(n *node, s scope) term {
	left, members := c.compile(n.operands[0], s), c.set(n.operands[1], s)
	c.mustMeet(n, s, left, term{kind: kindOf(members...), possible: members})
	return derived(truth, func(e *Evaluator) Value { return truthOf(slices.Contains(members, left.evaluate(e))) }, left)
}

func (c *compiler) equality(n *node, s scope) term {
	left, right := c.compile(n.operands[0], s), c.compile(n.operands[1], s)
	c.mustMeet(n, s, left, right)
	first, second, equal := left.evaluate, right.evaluate, n.operator == "="
	return derived(truth, func(e *Evaluator) Value { return truthOf((first(e) == second(e)) == equal) }, left, right)
}

// mustMeet refuses to compare what can never be equal, which is nearly always a mistake.
func (c *compiler) mustMeet(n *node, s scope, left, right term) {
	first, second := n.operands[0], n.operands[1]
	if (left.kind == truth) != (right.kind == truth) {
		fail(n.Position, "%s is %v and %s is %v, so they cannot be compared", c.print(first, s, loosest), left.kind, c.print(second, s, loosest), right.kind)
	}
	if left.kind == truth || left.constant && (right.constant || n.operator == "in") {
		return
	}
	overlap := left.possible == nil || right.possible == nil ||
		slices.ContainsFunc(left.possible, func(value Value) bool { return slices.Contains(right.possible, value) })
	if left.kind&right.kind == 0 || !overlap {
		fail(n.Position, "%s and %s have no value in common", c.print(first, s, loosest), c.print(second, s, loosest))
	}
}
