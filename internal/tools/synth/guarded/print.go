package guarded

import (
	"strconv"
	"strings"
)

// print writes an expression with the bound names filled in, so that it stands outside
// its family. It gets parentheses if it binds less tightly than least.
func (c *compiler) print(n *node, s scope, least int) string {
	c.spend(n.Position)
	text, level := c.spell(n, s)
	if level < least {
		return "(" + text + ")"
	}
	return text
}

func (c *compiler) spell(n *node, s scope) (text string, level int) {
	operand := func(i, least int) string { return c.print(n.operands[i], s, least) }
	all := func(separator string, least int) string {
		parts := make([]string, len(n.operands))
		for i := range parts {
			parts[i] = operand(i, least)
		}
		return strings.Join(parts, separator)
	}
	level = binding[n.operator]
	switch n.operator {
	case literal:
		return strconv.FormatInt(int64(n.value), 10), tightest
	case "true", "false", "original":
		return n.operator, tightest
	case reference:
		return c.spellReference(n, s), tightest
	case negation:
		return "-" + operand(0, tightest), tightest
	case listing:
		return "{" + all(", ", loosest) + "}", tightest
	case interval:
		return all("..", sum), tightest
	case "not":
		return "not " + operand(0, tightest), logicalNot
	case "if":
		return "if " + operand(0, loosest) + " then " + operand(1, loosest) + " else " + operand(2, loosest), loosest
	case "forall", "exists", "count":
		return n.operator + " " + n.name + " in " + operand(0, loosest) + ": " + operand(1, loosest), loosest
	case "+", "-", "*", "/", "mod":
		return operand(0, level) + " " + n.operator + " " + operand(1, level+1), level
	case "and", "or":
		return all(" "+n.operator+" ", level), level
	default:
		return all(" "+n.operator+" ", level+1), level
	}
}

func (c *compiler) spellReference(n *node, s scope) string {
	text := n.name
	if value, isBound := s.lookUp(n.name); isBound {
		text = c.model.format(mixed, value)
	}
	if n.operands != nil {
		text += "[" + c.spellIndex(n.operands[0], s) + "]"
	}
	if n.primed {
		text += "'"
	}
	return text
}

// spellIndex works out an index such as i - 1, unless a quantifier has a part in it.
func (c *compiler) spellIndex(n *node, s scope) string {
	var value Value
	scratch := compiler{model: c.model, terms: maxTerms - 100}
	if attempt(func() { value = scratch.constant(n, s, "an index") }) != nil {
		return c.print(n, s, loosest)
	}
	return c.model.format(mixed, value)
}
