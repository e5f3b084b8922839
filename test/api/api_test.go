// Package api checks that programs written against a release still compile.
//
// Each file in testdata lists what one release exported, a fact on each line. All of
// those must still hold. To add a release, check it out and run
//
//	go test ./test/api -run Releases -write NAME
//
// The listing goes by what a caller can see. So a type may move behind an alias, while
// an internal type that is reachable from outside is held to its fields and methods.
package api

import (
	"flag"
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/ballast-control/ballast"

var write = flag.String("write", "", "write this checkout's API to testdata/`NAME`.txt")

func TestWhatEarlierReleasesExportedIsStillThere(t *testing.T) {
	packages := load(t)
	if *write != "" {
		if err := os.WriteFile(filepath.Join("testdata", *write+".txt"), []byte(strings.Join(list(packages, nil), "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	paths, _ := filepath.Glob("testdata/*.txt")
	if len(paths) == 0 {
		t.Fatal("found no release to compare with")
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, fact := range broken(strings.Split(strings.TrimSpace(string(text)), "\n"), packages) {
			t.Errorf("%s has this, and it no longer holds: %s", path, fact)
		}
	}
}

func TestTheCheckTellsABreakFromAnAddition(t *testing.T) {
	const released = `
		type Law interface{ Step(x float64) float64 }
		type Loop struct{ Name string; Report report }
		type report struct{ Periods int }
		func (Loop) Run(law Law) error { return nil }
		const Most = 3`
	facts := list(compile(t, released), nil)
	for _, c := range []struct {
		old, new string
		breaks   bool
	}{
		{"Name string;", "Name, Unit string;", false},
		{"law Law", "l Law", false},
		{"type Law interface", "type Law = Control\ntype Control interface", false},
		{"report", "outcome", false},
		{"Name string;", "Name string; tags []string;", true}, // no longer comparable
		{"Name", "Title", true},
		{"Periods int", "Periods int64", true},
		{"float64 }", "float64; Reset() }", true},
		{"(Loop)", "(*Loop)", true},
		{"law Law", "law Law, times int", true},
		{"= 3", "= 4", true},
	} {
		if lost := broken(facts, compile(t, strings.ReplaceAll(released, c.old, c.new))); (len(lost) > 0) != c.breaks {
			t.Errorf("%q in place of %q breaks %q", c.new, c.old, lost)
		}
	}
}

func compile(t *testing.T, source string) []*types.Package {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "p.go", "package p\n"+source, 0)
	if err != nil {
		t.Fatal(err)
	}
	p, err := new(types.Config).Check(module+"/p", files, []*ast.File{file}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return []*types.Package{p}
}

// load returns the packages that another module can import.
func load(t *testing.T) (public []*types.Package) {
	cmd := exec.Command("go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Name}} {{.Export}}", module+"/...")
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	var paths []string
	compiled := map[string]string{}
	for line := range strings.Lines(string(out)) {
		if f := strings.SplitN(strings.TrimSpace(line), " ", 3); len(f) == 3 {
			if compiled[f[0]] = f[2]; strings.HasPrefix(f[0], module) && f[1] != "main" && !strings.Contains(f[0], "/internal/") {
				paths = append(paths, f[0])
			}
		}
	}
	from := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })
	for _, path := range paths {
		p, err := from.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		public = append(public, p)
	}
	return public
}

func broken(released []string, packages []*types.Package) []string {
	now := list(packages, released)
	return slices.DeleteFunc(slices.Clone(released), func(fact string) bool { return slices.Contains(now, fact) })
}

// listing collects the facts about some packages.
type listing struct {
	facts []string
	// names holds what each type is called outside the module, and opened the others that have been listed.
	names  map[types.Type]string
	opened map[types.Type]bool
}

// list returns the facts in order. Of a type's several names, it goes by one that the release had.
func list(packages []*types.Package, released []string) []string {
	l := &listing{names: map[types.Type]string{}}
	objects := map[string]types.Object{}
	for _, p := range packages {
		for _, id := range slices.DeleteFunc(p.Scope().Names(), func(id string) bool { return !token.IsExported(id) }) {
			object, name := p.Scope().Lookup(id), p.Name()+"."+id
			objects[name] = object
			if _, isType := object.(*types.TypeName); isType {
				named := types.Unalias(object.Type())
				if l.names[named] == "" || !slices.Contains(released, l.names[named]+" type") && slices.Contains(released, name+" type") {
					l.names[named] = name
				}
			}
		}
	}
	for name, object := range objects {
		l.opened = map[types.Type]bool{}
		switch object := object.(type) {
		case *types.Const:
			l.add(name, "const", l.spell(object.Type()), "=", object.Val().ExactString())
		case *types.TypeName:
			l.add(name, "type")
			l.open(name, types.Unalias(object.Type()))
		case *types.Var:
			l.value(name, "var", object.Type())
		default:
			l.value(name, "func", object.Type())
		}
	}
	slices.Sort(l.facts)
	return slices.Compact(l.facts)
}

func (l *listing) add(words ...string) {
	l.facts = append(l.facts, strings.TrimSpace(strings.Join(words, " ")))
}

// value lists something that a caller can get hold of, and the nameless types that it leads to.
func (l *listing) value(path, kind string, of types.Type) {
	l.add(path, kind, l.spell(of))
	l.follow(path, of)
}

func (l *listing) follow(path string, to types.Type) {
	switch to := types.Unalias(to).(type) {
	case *types.Named:
		if l.spell(to) == "internal" && !l.opened[to] {
			l.opened[to] = true
			l.open(path, to)
		}
	case *types.Signature:
		for result := range to.Results().Variables() {
			l.follow(path+"()", result.Type())
		}
	case interface{ Elem() types.Type }:
		l.follow(path, to.Elem())
	}
}

// open lists a named type's fields and methods.
func (l *listing) open(path string, named types.Type) {
	if types.Comparable(named) {
		l.add(path, "is comparable")
	}
	if fields, isStruct := named.Underlying().(*types.Struct); isStruct {
		for i := range fields.NumFields() {
			if f := fields.Field(i); f.Exported() {
				l.value(path+"."+f.Name(), strings.TrimSpace("field "+fields.Tag(i)), f.Type())
			}
		}
	} else {
		l.add(path, "is", l.spell(named.Underlying()))
	}
	for _, set := range []struct {
		kind string
		of   types.Type
	}{{"method", named}, {"pointer method", types.NewPointer(named)}} {
		for method := range types.NewMethodSet(set.of).Methods() {
			if method.Obj().Exported() {
				l.value(path+"."+method.Obj().Name(), set.kind, method.Type())
			}
		}
	}
}

// spell writes a type without the names of parameters.
func (l *listing) spell(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		if name := l.names[t]; name != "" {
			return name
		} else if p := t.Obj().Pkg(); p != nil && strings.HasPrefix(p.Path(), module) {
			return "internal"
		}
	case *types.Pointer:
		return "*" + l.spell(t.Elem())
	case *types.Slice:
		return "[]" + l.spell(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), l.spell(t.Elem()))
	case *types.Map:
		return "map[" + l.spell(t.Key()) + "]" + l.spell(t.Elem())
	case *types.Tuple:
		var parts []string
		for v := range t.Variables() {
			parts = append(parts, l.spell(v.Type()))
		}
		return "(" + strings.Join(parts, ", ") + ")"
	case *types.Signature:
		return l.spell(t.Params()) + map[bool]string{true: "..."}[t.Variadic()] + " " + l.spell(t.Results())
	case *types.Interface: // on one line, since a new method breaks those who implement it
		var parts []string
		for method := range t.Methods() {
			parts = append(parts, method.Name()+l.spell(method.Type()))
		}
		return "interface{" + strings.Join(parts, "; ") + "}"
	}
	return types.Unalias(t).String()
}
