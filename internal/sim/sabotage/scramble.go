package sabotage

import (
	"iter"
	"math"
	"math/rand/v2"
	"reflect"
)

// Scramble sets every variable that can be reached from a pointer to a random
// value of its type. It finds them by reflection, so a new field cannot escape.
// It leaves fields tagged `state:"fixed"`, which are configuration, and the
// lengths of slices.
//
// Random bits are nearly always out of range, and so easy to catch. Much of the
// time a value is therefore small, or near what it was.
func Scramble(pointer any, random *rand.Rand) { scramble(reflect.ValueOf(pointer), random) }

func scramble(v reflect.Value, random *rand.Rand) {
	switch v.Kind() {
	case reflect.Pointer, reflect.Interface:
		if !v.IsNil() {
			scramble(v.Elem(), random)
		}
	case reflect.Struct:
		for _, field := range variables(v) {
			scramble(field, random)
		}
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			scramble(v.Index(i), random)
		}
	case reflect.Map:
		scrambleMap(v, random)
	default:
		scrambleScalar(v, random)
	}
}

// variables yields the fields of a struct that are not fixed, each with its state tag.
func variables(v reflect.Value) iter.Seq2[string, reflect.Value] {
	return func(yield func(string, reflect.Value) bool) {
		for i := range v.NumField() {
			if tag := v.Type().Field(i).Tag.Get("state"); tag != "fixed" && !yield(tag, fieldOf(v, i)) {
				return
			}
		}
	}
}

// fieldOf returns a field that can be set, even if it is not exported.
func fieldOf(v reflect.Value, i int) reflect.Value {
	field := v.Field(i)
	return reflect.NewAt(field.Type(), field.Addr().UnsafePointer()).Elem()
}

// scrambleMap replaces the entries. It does not walk the old ones, whose order
// would keep a seed from repeating a run.
func scrambleMap(v reflect.Value, random *rand.Rand) {
	v.Set(reflect.MakeMap(v.Type()))
	for range random.IntN(4) {
		key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		scramble(key, random)
		scramble(value, random)
		v.SetMapIndex(key, value)
	}
}

func scrambleScalar(v reflect.Value, random *rand.Rand) {
	switch {
	case v.Kind() == reflect.Bool:
		v.SetBool(random.IntN(2) == 0)
	case v.Kind() == reflect.String:
		v.SetString(randomString(v.String(), random))
	case v.CanInt():
		v.SetInt(int64(randomInteger(uint64(v.Int()), random)))
	case v.CanUint():
		v.SetUint(randomInteger(v.Uint(), random))
	case v.CanFloat():
		v.SetFloat(randomFloat(v.Float(), random))
	default:
		panic("sabotage: cannot scramble a " + v.Type().String() + "; teach Scramble, or tag the field as fixed")
	}
}

func randomInteger(old uint64, random *rand.Rand) uint64 {
	switch random.IntN(4) {
	case 0:
		return random.Uint64N(5)
	case 1:
		return old + random.Uint64N(5) - 2
	case 2:
		return random.Uint64N(2000)
	default:
		return random.Uint64()
	}
}

func randomFloat(old float64, random *rand.Rand) float64 {
	switch random.IntN(6) {
	case 0:
		return [...]float64{math.NaN(), math.Inf(1), math.Inf(-1), math.MaxFloat64, -math.MaxFloat64}[random.IntN(5)]
	case 1:
		return float64(random.IntN(9))
	case 2:
		return old + float64(random.IntN(5)-2)
	case 3:
		return random.NormFloat64() * 100
	default:
		return math.Float64frombits(random.Uint64())
	}
}

func randomString(old string, random *rand.Rand) string {
	text := []byte(old)
	if len(text) == 0 || random.IntN(2) == 0 {
		text = make([]byte, random.IntN(40))
	}
	for i := range text {
		if i == 0 || random.IntN(4) == 0 {
			text[i] = byte(randomInteger(uint64(text[i]), random))
		}
	}
	return string(text)
}
