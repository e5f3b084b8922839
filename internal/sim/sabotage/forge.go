package sabotage

import (
	"math"
	"math/rand/v2"
	"reflect"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

// Forge gives processes a wrong state that passes every check word, so that only their
// correctors and their agreement can repair it. Each is passed as a pointer to its memory.
//
// The fields tagged `state:"replicated"` get the same values in all of them: the first
// one's, changed in ways that are mostly legal and plausible. Each sensor's cache gets
// a legal sample that is wrong. These choices depend on the seed, so processes that hold
// the same state can be forged alike one by one.
//
// Half of the time all else is scrambled, from random. Otherwise it stays, so that the
// wrong state passes for current, and a voter is left following some other membership.
func Forge(layout *spares.Layout, period int64, seed uint64, random *rand.Rand, processes ...any) {
	var first []reflect.Value
	scrambled := rand.New(rand.NewPCG(seed, 1)).IntN(2) == 0
	for i, pointer := range processes {
		var p parts
		p.find(reflect.ValueOf(pointer))
		f := newForger(period, seed)
		if f.random.IntN(2) == 0 {
			f.random = random // each has heard something else from the sensors
		}
		samples := f.samples(p.caches)
		if i == 0 {
			first = newForger(period, seed).forgeAll(p.replicated)
		}
		if voter, is := pointer.(*controller.Voter); is && !scrambled {
			misleadVoter(voter, layout, random)
		} else if scrambled {
			Scramble(pointer, random)
		}
		for j, field := range p.replicated {
			assign(field, first[j])
		}
		for j, cache := range p.caches {
			cache.Put(samples[j], period)
		}
		for _, word := range p.checkWords {
			word.Set()
		}
	}
}

// misleadVoter gives a voter a legal membership, with or without a vacancy, and periods that are near the right ones.
func misleadVoter(voter *controller.Voter, layout *spares.Layout, random *rand.Rand) {
	var active spares.Set
	for _, process := range random.Perm(layout.Processes()) {
		if !layout.SlotsOf(active).Has(layout.SlotOf(process)) {
			active = active.With(process)
		}
	}
	for _, field := range variables(reflect.ValueOf(voter).Elem()) {
		switch variable := field.Addr().Interface().(type) {
		case *spares.Seats:
			*variable = layout.SeatsOf(active)
		case *spares.Set:
			*variable = active &^ spares.Set(0).With(random.IntN(2*layout.Processes()))
		case *int64:
			*variable += random.Int64N(5) - 2
		default:
		}
	}
}

// parts are the variables of a process that are not just scrambled.
type parts struct {
	replicated []reflect.Value
	caches     []*sensors.Cache
	checkWords []interface{ Set() }
}

func (p *parts) find(v reflect.Value) {
	switch v.Kind() {
	case reflect.Pointer, reflect.Interface:
		if !v.IsNil() {
			p.find(v.Elem())
		}
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			p.find(v.Index(i))
		}
	case reflect.Struct:
		switch part := v.Addr().Interface().(type) {
		case *sensors.Cache:
			p.caches = append(p.caches, part)
			return
		case interface{ Set() }:
			p.checkWords = append(p.checkWords, part)
		}
		for tag, field := range variables(v) {
			if tag == "replicated" {
				p.replicated = append(p.replicated, field)
			} else {
				p.find(field)
			}
		}
	default:
	}
}

// assign copies variables in place, since other parts may point to them.
func assign(to, from reflect.Value) {
	switch to.Kind() {
	case reflect.Pointer:
		assign(to.Elem(), from.Elem())
	case reflect.Slice, reflect.Array:
		for i := range to.Len() {
			assign(to.Index(i), from.Index(i))
		}
	case reflect.Struct:
		for i := range to.NumField() {
			if to.Type().Field(i).Tag.Get("state") != "fixed" {
				assign(fieldOf(to, i), fieldOf(from, i))
			}
		}
	default:
		to.Set(from)
	}
}

// clone returns a copy that shares no variable with the original.
func clone(v reflect.Value) reflect.Value {
	copied := reflect.New(v.Type()).Elem()
	copied.Set(v)
	switch v.Kind() {
	case reflect.Pointer:
		copied.Set(clone(v.Elem()).Addr())
	case reflect.Slice:
		copied.Set(reflect.MakeSlice(v.Type(), v.Len(), v.Len()))
		for i := range v.Len() {
			copied.Index(i).Set(clone(v.Index(i)))
		}
	case reflect.Struct:
		for _, field := range variables(copied) {
			field.Set(clone(field))
		}
	default:
	}
	return copied
}

// forger draws wrong values that look right.
type forger struct {
	period int64
	random *rand.Rand
	// share is the chance that a variable changes. A few changes leave a state that hangs together.
	share float64
}

func newForger(period int64, seed uint64) *forger {
	random := rand.New(rand.NewPCG(seed, 0))
	return &forger{period, random, oneOf(random, 0.1, 0.3, 0.3, 0.6, 1)}
}

func oneOf[T any](random *rand.Rand, from ...T) T { return from[random.IntN(len(from))] }

func (f *forger) samples(caches []*sensors.Cache) (samples []sensors.Sample) {
	for _, cache := range caches {
		s := sensors.Sample{Kind: oneOf(f.random, sensors.Read, sensors.Read, sensors.Read, sensors.Read, sensors.Unreadable, sensors.Offline)}
		if s.Period = f.period - f.random.Int64N(oneOf[int64](f.random, 1, 5, 100)); s.Kind == sensors.Read {
			s.Value = f.quantity(cache.Take(f.period).Value)
		}
		samples = append(samples, s)
	}
	return samples
}

// forgeAll returns forged copies. Once in a while they are garbage, which right check words do not rule out.
func (f *forger) forgeAll(fields []reflect.Value) (forged []reflect.Value) {
	garbage := f.random.IntN(8) == 0
	for _, field := range fields {
		copied := clone(field)
		if forged = append(forged, copied); garbage {
			scramble(copied, f.random)
		} else {
			f.forge(copied)
		}
	}
	return forged
}

func (f *forger) forge(v reflect.Value) {
	switch {
	case v.Kind() == reflect.Pointer:
		f.forge(v.Elem())
		if roster, is := v.Interface().(*spares.Roster); is {
			roster.Correct()
		}
	case v.Kind() == reflect.Slice || v.Kind() == reflect.Array:
		for i := range v.Len() {
			f.forge(v.Index(i))
		}
	case v.Kind() == reflect.Struct && v.Type() != reflect.TypeFor[spares.Standing]():
		for _, field := range variables(v) {
			f.forge(field)
		}
	case f.random.Float64() >= f.share:
	case v.Kind() == reflect.Struct:
		v.Set(reflect.ValueOf(f.standing()))
	case v.CanFloat():
		v.SetFloat(f.word(v.Float()))
	case v.CanUint():
		v.SetUint(f.random.Uint64N(oneOf[uint64](f.random, 2, 3, 16))) // an incarnation, or a process
	default:
		scrambleScalar(v, f.random)
	}
}

func (f *forger) standing() spares.Standing {
	offence := func() spares.Offence { return spares.Offence(f.random.IntN(len(spares.Accusations{}))) }
	wait := f.random.IntN(controller.ProbationPeriods)
	if f.random.IntN(50) == 0 {
		wait = f.random.IntN(controller.LongestProbationPeriods + 1)
	}
	return spares.Standing{
		Out: oneOf(f.random, spares.None, offence()), Missing: f.random.IntN(4) == 0, Relapses: uint8(f.random.IntN(oneOf(f.random, 2, 2, 7))),
		Demerits: uint16(f.random.IntN(10000)), WaitPeriods: uint16(wait),
	}
}

// word returns a wrong number of the same sort as one of the control state: the number of a
// period, a small one that stands for a flag or a verdict, or a quantity. Zero may be any of them.
func (f *forger) word(old float64) float64 {
	const mostSmall = 8
	switch now := float64(f.period); {
	case old > now/2 || old == 0 && f.random.IntN(4) == 0:
		return now + float64(oneOf(f.random, -1, 0, 1, -f.random.IntN(10), -f.random.IntN(100), -f.random.IntN(5000), f.random.IntN(100)))
	case old >= 0 && old < mostSmall && old == math.Floor(old):
		return float64(f.random.IntN(oneOf(f.random, 2, mostSmall, mostSmall)))
	default:
		return f.quantity(old)
	}
}

func (f *forger) quantity(old float64) float64 {
	return shift(old, f.random.NormFloat64()*oneOf(f.random, 0.1, 1, 5))
}
