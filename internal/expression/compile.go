package expression

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
)

const supported = "use names, numbers, + - * /, comparisons, and, or, not, ?:, min, max, abs, sqrt and curve"

// compiler turns a syntax tree into an evaluator. After the first error, its results are not run.
type compiler struct {
	typeOf func(name string) (Type, error)
	out    Expression
	// used are the names of the alternative that is being compiled.
	used []int
	err  error
}

func compile(text string, typeOf func(name string) (Type, error)) (*Expression, error) {
	switch {
	case strings.TrimSpace(text) == "":
		return nil, errors.New("the expression is empty; write one such as oven > 95")
	case len(text) > maxLength:
		return nil, fmt.Errorf("the expression is longer than %d characters; move parts of it into computed inputs", maxLength)
	}
	tree, err := parser.Parse(text)
	if syntax := new(file.Error); errors.As(err, &syntax) {
		return nil, syntaxError(syntax)
	} else if err != nil {
		return nil, err
	}
	c := &compiler{typeOf: typeOf}
	c.out.eval, c.out.Type = c.node(tree.Node)
	if c.err != nil {
		return nil, c.err
	}
	for _, n := range alternativesOf(tree.Node) {
		c.used = nil
		eval, _ := c.node(n)
		c.out.alternatives = append(c.out.alternatives, alternative{n.String(), eval, c.used})
	}
	return &c.out, nil
}

func syntaxError(e *file.Error) error {
	switch {
	case strings.HasSuffix(e.Message, "EOF"):
		return errors.New("the expression ends too soon; complete it, and check its brackets")
	case strings.Contains(e.Message, `("=")`):
		return fmt.Errorf("character %d is a single =; write == to compare", e.From+1)
	default:
		return fmt.Errorf("at character %d: %s; %s", e.From+1, e.Message, supported)
	}
}

func alternativesOf(n ast.Node) []ast.Node {
	if or, is := n.(*ast.BinaryNode); is && (or.Operator == "or" || or.Operator == "||") {
		return append(alternativesOf(or.Left), alternativesOf(or.Right)...)
	}
	return []ast.Node{n}
}

func (c *compiler) fail(format string, args ...any) (evaluator, Type) {
	if c.err == nil {
		c.err = fmt.Errorf(format, args...)
	}
	return nil, Number
}

func constant(value float64) evaluator { return func([]float64) float64 { return value } }

func (c *compiler) node(node ast.Node) (evaluator, Type) {
	if name, is := nameOf(node); is {
		return c.name(name)
	}
	if number, is := numberOf(node); is {
		return constant(number), Number
	}
	switch n := node.(type) {
	case *ast.BoolNode:
		if n.Value {
			return constant(1), Truth
		}
		return constant(0), Truth
	case *ast.UnaryNode:
		return c.unary(n)
	case *ast.BinaryNode:
		return c.binary(n.Operator, n.Left, n.Right)
	case *ast.ConditionalNode:
		return c.conditional(n)
	case *ast.BuiltinNode:
		return c.call(n.Name, n.Arguments)
	case *ast.CallNode:
		return c.call(n.Callee.String(), n.Arguments)
	case *ast.StringNode:
		return c.fail("%s is text, and values are numbers or true or false; for a binary input, write its name alone, or after not", n)
	default:
		return c.fail("%s is not supported; %s", n, supported)
	}
}

// nameOf reads a name: plain, with dots, or any at all as $env["name"].
func nameOf(node ast.Node) (string, bool) {
	switch n := node.(type) {
	case *ast.IdentifierNode:
		return n.Value, true
	case *ast.MemberNode:
		first, named := nameOf(n.Node)
		if rest, is := n.Property.(*ast.StringNode); is && first == "$env" {
			return rest.Value, true
		} else if is && named {
			return first + "." + rest.Value, true
		}
	}
	return "", false
}

func numberOf(node ast.Node) (float64, bool) {
	switch n := node.(type) {
	case *ast.IntegerNode:
		return float64(n.Value), true
	case *ast.FloatNode:
		return n.Value, true
	case *ast.UnaryNode:
		number, is := numberOf(n.Node)
		return -number, is && n.Operator == "-"
	}
	return 0, false
}

func (c *compiler) name(name string) (evaluator, Type) {
	t, err := c.typeOf(name)
	if err != nil {
		return c.fail("%w", err)
	}
	i := slices.Index(c.out.Names, name)
	if i < 0 {
		i, c.out.Names, c.out.types = len(c.out.Names), append(c.out.Names, name), append(c.out.types, t)
	}
	if i >= MaxNames {
		return c.fail("the expression reads more than %d names; move parts of it into computed inputs", MaxNames)
	}
	if !slices.Contains(c.used, i) {
		c.used = append(c.used, i)
	}
	return func(values []float64) float64 { return values[i] }, t
}

// operand compiles what an operator or a function needs to be of a certain type.
func (c *compiler) operand(n ast.Node, wanted Type, of string) evaluator {
	eval, t := c.node(n)
	switch {
	case t == wanted:
	case wanted == Truth:
		c.fail("%s needs true or false, and %s is a number; compare it with something, in brackets after not", of, n)
	default:
		c.fail("%s needs a number, and %s is true or false; (%[2]s ? 1 : 0) makes a number of it", of, n)
	}
	return eval
}

func (c *compiler) unary(n *ast.UnaryNode) (evaluator, Type) {
	switch n.Operator {
	case "+":
		return c.operand(n.Node, Number, "+"), Number
	case "-":
		x := c.operand(n.Node, Number, "-")
		return func(values []float64) float64 { return -x(values) }, Number
	default:
		x := c.operand(n.Node, Truth, n.Operator)
		return func(values []float64) float64 { return 1 - x(values) }, Truth
	}
}

func (c *compiler) binary(symbol string, left, right ast.Node) (evaluator, Type) {
	op, known := operators[symbol]
	if !known {
		return c.fail("the operator %s is not supported; %s", symbol, supported)
	}
	if symbol == "==" || symbol == "!=" {
		a, t := c.node(left)
		b, other := c.node(right)
		if t != other {
			return c.fail("%s %s %s compares true or false with a number; what is on or off is a condition by itself, as in door, or not door", left, symbol, right)
		}
		return combine(op, a, b), Truth
	}
	return combine(op, c.operand(left, op.takes, symbol), c.operand(right, op.takes, symbol)), op.gives
}

func combine(op operator, a, b evaluator) evaluator {
	return func(values []float64) float64 { return op.apply(a(values), b(values)) }
}

func (c *compiler) conditional(n *ast.ConditionalNode) (evaluator, Type) {
	condition := c.operand(n.Cond, Truth, "?")
	then, t := c.node(n.Exp1)
	otherwise := c.operand(n.Exp2, t, "the part after the colon")
	return func(values []float64) float64 {
		switch condition(values) {
		case 1:
			return then(values)
		case 0:
			return otherwise(values)
		default:
			return math.NaN()
		}
	}, t
}

func (c *compiler) call(function string, arguments []ast.Node) (evaluator, Type) {
	switch function {
	case "min", "max":
		if len(arguments) < 2 {
			return c.fail("%s needs two or more numbers, as in %[1]s(a, b)", function)
		}
		result := c.operand(arguments[0], Number, function)
		for _, argument := range arguments[1:] {
			result = combine(operators[function], result, c.operand(argument, Number, function))
		}
		return result, Number
	case "abs", "sqrt":
		if len(arguments) != 1 {
			return c.fail("%s needs one number, as in %[1]s(a)", function)
		}
		f, x := math.Abs, c.operand(arguments[0], Number, function)
		if function == "sqrt" {
			f = math.Sqrt
		}
		return func(values []float64) float64 { return f(x(values)) }, Number
	case "curve":
		points := pointsOf(arguments)
		if len(points) < 2 {
			return c.fail("curve needs a value and two or more points [x, y] of plain numbers, with x rising, as in curve(outside, [[-10, 55], [15, 25]])")
		}
		x := c.operand(arguments[0], Number, function)
		return func(values []float64) float64 { return interpolate(points, x(values)) }, Number
	default:
		return c.fail("there is no function %s; choose from min, max, abs, sqrt, curve", function)
	}
}

// pointsOf returns the points among a curve's arguments, or none if any is wrong.
func pointsOf(arguments []ast.Node) (points []point) {
	const largest = 1e15 // so that no difference overflows
	if len(arguments) != 2 {
		return nil
	}
	for _, item := range itemsOf(arguments[1]) {
		pair := itemsOf(item)
		if len(pair) != 2 {
			return nil
		}
		x, hasX := numberOf(pair[0])
		y, hasY := numberOf(pair[1])
		if !hasX || !hasY || max(math.Abs(x), math.Abs(y)) > largest || len(points) > 0 && x <= points[len(points)-1].x {
			return nil
		}
		points = append(points, point{x, y})
	}
	return points
}

func itemsOf(node ast.Node) []ast.Node {
	if list, is := node.(*ast.ArrayNode); is {
		return list.Nodes
	}
	return nil
}
