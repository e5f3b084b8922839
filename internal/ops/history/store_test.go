package history

import (
	"bytes"
	"encoding/json"
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.etcd.io/bbolt"

	"github.com/ballast-control/ballast/internal/ops/status"
)

var (
	start   = time.Date(2027, time.March, 1, 8, 0, 0, 0, time.UTC)
	sources = []Source{
		{Name: groupSource, Columns: []string{"spread"}, Units: []string{"%"}},
		{Name: "oven", Columns: []string{"value", "sensor:t1"}, Units: []string{"°C", ""}},
		{Name: "oven2", Columns: []string{"value"}, Units: []string{""}},
	}
)

func at(seconds int) time.Time { return start.Add(time.Duration(seconds) * time.Second) }

func during(from, to int) Range { return Range{at(from), at(to)} }

func open(t *testing.T, path string, with []Source) *Store {
	s := New(with, Options{Path: path, Retention: 24 * time.Hour, Detail: time.Hour})
	t.Cleanup(func() { _ = s.Close() })
	s.Sync(start)
	return s
}

func newPath(t testing.TB) string { return filepath.Join(t.TempDir(), "history.db") }

// fill adds a sample each second, whose oven value is that second and whose sensor
// is missing at odd ones, and an event each minute. It syncs every 5 minutes.
func fill(s *Store, from, to int) {
	for second := from; second < to; second++ {
		sensor := []float32{-0.5, missing}[second%2]
		s.Add(Sample{Time: at(second), Values: [][]float32{{0}, {float32(second), sensor}, {-1}}})
		if second%60 == 0 {
			s.AddEvents(status.Event{Time: at(second), Period: int64(second), Code: "cut", Subject: "r3", Severity: status.Warning, Text: "r3 is cut off"})
		}
		if second%300 == 299 {
			s.Sync(at(second))
		}
	}
}

func shut(t *testing.T, s *Store) {
	t.Helper()
	if s.Sync(start); s.Trouble() != "" || s.Close() != nil {
		t.Fatalf("cannot save: %s", s.Trouble())
	}
}

func periods(s *Store, r Range) (periods []int64) {
	for event := range s.Events(r) {
		periods = append(periods, event.Period)
	}
	return periods
}

func csvOf(t *testing.T, s *Store, source int, r Range) string {
	t.Helper()
	var out strings.Builder
	if err := s.WriteCSV(&out, source, r); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func write(t *testing.T, path string, content []byte) {
	t.Helper()
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestFileAndMemoryJoinAcrossARestart(t *testing.T) {
	path := newPath(t)
	s := open(t, path, sources)
	fill(s, 0, 125)
	shut(t, s)
	s = open(t, path, sources)
	fill(s, 125, 400) // the last 100 are only in memory
	values := s.Table(1, during(0, 400), 1000).Columns[0].Mean
	for second := range 400 {
		if len(values) != 400 || values[second] != float32(second) {
			t.Fatalf("want each second once, and got %v", values)
		}
	}
	if got := periods(s, during(60, 361)); !slices.Equal(got, []int64{360, 300, 240, 180, 120, 60}) {
		t.Errorf("got the events of %v", got)
	}
	if day := s.Table(1, during(0, 86400), 100).Columns[0]; slices.Min(day.Min) != 0 || slices.Max(day.Max) != 399 {
		t.Errorf("the summary that the restart cut in two has lost a part: %+v", day)
	}
}

func TestEveryTierKeepsTheExtremes(t *testing.T) {
	s := open(t, newPath(t), sources)
	fill(s, 0, 1000)
	s.Add(Sample{Time: at(1000), Values: [][]float32{{0}, {-9000, 77}, {-1}}})
	fill(s, 1001, 3000)
	for points, coarsest := range map[int]int64{1000: 0, 100: 10_000, 5: 300_000} {
		table := s.Table(1, during(0, 3000), points)
		value := table.Columns[0]
		if table.CoarsestMillis != coarsest || len(table.Times) > points+1 || slices.Min(value.Min) != -9000 || slices.Max(value.Max) != 2999 {
			t.Errorf("%d points: got %d from rows of %d ms, from %v to %v", points, len(table.Times), table.CoarsestMillis, slices.Min(value.Min), slices.Max(value.Max))
		}
		if mean := table.Columns[1].Mean[0]; mean != -0.5 {
			t.Errorf("%d points: missing readings count towards the mean, which is %v", points, mean)
		}
	}
}

func TestRetention(t *testing.T) {
	s := New(sources, Options{Path: newPath(t), Retention: 20 * time.Minute, Detail: 5 * time.Minute})
	defer func() { _ = s.Close() }()
	fill(s, 0, 3600)
	table := s.Table(1, during(0, 3600), 10_000)
	if summaries, samples := 900/10, 300; len(table.Times) != summaries+samples || table.Times[0] != at(2400).UnixMilli() || table.Columns[0].Mean[0] != 2404.5 {
		t.Errorf("want %d summaries from second 2400, then %d samples; got %d points from %v", summaries, samples, len(table.Times), table.Columns[0].Mean[0])
	}
	if got := periods(s, during(0, 3600)); len(got) != 20 {
		t.Errorf("got the events of %v", got)
	}
	size := len(read(t, s.options.Path))
	fill(s, 3600, 10*3600)
	if grown := len(read(t, s.options.Path)); grown > 2*size {
		t.Errorf("the file grew from %d to %d bytes", size, grown)
	}
	shut(t, s)
	if trouble := open(t, s.options.Path, sources).Trouble(); trouble != "" {
		t.Errorf("a file with many reused pages does not open: %s", trouble)
	}
}

func TestNoRetentionMeansNoFile(t *testing.T) {
	s := New(sources, Options{Path: newPath(t)})
	fill(s, 0, 2*keptSamples)
	_, err := os.Stat(s.options.Path)
	if got := len(s.Table(1, during(0, 2*keptSamples), 10_000).Times); !os.IsNotExist(err) || got != keptSamples || s.Trouble() != "" {
		t.Errorf("got %d samples, the trouble %q, and of the file: %v", got, s.Trouble(), err)
	}
}

func TestLongReadsGoInBatches(t *testing.T) {
	const count = 2*batchSize + 100
	s := New(sources, Options{Path: newPath(t), Retention: 24 * time.Hour, Detail: 24 * time.Hour})
	defer func() { _ = s.Close() }()
	fill(s, 0, count)
	for i := range count {
		if s.AddEvents(status.Event{Time: at(count + 1), Period: int64(i)}); i%1000 == 0 {
			s.Sync(start)
		}
	}
	events := periods(s, during(count, count+2))
	slices.Reverse(events)
	if rows := strings.Count(csvOf(t, s, 2, during(0, count)), "\n") - 1; rows != count || len(slices.Compact(events)) != count || !slices.IsSorted(events) {
		t.Errorf("got %d rows and %d events, want %d of each in order", rows, len(events), count)
	}
}

func TestColumnsAreFoundByName(t *testing.T) {
	path := newPath(t)
	s := open(t, path, sources)
	fill(s, 0, 3)
	shut(t, s)
	s = open(t, path, []Source{{Name: "oven", Columns: []string{"sensor:new", "value"}, Units: []string{"", "K"}}})
	if got, want := csvOf(t, s, 0, during(2, 3)), "time,sensor:new,value (K)\n2027-03-01T08:00:02.000Z,,2\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

var update = flag.Bool("update", false, "write the sample of a new format version")

// The sample is never written again: later builds have to read it as it is.
func TestStoredSampleOfVersion1(t *testing.T) {
	sample := filepath.Join("testdata", "version1.db")
	if _, err := os.Stat(sample); *update && err != nil {
		s := open(t, sample, sources)
		fill(s, 0, 61)
		shut(t, s)
	}
	path := newPath(t)
	write(t, path, read(t, sample))
	s := open(t, path, sources)
	if got, want := csvOf(t, s, 1, during(1, 3)), "time,value (°C),sensor:t1\n2027-03-01T08:00:01.000Z,1,\n2027-03-01T08:00:02.000Z,2,-0.5\n"; got != want {
		t.Errorf("got %q, want %q; %s", got, want, s.Trouble())
	}
	for span, want := range map[int]string{20: `"mean":[4.5,14.5],"min":[0,10],"max":[9,19]`, 600: `"mean":[30],"min":[0],"max":[60]`} {
		if got, _ := json.Marshal(s.Table(1, during(0, span), 2).Columns[0]); !strings.Contains(string(got), want) {
			t.Errorf("%d s: got %s, want %s", span, got, want)
		}
	}
	want := status.Event{Time: at(60), Period: 60, Code: "cut", Subject: "r3", Severity: status.Warning, Text: "r3 is cut off"}
	if got := slices.Collect(s.Events(during(1, 99))); len(got) != 1 || got[0] != want {
		t.Errorf("got the events %v", got)
	}
}

func setVersion(t *testing.T, path, version string) {
	db, err := bbolt.Open(path, 0o600, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = db.Close() }()
	if err := db.Update(func(tx *bbolt.Tx) error { return tx.Bucket(metaBucket).Put(versionKey, []byte(version)) }); err != nil {
		t.Fatal(err)
	}
}

func TestAnUnusableFileIsLeftAlone(t *testing.T) {
	for name, c := range map[string]struct {
		spoil   func(t *testing.T, path string)
		trouble string
	}{
		"text":      {func(t *testing.T, path string) { write(t, path, []byte("notes")) }, "is damaged"},
		"zeros":     {func(t *testing.T, path string) { write(t, path, make([]byte, 1<<16)) }, "is damaged"},
		"cut short": {func(t *testing.T, path string) { write(t, path, read(t, path)[:4*os.Getpagesize()]) }, "is damaged"},
		"pages lost": {func(t *testing.T, path string) {
			content := read(t, path)
			clear(content[2*os.Getpagesize():])
			write(t, path, content)
		}, "is damaged"},
		"foreign": {func(t *testing.T, path string) { setVersion(t, path, "") }, "no format version"},
		"newer":   {func(t *testing.T, path string) { setVersion(t, path, "2") }, "has format version 2, and this build reads version 1"},
	} {
		t.Run(name, func(t *testing.T) {
			path := newPath(t)
			s := open(t, path, sources)
			fill(s, 0, 900)
			shut(t, s)
			c.spoil(t, path)
			before := read(t, path)
			s = open(t, path, sources)
			fill(s, 900, 1200)
			if !strings.Contains(s.Trouble(), c.trouble) || !strings.Contains(s.Trouble(), path) || !bytes.Equal(before, read(t, path)) {
				t.Errorf("want the file unchanged and %q, and got %q", c.trouble, s.Trouble())
			}
			if got := len(s.Table(1, during(0, 1200), 10_000).Times); got != 300 {
				t.Errorf("the memory serves %d samples, want 300", got)
			}
			if err := os.Rename(path, path+".old"); err != nil {
				t.Fatal(err)
			}
			shut(t, s)
			if got := len(open(t, path, sources).Table(1, during(0, 1200), 10_000).Times); got != 300 {
				t.Errorf("with the file moved away, a new one has %d samples, want 300", got)
			}
		})
	}
}

func TestALockedOrUnwritableFileIsTriedAgain(t *testing.T) {
	locked, blocked := newPath(t), newPath(t)
	locker := open(t, locked, sources)
	// A file where the folder should be stops root too, as permissions would not.
	write(t, blocked, nil)
	for path, c := range map[string]struct {
		trouble string
		fix     func() error
	}{
		locked:                      {"another process has it open", locker.Close},
		filepath.Join(blocked, "h"): {"cannot be written", func() error { return os.Remove(blocked) }},
	} {
		s := open(t, path, sources)
		if fill(s, 0, 300); !strings.Contains(s.Trouble(), c.trouble) {
			t.Errorf("got %q, want %q", s.Trouble(), c.trouble)
		}
		if err := c.fix(); err != nil {
			t.Fatal(err)
		}
		shut(t, s)
		if got := periods(open(t, path, sources), during(0, 300)); len(got) != 5 {
			t.Errorf("%s: saved the events of %v", c.trouble, got)
		}
	}
}

func TestAPageThatIsItsOwnChildIsNoticed(t *testing.T) {
	path := newPath(t)
	s := open(t, path, sources)
	fill(s, 0, 3000)
	shut(t, s)
	content := read(t, path)
	for page := range slices.Chunk(content, os.Getpagesize()) {
		if native.Uint16(page[8:]) == branchPage {
			copy(page[headerSize+8:], page[:8])
		}
	}
	write(t, path, content)
	if trouble := open(t, path, sources).Trouble(); !strings.Contains(trouble, "used twice") {
		t.Errorf("got %q", trouble)
	}
}

func TestFlippedBitsGiveNoCrashAndNoWrongValue(t *testing.T) {
	path := newPath(t)
	s := open(t, path, sources)
	fill(s, 0, 3000)
	shut(t, s)
	good, noticed := read(t, path), 0
	seeds := uint64(200)
	if testing.Short() {
		seeds = 20
	}
	for seed := range seeds {
		random, content, path := rand.New(rand.NewPCG(seed, 0)), slices.Clone(good), newPath(t)
		// Every other file is hit where the pages point to each other.
		page := os.Getpagesize()
		for range 4 {
			content[random.IntN(len(content)/page)*page+random.IntN([]int{page, 64}[seed%2])] ^= 1 << random.IntN(8)
		}
		write(t, path, content)
		s := open(t, path, sources)
		for _, value := range s.Table(1, during(0, 3000), 10_000).Columns[0].Max {
			if value < 0 || value >= 3000 || value != float32(int(value)) {
				t.Fatalf("seed %d: read %v, which was never written", seed, value)
			}
		}
		if fill(s, 3000, 3300); s.Trouble() != "" {
			noticed++
		}
	}
	if noticed == 0 {
		t.Error("no damage was ever noticed")
	}
}

func TestCSVCellsAreNoFormulas(t *testing.T) {
	for cell, want := range map[string]string{
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@x": "'@x", " =x": " '=x", "\t=x": "\t'=x", "a;=x": "a;'=x", "a\n@x": "a\n'@x",
		`a;"=x`: `a;"'=x`, "r1-s1 = down": "r1-s1 = down",
	} {
		if got := asText(cell); got != want {
			t.Errorf("%q became %q, want %q", cell, got, want)
		}
	}
	s, out := New(sources, Options{}), strings.Builder{}
	s.AddEvents(status.Event{Time: start, Subject: "@a", Text: `=HYPERLINK("x","y")`})
	if err := s.WriteEventsCSV(&out, during(0, 1)); err != nil || !strings.HasSuffix(out.String(), `,'@a,"'=HYPERLINK(""x"",""y"")"`+"\n") {
		t.Errorf("got %q, %v", out.String(), err)
	}
}

func TestAWildReadingStaysJSON(t *testing.T) {
	huge := math.MaxFloat64
	table := NewTable(Source{Columns: []string{"setpoint", "value"}, Units: []string{"", ""}}, 0)
	sample := NewSample(status.Status{Time: start, Loops: []status.Loop{{Value: &huge}}}, nil, nil)
	sample.Values[1] = sample.Values[1][:2]
	table.Add(sample, 1)
	if text, err := json.Marshal(table); err != nil || !strings.Contains(string(text), `"mean":[null]`) || !strings.Contains(string(text), `"mean":[3.4028235e+38]`) {
		t.Errorf("got %s, %v", text, err)
	}
}
