package checkpoint

import (
	"bytes"
	"crypto/sha256"
	"errors"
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
	"github.com/ballast-control/ballast/sensors"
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
	c, err := f.Load(now)
	restored := 0
	if c != nil {
		restored = replica.Restart(now, c)
	}
	return replica.Save(f.group.PeriodAt(now)), restored, err
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestVersion1OpensWholeAndIsWrittenAsVersion3(t *testing.T) {
	f := newFixture(t, "tank")
	saved, restored, err := f.restore(t, f.sample, soon)
	if err != nil || restored != 2 || !saved[0].Running || saved[1].Running || !saved[1].Manual {
		t.Fatalf("%+v, %d, %v", saved, restored, err)
	}
	old := must(f.Load(soon))
	want := controller.Saved{
		Output: 2.943039333333333, Controlled: 17976280522, Running: true, Law: []float64{-0.13668066666666526, 0, 12.96014, 0},
		Sensors: make([]sensors.Memory, 3),
	}
	if !reflect.DeepEqual(old.Loops[0], want) || !reflect.DeepEqual(saved[0].Law, want.Law) || old.Period != want.Controlled {
		t.Fatalf("%+v", old)
	}
	if err := f.Save(old); err != nil || !bytes.HasPrefix(must(os.ReadFile(f.Path())), []byte(magic+" 3 ")) || !reflect.DeepEqual(must(f.Load(soon)), old) {
		t.Errorf("%v; wrote %s", err, must(os.ReadFile(f.Path())))
	}
}

// everything uses each field of version 2.
func everything() *controller.Checkpoint {
	const period = 17976280522
	reading := func(value float64, age int64) sensors.Sample {
		return sensors.Sample{Kind: sensors.Read, Value: value, Period: period - age}
	}
	is := func(c sensors.Condition) sensors.Verdict {
		return sensors.Verdict{Condition: c, Against: 1, Since: period - 1}
	}
	return &controller.Checkpoint{Period: period, Active: 0b1111, Loops: []controller.Saved{{
		Output: 2.5, Controlled: period, Running: true, Law: []float64{-0.25, 0, 12.5, 0}, Disturbance: new(7.5),
		Sensors: []sensors.Memory{
			{Latest: reading(12.5, 50), Plausible: reading(12.5, 50), GapPeriods: 100, Pending: reading(13, 0)},
			{Latest: reading(99, 1), Plausible: reading(12, 9), GapPeriods: 1, Checked: is(sensors.OutOfRange), Compared: is(sensors.Outvoted)},
			{Latest: sensors.Sample{Kind: sensors.Offline, Period: period - 7}, Checked: is(sensors.TooFast), Compared: is(sensors.Disputed)},
		},
	}, {
		Output: 3.5, Controlled: period - 30, Manual: true, Law: []float64{0.5, 0, 12.75, 0}, Switch: &controller.SavedSwitch{On: true, Since: period - 600},
		Sensors: []sensors.Memory{{}, {Latest: sensors.Sample{Kind: sensors.Unreadable, Period: period}}, {}},
	}}}
}

func TestVersion2OpensWhole(t *testing.T) {
	f, sample := newFixture(t, "tank"), must(os.ReadFile("testdata/v2.checkpoint"))
	if _, restored, err := f.restore(t, sample, soon); restored != 2 || err != nil || !reflect.DeepEqual(must(f.Load(soon)), everything()) {
		t.Errorf("%d, %v: %+v", restored, err, must(f.Load(soon)))
	}
}

func TestASaveLeavesNothingOfTheOneBefore(t *testing.T) {
	f, voters := newFixture(t, protected), &controller.Checkpoint{Period: everything().Period, Active: 0b0111}
	if err := errors.Join(f.Save(withProtection()), f.Save(voters)); err != nil {
		t.Fatal(err)
	}
	if c := must(f.Load(soon)); c.Active != voters.Active || !reflect.DeepEqual(c.Loops, make([]controller.Saved, 2)) {
		t.Errorf("%+v", c)
	}
	if err := f.Save(withProtection()); err != nil || !bytes.Equal(must(os.ReadFile(f.Path())), must(os.ReadFile("testdata/v3.checkpoint"))) {
		t.Errorf("%v; wrote %s", err, must(os.ReadFile(f.Path())))
	}
}

func TestReadingsKeepTheirAgeUnderAnotherPeriodAndAreDroppedUnderAnotherScale(t *testing.T) {
	f := newFixture(t, "tank")
	if err := f.Save(everything()); err != nil {
		t.Fatal(err)
	}
	f.Config.Group.Period /= 2
	f.Config.Loops[0].Sensors[1].Format.Scale = 10
	c := must(f.Load(soon))
	if kept, dropped := c.Loops[0].Sensors[0], c.Loops[0].Sensors[1]; c.Period-kept.Latest.Period != 100 || kept.GapPeriods != 200 || dropped != (sensors.Memory{}) {
		t.Errorf("%+v", c)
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
		{f, bytes.Replace(f.sample, []byte(" 1 "), []byte(" 4 "), 1), soon, "version 4"},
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
	fuzz.Add(must(os.ReadFile("testdata/v2.checkpoint")))
	fuzz.Fuzz(func(t *testing.T, data []byte) {
		// The second has a right checksum, so that the fuzzer gets past it.
		for _, content := range [][]byte{data, append(fmt.Appendf(nil, "%s 1 %x\n", magic, sha256.Sum256(data)), data...)} {
			c, err := f.check(soon, content)
			replica := f.group.NewReplica(0)
			if err == nil {
				replica.Restart(soon, f.decode(soon, c))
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
