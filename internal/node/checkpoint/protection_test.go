package checkpoint

import (
	"bytes"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/sensors"
)

const protected = `{model: tank, protect: true}, inputs: [{name: door, binary: true, sensors: [{name: s, topic: door}]}],
  interlocks: [{name: full, when: "level1 > 18 or door", latch: true, loops: [level1]}, {name: open, when: door, delay: 1m, loops: [level2]}]`

// withProtection uses each field of version 3.
func withProtection() *controller.Checkpoint {
	c := everything()
	closed := sensors.Sample{Kind: sensors.Read, Period: c.Period - 90_000}
	c.Inputs = [][]sensors.Memory{{{Latest: closed, Plausible: closed}}}
	c.Alarms = []controller.AlarmState{
		{Code: "high", Subject: "level1", Raised: c.Period - 500},
		{Code: "runaway", Subject: "level2", Active: true, Raised: c.Period - 9, Trip: 251 << 36, Cause: controller.RanOn, Evidence: map[string]float64{"level2": 19}},
		{Code: "interlock", Subject: "full", Active: true, Raised: c.Period - 7, Trip: 251<<36 + 251, Cause: controller.ConditionMet, Evidence: map[string]float64{"level1": 18.5, "door": 0}},
		{Code: "interlock", Subject: "open", Due: c.Period + 300},
	}
	return c
}

func TestVersion3OpensWholeAndIsWrittenTheSame(t *testing.T) {
	f := newFixture(t, protected)
	if err := f.Save(withProtection()); err != nil {
		t.Fatal(err)
	}
	written := must(os.ReadFile(f.Path()))
	if sample, _ := os.ReadFile("testdata/v3.checkpoint"); !bytes.Equal(written, sample) {
		t.Fatalf("wrote %s", written)
	}
	replica := f.group.NewReplica(0)
	c := must(f.Load(soon))
	replica.Restart(soon, c)
	if restored := replica.View(f.group.PeriodAt(soon)).Alarms; !reflect.DeepEqual(c, withProtection()) || !reflect.DeepEqual(restored, c.Alarms) {
		t.Errorf("read %+v, and restored %+v", c, restored)
	}
}

func TestALatchThatWasRenamedIsNamed(t *testing.T) {
	kept, renamed := newFixture(t, protected), newFixture(t, strings.Replace(protected, "name: full", "name: brim", 1))
	if none, one := kept.Orphans(withProtection()), renamed.Orphans(withProtection()); none != nil || !slices.Equal(one, []string{"full"}) {
		t.Errorf("got %q and %q", none, one)
	}
}

func TestAnEarlierVersionHasNoLatchSet(t *testing.T) {
	f := newFixture(t, protected)
	if _, _, err := f.restore(t, must(os.ReadFile("testdata/v2.checkpoint")), soon); err != nil {
		t.Fatal(err)
	}
	if c := must(f.Load(soon)); c.InDoubt || len(c.Alarms) > 0 || !reflect.DeepEqual(c.Loops, everything().Loops) {
		t.Errorf("%+v", c)
	}
}

func TestACheckpointThatCannotBeUsedLosesNoLatchHoweverOftenItIsRead(t *testing.T) {
	sample := must(os.ReadFile("testdata/v3.checkpoint"))
	for name, c := range map[string]struct {
		content []byte
		now     time.Time
		want    controller.Checkpoint
	}{
		"outdated": {sample, soon.AddDate(1, 0, 0), controller.Checkpoint{Period: everything().Period, Alarms: withProtection().Alarms[1:3]}},
		"torn":     {sample[:len(sample)/2], soon, controller.Checkpoint{InDoubt: true}},
		"empty":    {nil, soon, controller.Checkpoint{InDoubt: true}},
	} {
		f := newFixture(t, protected)
		if _, _, err := f.restore(t, c.content, c.now); err == nil || !bytes.Equal(must(os.ReadFile(f.Path()+".set-aside-1")), c.content) {
			t.Errorf("%s: it is not set aside", name)
		}
		if got, _ := f.Load(c.now); got == nil || !reflect.DeepEqual(*got, c.want) {
			t.Errorf("%s: %+v", name, got)
		}
	}
}
