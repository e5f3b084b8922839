package controller

import (
	"slices"
	"testing"

	"github.com/ballast-control/ballast/internal/protocol/agreement"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/sensors"
)

const somePeriod = 17_000_000_000

func read(value float64) []sensors.Sample {
	return []sensors.Sample{{Kind: sensors.Read, Value: value, Period: somePeriod}}
}

func TestTheLoopsRunWithoutAGroupAroundThem(t *testing.T) {
	ls := newLoops(newBench(t, oven(gains(4, 10, 0))).group)
	ls.correct(somePeriod, overrides.Record{})
	near(t, "the output", ls.run(somePeriod, read(50), overrides.Record{}, false).Outputs[0], 40.4, 1e-9)

	theirs := slices.Clone(ls.words)
	theirs[loopWords+pidIntegral] += 25
	near(t, "the deviation", ls.adopt(theirs), 0.25, 1e-9)
	ls.correct(somePeriod+1, overrides.Record{})
	near(t, "the output from the adopted state", ls.run(somePeriod+1, read(50), overrides.Record{}, false).Outputs[0], 65.8, 1e-9)
}

func TestALiarCannotFakeAChangeOfGainsBetweenARunningAndAnIdleState(t *testing.T) {
	group := newBench(t, oven(gains(4, 10, 0))).group
	for name, saved := range map[string]Saved{"blank": {}, "restored": {Output: 40, Controlled: somePeriod - 1, Running: true, Law: make([]float64, pidStateSize)}} {
		replica := group.NewReplica(0)
		replica.restoreLoop(&group.loops[0], saved, afterCorruption)
		running, idle := newLoops(group), replica.loops
		idle.correct(somePeriod, overrides.Record{})
		running.correct(somePeriod, overrides.Record{})
		running.run(somePeriod, read(50), overrides.Record{}, false)
		// A liar can have any value between the two taken.
		for _, word := range []int{wordGains, wordSetpoint} {
			running.words[word] = (running.words[word] + idle.words[word]) / 2
		}
		running.correct(somePeriod+1, overrides.Record{})
		running.run(somePeriod+1, read(50), overrides.Record{}, false)
		near(t, "the integral beside a "+name+" state", running.words[loopWords+pidIntegral], 0.8, 1e-9)
	}
}

func TestASensorsValueIsItsMedianOverTheSlots(t *testing.T) {
	slots := func(values ...float64) []string {
		samples := make([]string, 4)
		for slot, value := range values {
			samples[slot] = wire.Samples(read(value))
		}
		return samples
	}
	stale := wire.Samples([]sensors.Sample{{Kind: sensors.Read, Value: 70, Period: somePeriod - 100}})
	for name, c := range map[string]struct {
		agreed agreement.Readings
		want   []sensors.Sample
	}{
		"one wild slot does not move it":     {agreement.Readings{Samples: slots(50, 51, 52, 900)}, read(51)},
		"a quarantined slot is left out":     {agreement.Readings{Samples: slots(0, 51, 52, 53), Quarantined: 1}, read(52)},
		"unless too few are left without it": {agreement.Readings{Samples: slots(0, 51, 52), Quarantined: 1}, read(51)},
		"a stale value gets no fresh date":   {agreement.Readings{Samples: append(slots(50, 900)[:3], stale)}, []sensors.Sample{{}}},
		"two that differ give no value":      {agreement.Readings{Samples: slots(50, 51)}, []sensors.Sample{{}}},
		"two that are alike cannot both lie": {agreement.Readings{Samples: slots(50, 50)}, read(50)},
	} {
		if got := newReadings(newBench(t, oven(nil)).group, 0).fuse(&c.agreed, somePeriod); !slices.Equal(got, c.want) {
			t.Errorf("%s: %+v", name, got)
		}
	}
}
