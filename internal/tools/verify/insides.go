package verify

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/ballast-control/ballast/stabilize"
)

// insides reaches the private variables of a real Agreement, to corrupt them and
// to read the inner votes. It goes by reflection, so that stabilize needs no
// door for it, and panics at a field that it does not know, so that a new one
// cannot go unexplored.
type insides struct {
	*stabilize.Agreement
	generals []progressFields
	copies   [][]uint32
	list     *[]string
	codes    reflect.Value
}

type progressFields struct {
	decision            *uint32
	decided             *bool
	finished, published *int64
}

func newInsides(slots, tolerate int) *insides {
	in := &insides{Agreement: stabilize.New(slots, tolerate)}
	top := fields(reflect.ValueOf(in.Agreement).Elem(), "generals", "copies", "values")
	for general := range top[0].Len() {
		f := fields(top[0].Index(general), "decision", "decided", "finished", "published")
		in.generals = append(in.generals, progressFields{pointer[uint32](f[0]), pointer[bool](f[1]), pointer[int64](f[2]), pointer[int64](f[3])})
	}
	for round := range top[1].Len() {
		copies := top[1].Index(round)
		first := reflect.ValueOf(pointer[uint32](copies.Index(0)))
		in.copies = append(in.copies, reflect.SliceAt(first.Type().Elem(), first.UnsafePointer(), copies.Len()).Interface().([]uint32))
	}
	table := fields(top[2], "list", "codes")
	in.list, in.codes = pointer[[]string](table[0]), table[1]
	return in
}

// fields returns a struct's variables, which must be just those named.
func fields(v reflect.Value, names ...string) (values []reflect.Value) {
	var found []string
	for i := range v.NumField() {
		if field := v.Type().Field(i); field.Tag.Get("state") != "fixed" {
			found = append(found, field.Name)
			values = append(values, reflect.NewAt(field.Type, v.Field(i).Addr().UnsafePointer()).Elem())
		}
	}
	if !slices.Equal(found, names) {
		panic(fmt.Sprintf("%v has the variables %v, and internal/tools/verify/insides.go knows %v", v.Type(), found, names))
	}
	return values
}

func pointer[T any](v reflect.Value) *T {
	return v.Addr().Convert(reflect.TypeFor[*T]()).Interface().(*T)
}

// setTable replaces the value table with a list, and with an index that gives
// one code to all of its values.
func (in *insides) setTable(list []string, code uint32) {
	*in.list = append((*in.list)[:0], list...)
	if in.codes.IsNil() {
		in.codes.Set(reflect.MakeMap(in.codes.Type()))
	}
	in.codes.Clear()
	for _, value := range list {
		in.codes.SetMapIndex(reflect.ValueOf(value), reflect.ValueOf(code).Convert(in.codes.Type().Elem()))
	}
}
