package guarded

import "strconv"

// A node is an expression as written, before its names mean anything.
type node struct {
	Position
	// operator is a mark of the language, or one of the constants below.
	operator string
	// name is that of a reference, or the one that a quantifier binds.
	name     string
	value    Value
	primed   bool
	operands []*node
}

const (
	literal   = "literal"
	reference = "reference"
	negation  = "negation"
	listing   = "{"
	interval  = ".."
)

// How tightly each operator binds.
const (
	loosest = iota
	implication
	disjunction
	conjunction
	logicalNot
	comparison
	sum
	product
	tightest
)

var binding = map[string]int{
	"implies": implication, "or": disjunction, "and": conjunction,
	"=": comparison, "!=": comparison, "<": comparison, "<=": comparison, ">": comparison, ">=": comparison, "in": comparison,
	"+": sum, "-": sum, "*": product, "/": product, "mod": product,
}

// reader parses expressions.
type reader struct {
	lexer
	token token
	depth int
	// quantified is Model.quantified.
	quantified map[string]int
}

func (r *reader) advance() token {
	t := r.token
	r.token = r.next()
	return t
}

func (r *reader) is(text string) bool { return r.token.class == mark && r.token.text == text }

func (r *reader) accept(text string) bool {
	if !r.is(text) {
		return false
	}
	r.advance()
	return true
}

func (r *reader) expect(text, purpose string) {
	if !r.accept(text) {
		fail(r.token.Position, "expected %q %s, and found %v", text, purpose, r.token)
	}
}

func (r *reader) close(text string, opening token) {
	if !r.accept(text) {
		fail(r.token.Position, "expected %q to close the %v at line %d, column %d, and found %v", text, opening, opening.Line, opening.Column, r.token)
	}
}

func (r *reader) identifier(what string) token {
	if reserved(r.token.text) {
		fail(r.token.Position, "expected %s, and found %v, which is a reserved word", what, r.token)
	}
	if r.token.class != identifier {
		fail(r.token.Position, "expected %s, and found %v", what, r.token)
	}
	return r.advance()
}

func (r *reader) expression() *node { return r.binary(loosest) }

func tooDeep(at Position) {
	fail(at, "the expression nests deeper than the limit of %d; flatten it", maxDepth)
}

// binary reads an expression whose operators all bind tighter than above.
func (r *reader) binary(above int) *node {
	defer func(depth int) { r.depth = depth }(r.depth)
	r.deepen()
	left := r.operand()
	for previous := ""; r.token.class == mark && binding[r.token.text] > above; {
		t := r.advance()
		level := binding[t.text]
		if level == comparison && binding[previous] == comparison {
			fail(t.Position, "comparisons do not chain; join them with \"and\"")
		}
		right := r.rightOf(t.text)
		if t.text == previous && (level == conjunction || level == disjunction) {
			left.operands = append(left.operands, right)
			continue
		}
		r.deepen()
		left, previous = &node{Position: t.Position, operator: t.text, operands: []*node{left, right}}, t.text
	}
	return left
}

func (r *reader) deepen() {
	if r.depth++; r.depth > maxDepth {
		tooDeep(r.token.Position)
	}
}

func (r *reader) rightOf(operator string) *node {
	switch operator {
	case "in":
		return r.set()
	case "implies":
		return r.expression()
	default:
		return r.binary(binding[operator])
	}
}

func (r *reader) operand() *node {
	t := r.token
	n := &node{Position: t.Position, operator: t.text}
	switch {
	case t.class == identifier:
		return r.reference()
	case t.class == numeral:
		value, err := strconv.ParseInt(r.advance().text, 10, 32)
		if err != nil {
			fail(t.Position, "the number is over the limit of %d", maxNumber)
		}
		n.operator, n.value = literal, Value(value)
	case r.accept("true"), r.accept("false"), r.accept("original"):
	case r.accept("not"):
		n.operands = []*node{r.binary(logicalNot)}
	case r.accept("-"):
		n.operator, n.operands = negation, []*node{r.binary(product)}
	case r.accept("("):
		n = r.expression()
		r.close(")", t)
	case r.accept("if"):
		n.operands = append(n.operands, r.expression())
		r.expect("then", "after the condition")
		n.operands = append(n.operands, r.expression())
		r.expect("else", "and the other value")
		n.operands = append(n.operands, r.expression())
	case r.accept("forall"), r.accept("exists"), r.accept("count"):
		n.name = r.identifier("a name for " + t.text + " to bind").text
		r.quantified[n.name] = t.Line
		r.expect("in", "and a set")
		n.operands = append(n.operands, r.set())
		r.expect(":", "before the condition")
		n.operands = append(n.operands, r.expression())
	default:
		fail(t.Position, "expected a value or a condition, and found %v", t)
	}
	return n
}

// reference reads x, x[i], x' or x[i]'.
func (r *reader) reference() *node {
	t := r.identifier("a variable")
	n := &node{Position: t.Position, operator: reference, name: t.text}
	if opening := r.token; r.accept("[") {
		n.operands = []*node{r.expression()}
		r.close("]", opening)
	}
	n.primed = r.accept("'")
	return n
}

// set reads {a, b}, low..high or the name of a set.
func (r *reader) set() *node {
	opening := r.token
	if r.accept("{") {
		n := &node{Position: opening.Position, operator: listing}
		for more := true; more; more = r.accept(",") {
			n.operands = append(n.operands, r.expression())
		}
		r.close("}", opening)
		return n
	}
	low := r.binary(comparison)
	if r.accept("..") {
		return &node{Position: opening.Position, operator: interval, operands: []*node{low, r.binary(comparison)}}
	}
	if low.operator != reference || low.operands != nil || low.primed {
		fail(opening.Position, "expected a set, such as {on, off}, 0..3 or the name of one")
	}
	return low
}

// start is where the expression begins, which for an operator is before its own position.
func (n *node) start() Position {
	if binding[n.operator] > loosest {
		return n.operands[0].start()
	}
	return n.Position
}
