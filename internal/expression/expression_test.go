package expression

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/expr-lang/expr"
)

var values = map[string]float64{"a": 3, "b": -4, "zone-1": 7, "oven.high": 1, "door": 1, "lid": 0, "lost": math.NaN(), "gone": math.NaN()}

func newScope() *Scope {
	s := &Scope{}
	for _, name := range []string{"a", "b", "zone-1", "lost"} {
		s.Define(name, Number)
	}
	for _, name := range []string{"oven.high", "door", "lid", "gone"} {
		s.Define(name, Truth)
	}
	return s
}

func operandsOf(e *Expression) (operands []float64) {
	for _, name := range e.Names {
		operands = append(operands, values[name])
	}
	return operands
}

func formula(text string) (*Expression, error) {
	s := newScope()
	s.Compute("it", text)
	return s.Formula("it")
}

func TestValues(t *testing.T) {
	none := math.NaN()
	for text, want := range map[string]float64{
		"a + b * 2": -5, "7 / 2": 3.5, "-a - -b": -7, "min(a, b, 0)": -4, "max(a, b)": 3, "sqrt(a*a + b*b)": 5, "abs(b)": 4,
		`$env["zone-1"] - 1`: 6, "oven.high and not lid": 1, "door == lid": 0, "b < a <= 3": 1, "door ? a : b": 3, "1e3 + 1_000": 2000,
		"curve(a, [[0, 10], [4, 30], [6, -10]])": 25, "curve(b, [[0, 10], [4, 30]])": 10, "curve(5, [[-2, 10], [4, 30]])": 30,
		// What needs a missing value has none, and what does not need it has one.
		"lost + 1": none, "lost * 0": none, "min(a, lost)": none, "lost > 0": none, "lost != 0": none, "not gone": none, "curve(lost, [[0, 1], [1, 1]])": none,
		"gone ? 1 : 1": none, "door and gone": none, "lid or gone": none, "gone or door": 1, "gone and lid": 0, "door ? a : lost": 3,
		"a / 0": none, "sqrt(b)": none, "1e308 * 10 > 0": none,
	} {
		e, err := formula(text)
		if err != nil {
			t.Errorf("%s: %v", text, err)
		} else if got := e.Eval(operandsOf(e)); got != want && (!math.IsNaN(got) || !math.IsNaN(want)) {
			t.Errorf("%s is %v, want %v", text, got, want)
		}
	}
}

func TestEachMistakeIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		"": "is empty", "a >": "ends too soon", "(a > 1": "ends too soon", "a = 1": "write ==", "a b": "at character 3", "c > 1": `no input or loop "c"`,
		"a and door": "a is a number", "not a > 1": "in brackets after not", "door + 1": "(door ? 1 : 0)", "door == 1": "compares true or false with a number", "door ? a : lid": "needs a number",
		`door == "OPEN"`: "write its name alone", "a ** 2": "operator **", "a % 2": "operator %", "a in [1]": "operator in", "now()": "no function now",
		"map(1..1000000, # * 2)": "no function map", "let x = 1; x": "not supported", "nil": "not supported", "[a]": "not supported", "a[0]": "not supported",
		"min(a)": "two or more", "abs(a, b)": "one number", "curve(a, [[1, 2]])": "two or more points", "curve(a, [[2, 0], [1, 0]])": "x rising", "curve(a, [[0, b], [1, 0]])": "plain numbers",
		strings.Repeat("a + ", 600) + "a": "longer than", "it + 1": "cycle: it needs it",
	} {
		if _, err := formula(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %q", text, err, want)
		}
	}
	for text, want := range map[string]string{"a + 1": "compare it", "true": "never changes"} {
		if _, err := newScope().Condition(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestFormulasAreOrderedAndACycleIsReportedOnce(t *testing.T) {
	s := newScope()
	for name, text := range map[string]string{"hot": "sum > 1", "sum": "twice + b", "twice": "2 * a", "x": "y + 1", "y": "z", "z": "x", "beyond": "x"} {
		s.Compute(name, text)
	}
	if e, err := s.Formula("hot"); err != nil || e.Type != Truth || !slices.Equal(s.Order(), []string{"twice", "sum", "hot"}) {
		t.Errorf("%v, in the order %v", err, s.Order())
	}
	for _, name := range []string{"beyond", "x", "y", "z"} {
		if _, err := s.Formula(name); errors.Is(err, ErrElsewhere) == (name == "x") || name == "x" && !strings.Contains(err.Error(), "x needs y needs z needs x") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestExplainNamesTheFirstAlternativeThatDecides(t *testing.T) {
	for text, want := range map[string]string{
		"door": "door is on", "gone": "gone is unknown", "lid or a > 2.5 or door": "a > 2.5, with a at 3", "lost > 1 or door": "door is on",
		"lid || lost > a": "lost > a, with lost unknown and a at 3", "door and not lid": "door and not lid, with door on and lid off",
	} {
		if e, _ := newScope().Condition(text); e.Explain(operandsOf(e)) != want {
			t.Errorf("%s: got %q, want %q", text, e.Explain(operandsOf(e)), want)
		}
	}
}

// random returns an expression of a type, without missing values and without a division.
func random(r *rand.Rand, t Type, depth int) string {
	of := func(t Type) string { return random(r, t, depth-1) }
	pick := func(from ...string) string { return from[r.IntN(len(from))] }
	switch choice := r.IntN(4); {
	case t == Number && depth <= 0:
		return pick("a", "b", "0.1", "2.5", "-7.25")
	case depth <= 0:
		return pick("door", "lid", "true")
	case t == Number && choice == 0:
		return fmt.Sprintf("%s(%s, %s)", pick("min", "max"), of(Number), of(Number))
	case t == Number && choice == 1:
		return fmt.Sprintf("(%s ? %s : abs(%s))", of(Truth), of(Number), of(Number))
	case t == Number:
		return of(Number) + pick(" + ", " - ", " * ") + of(Number)
	case choice == 0:
		return "not (" + of(Truth) + ")"
	case choice == 1:
		return "(" + of(Number) + pick(" < ", " >= ", " == ", " != ") + of(Number) + ")"
	default:
		return of(Truth) + pick(" and ", " or ", " && ", " || ") + of(Truth)
	}
}

func TestWithAllValuesAtHandItAgreesWithTheLibrarysOwnMachine(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		text := random(r, Type(r.IntN(2)), 3)
		e, err := formula(text)
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		want, err := expr.Eval(text, map[string]any{"a": values["a"], "b": values["b"], "door": true, "lid": false})
		var got any = e.Eval(operandsOf(e))
		if e.Type == Truth {
			got = got == 1.0
		}
		if err != nil || got != want {
			t.Fatalf("%s is %v, and by the library %v, %v", text, got, want, err)
		}
	}
}

func FuzzNoTextPanics(f *testing.F) {
	for _, seed := range []string{"a > 1 or door", "curve(a, [[0, 1], [2, 3]])", `$env["zone-1"]`, "a?.b", "door ?: 1", "a | abs()", "-(-door)", "\xff"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if e, err := formula(text); err == nil {
			if got := e.Eval(operandsOf(e)); math.IsInf(got, 0) {
				t.Errorf("%s is %v", text, got)
			}
			e.Explain(operandsOf(e))
		}
	})
}
