package expression

import "math"

// operator is a function of two values, which are both of one type.
type operator struct {
	takes, gives Type
	apply        func(a, b float64) float64
}

var operators = map[string]operator{
	"+":   arithmetic(func(a, b float64) float64 { return a + b }),
	"-":   arithmetic(func(a, b float64) float64 { return a - b }),
	"*":   arithmetic(func(a, b float64) float64 { return a * b }),
	"/":   arithmetic(func(a, b float64) float64 { return a / b }),
	"min": arithmetic(func(a, b float64) float64 { return min(a, b) }),
	"max": arithmetic(func(a, b float64) float64 { return max(a, b) }),
	"<":   comparison(func(a, b float64) bool { return a < b }),
	"<=":  comparison(func(a, b float64) bool { return a <= b }),
	">":   comparison(func(a, b float64) bool { return a > b }),
	">=":  comparison(func(a, b float64) bool { return a >= b }),
	"==":  comparison(func(a, b float64) bool { return a == b }),
	"!=":  comparison(func(a, b float64) bool { return a != b }),
	"and": logic(0), "&&": logic(0),
	"or": logic(1), "||": logic(1),
}

// arithmetic has no value after an overflow or a division by zero.
func arithmetic(f func(a, b float64) float64) operator {
	return operator{Number, Number, func(a, b float64) float64 {
		if result := f(a, b); !math.IsInf(result, 0) {
			return result
		}
		return math.NaN()
	}}
}

func comparison(holds func(a, b float64) bool) operator {
	return operator{Number, Truth, func(a, b float64) float64 {
		switch {
		case math.IsNaN(a) || math.IsNaN(b):
			return math.NaN()
		case holds(a, b):
			return 1
		default:
			return 0
		}
	}}
}

// logic is an operator whose result is decided once either operand has a certain value, even if the other is missing.
func logic(decisive float64) operator {
	return operator{Truth, Truth, func(a, b float64) float64 {
		switch {
		case a == decisive || b == decisive:
			return decisive
		case math.IsNaN(a) || math.IsNaN(b):
			return math.NaN()
		default:
			return 1 - decisive
		}
	}}
}

type point struct{ x, y float64 }

// interpolate follows straight lines between points, and is level beyond the first and the last.
func interpolate(points []point, x float64) float64 {
	if math.IsNaN(x) {
		return x
	}
	if x <= points[0].x {
		return points[0].y
	}
	for i, to := range points[1:] {
		if from := points[i]; x < to.x {
			return from.y + float64((to.y-from.y)*((x-from.x)/(to.x-from.x)))
		}
	}
	return points[len(points)-1].y
}
