package controller

import (
	"fmt"
	"reflect"
	"testing"
)

// variable is a place in memory. A struct and its first field share an address, but not a type.
type variable struct {
	address uintptr
	of      reflect.Type
}

// walk visits every scalar that can be reached from a value, through fields tagged as fixed or not.
func walk(v reflect.Value, path string, fixedToo bool, seen map[variable]bool, visit func(at variable, path string, v reflect.Value)) {
	var at variable
	if v.CanAddr() {
		if at = (variable{v.UnsafeAddr(), v.Type()}); seen[at] {
			return
		}
		seen[at] = true
	}
	switch v.Kind() {
	case reflect.Pointer, reflect.Interface:
		if !v.IsNil() {
			walk(v.Elem(), path, fixedToo, seen, visit)
		}
	case reflect.Struct:
		for i := range v.NumField() {
			if field := v.Type().Field(i); fixedToo || field.Tag.Get("state") != "fixed" {
				walk(v.Field(i), path+"."+field.Name, fixedToo, seen, visit)
			}
		}
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			walk(v.Index(i), fmt.Sprintf("%s[%d]", path, i), fixedToo, seen, visit)
		}
	default:
		visit(at, path, v)
	}
}

// beyondCorruption returns the variables that the corrupt fault does not reach, by their paths.
func beyondCorruption(r *Replica) map[string]string {
	reached, values := map[variable]bool{}, map[string]string{}
	walk(reflect.ValueOf(r), "", false, reached, func(variable, string, reflect.Value) {})
	walk(reflect.ValueOf(r), "", true, map[variable]bool{}, func(at variable, path string, v reflect.Value) {
		if !reached[at] {
			values[path] = fmt.Sprint(v)
		}
	})
	return values
}

// The parts of a replica borrow from each other through fields that are tagged as fixed.
// One that nobody owned would never be corrupted, and so never be shown to stabilize.
func TestWhatACorruptionCannotReachNeverChanges(t *testing.T) {
	for _, model := range []string{"byzantine", "signed"} {
		b := newBenchOf(t, model, [][]string{{"r1", "r1-s1"}, {"r2"}, {"r3"}, {"r4"}}, oven(gains(2, 10, 0)))
		before := beyondCorruption(b.replicas[2])
		b.run(30)
		b.stop(0)
		b.run(10)
		after := beyondCorruption(b.replicas[2])
		for path, value := range after {
			if before[path] != value {
				t.Errorf("%s: Replica%s went from %s to %s", model, path, before[path], value)
			}
		}
		if len(after) == 0 {
			t.Error("it found no configuration either")
		}
	}
}
