package guarded

import (
	"slices"
	"strings"
)

// A declaration is what a name stands for. One of its groups of fields is set.
type declaration struct {
	Position
	// indexes is set for an array and for a family of definitions.
	indexes []Value

	variables []int

	definition *node
	parameter  string

	members []Value

	value Value
}

// scope is what an expression may use, beyond the declarations.
type scope struct {
	bound *bound
	// process restricts what may be read, if set.
	process *Process
	// primes allows x', and next says that the whole expression is primed.
	primes, next bool
}

// bound is a list of the names that families and quantifiers have given values.
type bound struct {
	name  string
	value Value
	outer *bound
}

func (s scope) with(name string, value Value) scope {
	s.bound = &bound{name, value, s.bound}
	return s
}

func (s scope) lookUp(name string) (Value, bool) {
	for b := s.bound; b != nil; b = b.outer {
		if b.name == name {
			return b.value, true
		}
	}
	return 0, false
}

func (c *compiler) declare(name string, d *declaration) {
	c.mustBeFree(name, d.Position, scope{})
	if line := c.model.quantified[name]; line > 0 {
		fail(d.Position, "%s is bound by a quantifier at line %d; choose another name", name, line)
	}
	c.model.declared[name] = d
}

func (c *compiler) mustBeFree(name string, at Position, s scope) {
	if earlier := c.model.declared[name]; earlier != nil {
		fail(at, "%s is already declared at line %d; choose another name", name, earlier.Line)
	}
	if _, taken := s.lookUp(name); taken {
		fail(at, "%s is already bound here; choose another name", name)
	}
}

func (c *compiler) find(n *node) *declaration {
	d := c.model.declared[n.name]
	if d == nil {
		fail(n.Position, "%s is not declared; check its spelling, or declare it above this line", n.name)
	}
	return d
}

// declaredSet is set for a declaration, where a new name between braces becomes a value.
func (c *compiler) declaredSet(n *node) []Value {
	if n.operator == listing {
		for _, member := range n.operands {
			if member.operator == reference && member.operands == nil && c.model.declared[member.name] == nil {
				c.declare(member.name, &declaration{Position: member.Position, value: firstName + Value(len(c.model.names))})
				c.model.names = append(c.model.names, member.name)
			}
		}
	}
	return c.set(n, scope{})
}

func (c *compiler) set(n *node, s scope) []Value {
	switch n.operator {
	case reference:
		members := c.find(n).members
		if members == nil {
			fail(n.Position, "%s is not a set; for a set of one, write {%s}", n.name, n.name)
		}
		return members
	case interval:
		return c.interval(n, s)
	}
	c.mustFit(n, Value(len(n.operands)))
	var members []Value
	for _, operand := range n.operands {
		value := c.constant(operand, s, "a member of a set")
		if slices.Contains(members, value) {
			fail(operand.start(), "%s is in the set twice", c.model.format(mixed, value))
		}
		members = append(members, value)
	}
	return members
}

func (c *compiler) interval(n *node, s scope) (members []Value) {
	low, high := c.constant(n.operands[0], s, "a bound"), c.constant(n.operands[1], s, "a bound")
	if low >= firstName || high >= firstName {
		fail(n.Position, "the bounds of a range must be numbers")
	}
	if low > high {
		fail(n.Position, "the range %d..%d is empty; put the lower bound first", low, high)
	}
	c.mustFit(n, high-low+1)
	for value := low; value <= high; value++ {
		c.spend(n.Position)
		members = append(members, value)
	}
	return members
}

func (c *compiler) mustFit(n *node, size Value) {
	if size > maxSetSize {
		fail(n.Position, "the set has %d members, over the limit of %d; use a few bands, such as {low, normal, high}", size, maxSetSize)
	}
}

func (c *compiler) constant(n *node, s scope, what string) Value {
	t := c.compile(n, s)
	if t.kind == truth {
		fail(n.start(), "%s must be a number or a name; the type of truth values is bool", what)
	}
	if !t.constant {
		fail(n.start(), "%s must be a constant, and this depends on a variable", what)
	}
	return c.valueOf(t)
}

// element returns the place of a reference's index among the indexes of its declaration.
func (c *compiler) element(n *node, d *declaration, s scope) int {
	switch {
	case d.indexes == nil && n.operands != nil:
		fail(n.Position, "%s takes no index", n.name)
	case d.indexes == nil:
		return 0
	case n.operands == nil:
		fail(n.Position, "%s needs an index, as in %s", n.name, c.indexed(n.name, d.indexes[0]))
	}
	index := c.constant(n.operands[0], s, "an index")
	place := slices.Index(d.indexes, index)
	if place < 0 {
		fail(n.Position, "there is no %s; its indexes are %s", c.indexed(n.name, index), c.model.formatSet(d.indexes))
	}
	return place
}

func (c *compiler) indexed(name string, index Value) string {
	return name + "[" + c.model.format(mixed, index) + "]"
}

// variables resolves a reference to one variable or, if it has no index, to a whole array.
func (c *compiler) variables(n *node, s scope, wholeArrays bool) []int {
	d := c.find(n)
	if d.variables == nil || n.primed {
		fail(n.Position, "expected a variable, and %s is none", c.print(n, s, loosest))
	}
	if wholeArrays && n.operands == nil {
		return d.variables
	}
	return []int{d.variables[c.element(n, d, s)]}
}

func (m *Model) formatSet(members []Value) string {
	parts := make([]string, len(members))
	rising := len(members) > 1
	for i, member := range members {
		parts[i] = m.format(mixed, member)
		rising = rising && member < firstName && member == members[0]+Value(i)
	}
	if rising {
		return parts[0] + ".." + parts[len(parts)-1]
	}
	return "{" + strings.Join(parts, ", ") + "}"
}
