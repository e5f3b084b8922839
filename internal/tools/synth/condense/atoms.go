package condense

import (
	"context"
	"fmt"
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
	holds bits
}

// builder lists the atoms: a variable against a value, a variable against another,
// and how many of an array's elements equal either.
type builder struct {
	ctx    context.Context
	model  *guarded.Model
	states []guarded.State
	table  *Table
	// columns holds, for each variable and state, the place of the value in its domain.
	columns map[int][]uint8
}

func (b *builder) build(variables []int) {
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
}

// add takes in an atom and its negation, unless it tells no states apart.
func (b *builder) add(text, negation string, cost int, holds func(row int) bool) {
	if b.ctx.Err() != nil {
		return
	}
	yes, no := newBits(len(b.states), nil), newBits(len(b.states), nil)
	for row := range b.states {
		if holds(row) {
			yes.add(row)
		} else {
			no.add(row)
		}
	}
	if yes.count() > 0 && no.count() > 0 {
		b.table.atoms = append(b.table.atoms, atom{text, cost, yes}, atom{negation, cost, no})
	}
}

// equals writes that something with the domain of v has a value, and that it has not.
func (b *builder) equals(name string, v *guarded.Variable, value guarded.Value) (text, negation string) {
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

func (b *builder) values(i int) {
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
func (b *builder) comparable(i, j int) bool {
	x, y := &b.model.Variables[i], &b.model.Variables[j]
	return !x.Boolean() && !y.Boolean() && slices.ContainsFunc(x.Domain, func(value guarded.Value) bool { return slices.Contains(y.Domain, value) })
}

func (b *builder) reader(i int) func(row int) guarded.Value {
	domain, column := b.model.Variables[i].Domain, b.columns[i]
	return func(row int) guarded.Value { return domain[column[row]] }
}

func (b *builder) relations(i, j int) {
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

func (b *builder) counts(array guarded.Array, variables []int) {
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

func (b *builder) thresholds(array guarded.Array, test string, wanted func(row int) guarded.Value) {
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
