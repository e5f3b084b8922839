package guarded

func not(t term) term {
	operand := t.evaluate
	return derived(truth, func(e *Evaluator) Value { return 1 - operand(e) }, t)
}

// firstOf is "or" if settling is 1, and "and" if it is 0. It evaluates no more than it must.
func firstOf(settling Value, operands ...term) term {
	if len(operands) == 1 {
		return operands[0]
	}
	tests := make([]func(*Evaluator) Value, len(operands))
	for i, operand := range operands {
		tests[i] = operand.evaluate
	}
	return derived(truth, func(e *Evaluator) Value {
		for _, test := range tests {
			if test(e) == settling {
				return settling
			}
		}
		return 1 - settling
	}, operands...)
}

// Operands fit in 32 bits, so no operation overflows a Value.
var operations = map[string]func(a, b Value) Value{
	"+":   func(a, b Value) Value { return a + b },
	"-":   func(a, b Value) Value { return a - b },
	"*":   func(a, b Value) Value { return a * b },
	"/":   func(a, b Value) Value { return (a - modulo(a, b)) / b },
	"mod": modulo,
	"<":   func(a, b Value) Value { return truthOf(a < b) },
	"<=":  func(a, b Value) Value { return truthOf(a <= b) },
	">":   func(a, b Value) Value { return truthOf(a > b) },
	">=":  func(a, b Value) Value { return truthOf(a >= b) },
}

// modulo takes the sign of b, so that (i - 1) mod n walks round a ring.
func modulo(a, b Value) Value { return (a%b + b) % b }

func arithmetic(at Position, operator string, left, right term) term {
	operation, divides := operations[operator], operator == "/" || operator == "mod"
	result := number
	if binding[operator] == comparison {
		result = truth
	}
	reads := derived(result, nil, left, right).reads
	return derived(result, func(e *Evaluator) Value {
		a, b := left.evaluate(e), right.evaluate(e)
		switch {
		case a >= firstName || b >= firstName:
			return e.fail(at, reads, "%q needs numbers, and is given %s", operator, e.model.format(mixed, max(a, b)))
		case divides && b == 0:
			return e.fail(at, reads, "division by zero")
		}
		value := operation(a, b)
		if value > maxNumber || value < -maxNumber {
			return e.fail(at, reads, "the result %d overflows the limit of ±%d", value, maxNumber)
		}
		return value
	}, left, right)
}
