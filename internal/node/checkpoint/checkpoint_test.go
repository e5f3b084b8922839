package checkpoint

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/files"
)

// soon is shortly after the stored sample was written.
var soon = time.Date(2026, time.December, 18, 21, 10, 0, 0, time.UTC)

type fixture struct {
	Store
	group  *controller.Group
	sample []byte
}

func newFixture(t testing.TB, plant string) fixture {
	t.Helper()
	text := "{plant: " + plant + ", replicas: [{id: r1}, {id: r2}, {id: r3}, {id: r4}]}"
	c, err := config.Parse(filepath.Join(t.TempDir(), "b.yaml"), files.Text{Content: text}, nil)
	f := fixture{Store: Store{Config: c, Group: "9e2a825b6f219822", Process: "r1"}}
	if err == nil {
		f.group, err = controller.NewGroup(c.Group)
	}
	if err == nil {
		f.sample, err = os.ReadFile("testdata/v1.checkpoint")
	}
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func (f fixture) restore(t testing.TB, content []byte, now time.Time) ([]controller.Saved, int, error) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(f.Path()), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(f.Path(), content, 0o600); err != nil {
		t.Fatal(err)
	}
	replica := f.group.NewReplica(0)
	restored, err := f.Restore(now, replica)
	return replica.Save(f.group.PeriodAt(now)), restored, err
}

func TestVersion1OpensWholeAndIsWrittenAgainAlike(t *testing.T) {
	f := newFixture(t, "tank")
	saved, restored, err := f.restore(t, f.sample, soon)
	want := controller.Saved{Output: 2.943039333333333, Controlled: 17976280522, Running: true, Law: []float64{-0.13668066666666526, 0, 12.96014, 0}}
	if err != nil || restored != 2 || !reflect.DeepEqual(saved[0], want) || saved[1].Running {
		t.Fatalf("%+v, %d, %v", saved, restored, err)
	}
	if err := f.Save(time.Date(2026, time.December, 18, 21, 7, 32, 205384728, time.UTC), saved); err != nil {
		t.Fatal(err)
	}
	if written, _ := files.Read(f.Path(), maxFileSize); !bytes.Equal(written, f.sample) {
		t.Errorf("wrote %s", written)
	}
}

func TestWhatCannotBeUsedIsSetAsideWithItsReason(t *testing.T) {
	f := newFixture(t, "tank")
	foreign := f
	foreign.Group = "0"
	for i, c := range []struct {
		store   fixture
		content []byte
		now     time.Time
		words   string
	}{
		{f, nil, soon, "torn"},
		{f, f.sample[:200], soon, "torn"},
		{f, bytes.Replace(f.sample, []byte("2.94"), []byte("9.94"), 1), soon, "checksum"},
		{f, bytes.Replace(f.sample, []byte(" 1 "), []byte(" 2 "), 1), soon, "version 2"},
		{foreign, f.sample, soon, "foreign"},
		{f, f.sample, soon.Add(24 * time.Hour), "outdated"},
	} {
		saved, restored, err := c.store.restore(t, c.content, c.now)
		kept, keptErr := os.ReadFile(fmt.Sprint(f.Path(), ".set-aside-", i+1))
		if !strings.Contains(fmt.Sprint(err), c.words) || restored != 0 || saved[0].Output != 0 || keptErr != nil || !bytes.Equal(kept, c.content) {
			t.Errorf("want %q, got %v and %v", c.words, err, keptErr)
		}
	}
}

func TestOnlyLoopsThatStillExistAreRestored(t *testing.T) {
	f := newFixture(t, "heater")
	if _, restored, err := f.restore(t, f.sample, soon); restored != 0 || err != nil {
		t.Error(restored, err)
	}
}

func TestAClockThatIsBehindDoesNotMakeAnOldOutputLookRecent(t *testing.T) {
	f := newFixture(t, "tank")
	now := soon.AddDate(-1, 0, 0)
	if saved, _, err := f.restore(t, f.sample, now); err != nil || !saved[0].Running || saved[0].Controlled > f.group.PeriodAt(now.Add(-time.Minute)) {
		t.Error(saved, err)
	}
}

func FuzzCheckpoint(fuzz *testing.F) {
	f := newFixture(fuzz, "tank")
	_, body, _ := bytes.Cut(f.sample, []byte("\n"))
	fuzz.Add(f.sample)
	fuzz.Add(body)
	fuzz.Fuzz(func(t *testing.T, data []byte) {
		// The second has a right checksum, so that the fuzzer gets past it.
		for _, content := range [][]byte{data, append(fmt.Appendf(nil, "%s 1 %x\n", magic, sha256.Sum256(data)), data...)} {
			c, err := f.check(soon, content)
			replica := f.group.NewReplica(0)
			for i := 0; err == nil && i < min(len(c.Loops), 2); i++ {
				replica.Restore(i, f.saved(soon, i, c.Loops[i]))
			}
			replica.Advance(soon)
			for _, loop := range replica.View(f.group.PeriodAt(soon)).Loops {
				if math.IsNaN(loop.Output) || math.IsInf(loop.Output, 0) {
					t.Errorf("the output is %v", loop.Output)
				}
			}
		}
	})
}
