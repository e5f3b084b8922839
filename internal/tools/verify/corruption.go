package verify

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/ballast-control/ballast/stabilize"
)

// whiteBox reaches the private variables of a real Agreement, to corrupt them and
// to read the inner votes. It goes by reflection, so that stabilize exports
// nothing for it, and panics at a field that it does not know, so that a new one
// cannot go unexplored.
type whiteBox struct {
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

func newWhiteBox(slots, tolerate int) *whiteBox {
	in := &whiteBox{Agreement: stabilize.New(slots, tolerate)}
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
		panic(fmt.Sprintf("%v has the variables %v, and internal/tools/verify/corruption.go knows %v", v.Type(), found, names))
	}
	return values
}

func pointer[T any](v reflect.Value) *T {
	return v.Addr().Convert(reflect.TypeFor[*T]()).Interface().(*T)
}

// setTable replaces the value table with a list, and with an index that gives
// one code to all of its values.
func (in *whiteBox) setTable(list []string, code uint32) {
	*in.list = append((*in.list)[:0], list...)
	if in.codes.IsNil() {
		in.codes.Set(reflect.MakeMap(in.codes.Type()))
	}
	in.codes.Clear()
	for _, value := range list {
		in.codes.SetMapIndex(reflect.ValueOf(value), reflect.ValueOf(code).Convert(in.codes.Type().Elem()))
	}
}

const (
	// fourSlots is the group in which every state is explored, with one fault.
	fourSlots = 4
	// firstPeriod is the period that follows the corruption.
	firstPeriod = 1000
)

// The code compares sequence numbers only with the period, with each other, and
// with those plus or minus one. The legal one is first.
var (
	nearSequences = []int64{firstPeriod - 1, firstPeriod - 2, firstPeriod, firstPeriod + 1, math.MaxInt64}
	farSequences  = append([]int64{firstPeriod - 1, firstPeriod - 3, math.MinInt64}, nearSequences[1:]...)
)

// junkCodes holds one code of each kind: an error, a reported one, an entry of the
// value table, and one past its end.
var junkCodes = []uint32{0, 1, stabilize.FirstValue, math.MaxUint32}

// staleTable holds values that will be sent, so that a wrong code for them would show.
var staleTable = []string{"stale", "A", "B", "X"}

// memory is the state of one process between periods.
type memory struct {
	generals [fourSlots]progress
	// junk fills every decision and copy. Unless it is 0, the value table is stale too.
	junk uint32
}

// progress is how far a process has got with one general's agreement.
type progress struct {
	decided             bool
	finished, published int64
}

var (
	legalProgress = progress{finished: firstPeriod - 1, published: firstPeriod - 1}
	legalMemory   = memory{generals: [fourSlots]progress{legalProgress, legalProgress, legalProgress, legalProgress}}
)

func (in *whiteBox) load(m memory) {
	in.loadProgress(m)
	for _, copies := range in.copies {
		for i := range copies {
			copies[i] = m.junk
		}
	}
	if m.junk == 0 {
		in.setTable(nil, 0)
	} else {
		in.setTable(staleTable, m.junk)
	}
}

func (in *whiteBox) loadProgress(m memory) {
	for general, f := range in.generals {
		s := m.generals[general]
		*f.decision, *f.decided, *f.finished, *f.published = m.junk, s.decided, s.finished, s.published
	}
}

// snapshot is a process's variables, with the value table by its size.
type snapshot struct {
	generals         [fourSlots]progress
	decisions, heard [fourSlots]uint32
	relayed          [fourSlots * (fourSlots - 1)]uint32
	listed, indexed  int
}

func (in *whiteBox) snapshot() (s snapshot) {
	for general, f := range in.generals {
		s.generals[general], s.decisions[general] = progress{*f.decided, *f.finished, *f.published}, *f.decision
	}
	copy(s.heard[:], in.copies[0])
	copy(s.relayed[:], in.copies[1])
	s.listed, s.indexed = len(*in.list), in.codes.Len()
	return s
}

// corruptions runs the correctors on every memory in which the given number of
// generals have any progress. It returns one memory for each state that they
// leave, since from there on the others would run just as that one does.
func (p *periods) corruptions(sequences []int64, generals int) (distinct []memory, count int64) {
	var options []progress
	for a := range adversaries {
		options = append(options, progress{a.Choose(2) == 1, pick(a, sequences), pick(a, sequences)})
	}
	seen := map[snapshot]bool{}
	for _, junk := range junkCodes {
		m, last := legalMemory, snapshot{}
		m.junk = junk
		p.process.load(m)
		loaded := p.process.snapshot()
		for a := range p.search.Adversaries() {
			corrupted := a.Subset(fourSlots, generals)
			for general := range m.generals {
				if m.generals[general] = legalProgress; corrupted>>general&1 != 0 {
					m.generals[general] = pick(a, options)
				}
			}
			p.process.loadProgress(m)
			p.correct(p.process.Agreement, firstPeriod)
			if count++; p.process.snapshot() == last {
				continue
			}
			if last = p.process.snapshot(); !seen[last] {
				seen[last], distinct = true, append(distinct, m)
			}
			// Only a corrector that touches more than the progress makes the rest worth loading again.
			if last.heard != loaded.heard || last.relayed != loaded.relayed || last.listed != loaded.listed || last.indexed != loaded.indexed {
				p.process.load(m)
				last = snapshot{}
			}
		}
	}
	return distinct, count
}

func (m memory) String() string {
	var parts []string
	for general, s := range m.generals {
		if s != legalProgress {
			parts = append(parts, fmt.Sprintf("decided=%t, finished=%d, published=%d for the general %s", s.decided, s.finished, s.published, replica(general)))
		}
	}
	if m.junk != 0 {
		parts = append(parts, fmt.Sprintf("the code %d in every decision and copy, and a stale value table", m.junk))
	}
	if parts == nil {
		return "a legal state"
	}
	return strings.Join(parts, "; ")
}
