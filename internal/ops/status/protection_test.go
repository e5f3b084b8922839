package status

import (
	"slices"
	"strings"
	"testing"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/sensors"
)

const guarded = `{model: heater, protect: true}, interlocks: [{name: hot, when: "temperature > 70", loops: [temperature], latch: true}]`

// reporting has the given processes, or all, report some alarms. Those that are active trip the loop if they can.
func reporting(alarms []controller.AlarmState, only ...int) func(int, *Report, *Shared) bool {
	return func(process int, _ *Report, shared *Shared) bool {
		shared.Interlocks = []controller.InterlockView{{Condition: new(false)}}
		if len(only) == 0 || slices.Contains(only, process) {
			shared.Alarms = alarms
		}
		if slices.ContainsFunc(shared.Alarms, func(a controller.AlarmState) bool { return a.Trip != 0 }) {
			shared.Loops[0].Mode, shared.Interlocks[0].Tripped, shared.Interlocks[0].Why = controller.Tripped, true, "it was hot"
		}
		return true
	}
}

func (w *watch) toldOf(words string) (times int) {
	for _, text := range w.told {
		if strings.HasPrefix(text, words) {
			times++
		}
	}
	return times
}

func TestAnAlarmBetweenTwoReportsIsToldOfAndStaysListed(t *testing.T) {
	w := newWatchOf(t, guarded)
	w.run(5, reporting(nil))
	s := w.run(5, reporting([]controller.AlarmState{{Code: "high", Subject: "temperature", Raised: w.period + 1}}))
	if len(s.Alarms) != 1 || s.Alarms[0].Active || s.Alarms[0].Acknowledged || !strings.Contains(s.Headline(), "in control") {
		t.Errorf("%s", s)
	}
	if w.toldOf("temperature is above its high limit, 60 °C") != 1 || w.toldOf("no longer so: temperature is above") != 1 {
		t.Errorf("%q", w.told)
	}
}

func TestTheFirstCauseComesFirstAndATripOutlastsASilence(t *testing.T) {
	w := newWatchOf(t, guarded)
	trips := []controller.AlarmState{
		{Code: "runaway", Subject: "temperature", Active: true, Raised: w.period - 1, Trip: 1, Cause: controller.RanOn, Evidence: map[string]float64{"temperature": 72}},
		{Code: "interlock", Subject: "hot", Active: true, Raised: w.period - 5, Trip: 1, Cause: controller.ConditionMet},
	}
	w.voter = deciding(controller.Tripped)
	s := w.run(5, reporting(trips))
	if l := s.Loops[0]; l.Mode != "tripped" || *l.Output != 0 || !slices.Equal(l.TrippedBy, []string{"hot", "temperature"}) || !strings.HasSuffix(l.Runaway.Cause, "to 72 °C") ||
		len(s.Alarms) != 2 || !strings.Contains(s.String(), "it was hot; `ballast reset hot` clears it") {
		t.Errorf("%s", s)
	}
	if s.Alarms = nil; s.Headline() != "Loop temperature is tripped." {
		t.Errorf("with its alarms shelved: %s", s.Headline())
	}
	if s = w.run(20, func(int, *Report, *Shared) bool { return false }); !s.Stale || !s.Interlocks[0].Latched || w.toldOf("no longer so: interlock") > 0 {
		t.Errorf("%s\n%q", s, w.told)
	}
}

func TestOneSlotCanNeitherShowATripNorCrashTheWatcher(t *testing.T) {
	w := newWatchOf(t, guarded)
	if s := w.run(5, reporting([]controller.AlarmState{{Code: "interlock", Subject: "hot", Active: true, Raised: 1, Trip: 1}}, 0, 1)); len(s.Alarms) > 0 || s.Interlocks[0].Tripped {
		t.Errorf("%s", s)
	}
	nonsense := []controller.AlarmState{{Code: "runaway", Subject: "nobody", Active: true, Raised: 1}, {Code: "high", Raised: -1}, {Code: "other", Raised: 1}}
	if s := w.run(5, reporting(nonsense)); s.Stale {
		t.Errorf("%s", s)
	}
	if s := w.run(20, nil); !s.Stale {
		t.Error("reports without the interlock are believed")
	}
}

func TestASwitchThatDiffersIsListedAtOnceUnlessItWasSeenToMoveJustNow(t *testing.T) {
	const plant = `{model: heater}, inputs: [{name: door, binary: true, sensors: [{name: a, topic: a}, {name: b, topic: b}, {name: c, topic: c}]}]`
	third := func(condition sensors.Condition) func(int, *Report, *Shared) bool {
		return func(_ int, _ *Report, shared *Shared) bool {
			shared.Inputs = []controller.InputView{{Value: new(0.0), Sensors: []controller.SensorView{{}, {}, {Condition: condition}}}}
			return true
		}
	}
	if s := newWatchOf(t, plant).run(5, third(sensors.Outvoted)); len(s.Alarms) != 1 || s.Alarms[0].Text != "sensor door/c differs from most of its peers" {
		t.Errorf("a new watcher: %s", s)
	}
	w := newWatchOf(t, plant)
	w.run(10, third(sensors.Good))
	if early, late := w.run(15, third(sensors.Outvoted)), w.run(10, third(sensors.Outvoted)); len(early.Alarms) != 0 || len(late.Alarms) != 1 {
		t.Errorf("%s\n%s", early, late)
	}
}
