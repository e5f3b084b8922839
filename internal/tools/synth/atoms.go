package synth

import (
	"context"
	"fmt"
	"math/bits"
	"slices"

	"github.com/ballast-control/ballast/internal/tools/synth/guarded"
)

// What the parts of a condition cost a reader.
const (
	termCost     = 2
	valueCost    = 4
	relationCost = 5
	countCost    = 9
)

// An atom is one comparison.
type atom struct {
	text  string
	cost  int
	holds stateSet
}

// atomBuilder lists the atoms: a variable against a value, a variable against another,
// and how many of an array's elements equal either.
type atomBuilder struct {
	ctx    context.Context
	model  *guarded.Model
	states []guarded.State
	atoms  []atom
	// columns holds, for each variable and state, the place of the value in its domain.
	columns map[int][]uint8
}

// newAtomTable prepares for conditions on some states, any two of which must differ in
// one of the variables.
func newAtomTable(ctx context.Context, m *guarded.Model, variables []int, states []guarded.State) *atomTable {
	b := atomBuilder{ctx: ctx, model: m, states: states, columns: map[int][]uint8{}}
	for _, i := range variables {
		column := make([]uint8, len(b.states))
		for row, s := range b.states {
			column[row] = uint8(b.model.Variables[i].Place(s))
		}
		b.columns[i] = column
	}
	for place, i := range variables {
		b.values(i)
		for _, j := range variables[place+1:] {
			b.relations(i, j)
		}
	}
	for _, array := range b.model.Arrays {
		if len(array.Elements) > 2 && !slices.ContainsFunc(array.Elements, func(i int) bool { return b.columns[i] == nil }) {
			b.counts(array, variables)
		}
	}
	return &atomTable{size: len(states), atoms: b.atoms}
}

// add takes in an atom and its negation, unless it tells no states apart.
func (b *atomBuilder) add(text, negation string, cost int, holds func(row int) bool) {
	if b.ctx.Err() != nil {
		return
	}
	yes, no := newStateSet(len(b.states), nil), newStateSet(len(b.states), nil)
	for row := range b.states {
		if holds(row) {
			yes.add(row)
		} else {
			no.add(row)
		}
	}
	if yes.count() > 0 && no.count() > 0 {
		b.atoms = append(b.atoms, atom{text, cost, yes}, atom{negation, cost, no})
	}
}

// equals writes that something with the domain of v has a value, and that it has not.
func (b *atomBuilder) equals(name string, v *guarded.Variable, value guarded.Value) (text, negation string) {
	switch {
	case v.Boolean() && value == 0:
		return "not " + name, name
	case v.Boolean():
		return name, "not " + name
	case len(v.Domain) == 2:
		return name + " = " + b.model.Format(v, value), name + " = " + b.model.Format(v, v.Domain[0]+v.Domain[1]-value)
	}
	return name + " = " + b.model.Format(v, value), name + " != " + b.model.Format(v, value)
}

func (b *atomBuilder) values(i int) {
	v, column := &b.model.Variables[i], b.columns[i]
	for place, value := range v.Domain {
		if len(v.Domain) > 2 || place == 1 {
			text, negation := b.equals(v.Name, v, value)
			b.add(text, negation, valueCost, func(row int) bool { return int(column[row]) == place })
		}
		if v.Numeric() && len(v.Domain) > 3 {
			b.add(fmt.Sprint(v.Name, " >= ", value), fmt.Sprint(v.Name, " < ", value), valueCost, func(row int) bool { return v.Domain[column[row]] >= value })
		}
	}
}

// comparable says whether comparing two variables would make sense to a reader. Two truth
// values are left to values, since "running = tripped" is short but no help.
func (b *atomBuilder) comparable(i, j int) bool {
	x, y := &b.model.Variables[i], &b.model.Variables[j]
	return !x.Boolean() && !y.Boolean() && slices.ContainsFunc(x.Domain, func(value guarded.Value) bool { return slices.Contains(y.Domain, value) })
}

func (b *atomBuilder) reader(i int) func(row int) guarded.Value {
	domain, column := b.model.Variables[i].Domain, b.columns[i]
	return func(row int) guarded.Value { return domain[column[row]] }
}

func (b *atomBuilder) relations(i, j int) {
	if !b.comparable(i, j) {
		return
	}
	x, y, first, second := &b.model.Variables[i], &b.model.Variables[j], b.reader(i), b.reader(j)
	b.add(x.Name+" = "+y.Name, x.Name+" != "+y.Name, relationCost, func(row int) bool { return first(row) == second(row) })
	if x.Numeric() && y.Numeric() && min(len(x.Domain), len(y.Domain)) > 2 {
		b.add(x.Name+" < "+y.Name, x.Name+" >= "+y.Name, relationCost, func(row int) bool { return first(row) < second(row) })
		b.add(x.Name+" > "+y.Name, x.Name+" <= "+y.Name, relationCost, func(row int) bool { return first(row) > second(row) })
	}
}

func (b *atomBuilder) counts(array guarded.Array, variables []int) {
	v, element := &b.model.Variables[array.Elements[0]], array.Name+"["+b.model.UnusedName()+"]"
	for _, value := range v.Domain {
		if len(v.Domain) > 2 || value == v.Domain[len(v.Domain)-1] {
			text, _ := b.equals(element, v, value)
			b.thresholds(array, text, func(int) guarded.Value { return value })
		}
	}
	for _, i := range variables {
		if b.comparable(array.Elements[0], i) {
			b.thresholds(array, element+" = "+b.model.Variables[i].Name, b.reader(i))
		}
	}
}

func (b *atomBuilder) thresholds(array guarded.Array, test string, wanted func(row int) guarded.Value) {
	totals := make([]int16, len(b.states))
	for _, i := range array.Elements {
		element := b.reader(i)
		for row := range totals {
			if element(row) == wanted(row) {
				totals[row]++
			}
		}
	}
	count := fmt.Sprintf("(count %s in %s: %s)", b.model.UnusedName(), array.Over, test)
	for n := range int16(len(array.Elements) + 1) {
		atMost := fmt.Sprint(count, " <= ", n)
		if n == 0 {
			atMost = count + " = 0"
		}
		b.add(fmt.Sprint(count, " >= ", n+1), atMost, countCost, func(row int) bool { return totals[row] > n })
		b.add(fmt.Sprint(count, " = ", n), fmt.Sprint(count, " != ", n), countCost+1, func(row int) bool { return totals[row] == n })
	}
}

// stateSet is a set of a table's states. Sets that meet in an operation have one length.
type stateSet []uint64

func newStateSet(size int, members []int) stateSet {
	b := make(stateSet, (size+63)/64)
	for _, i := range members {
		b.add(i)
	}
	return b
}

func (b stateSet) add(i int)      { b[i/64] |= 1 << (i % 64) }
func (b stateSet) has(i int) bool { return b[i/64]&(1<<(i%64)) != 0 }
func (b stateSet) count() int     { return b.shared(b) }

func (b stateSet) shared(other stateSet) (count int) {
	for i, word := range b {
		count += bits.OnesCount64(word & other[i])
	}
	return count
}

func (b stateSet) meets(other stateSet) bool {
	for i, word := range b {
		if word&other[i] != 0 {
			return true
		}
	}
	return false
}

func (b stateSet) keep(other stateSet) {
	for i := range b {
		b[i] &= other[i]
	}
}

func (b stateSet) remove(other stateSet) {
	for i := range b {
		b[i] &^= other[i]
	}
}

func (b stateSet) list() (members []int) {
	for i, word := range b {
		for ; word != 0; word &= word - 1 {
			members = append(members, 64*i+bits.TrailingZeros64(word))
		}
	}
	return members
}
