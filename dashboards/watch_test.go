package dashboards

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/client"
	"github.com/ballast-control/ballast/internal/ops/history"
	"github.com/ballast-control/ballast/internal/ops/status"
)

// update is what the monitor would tell of a period in which every loop reads a value.
func (f *fixture) update(at time.Time, value float64, events ...status.Event) client.Update {
	u, _ := f.monitor.Latest()
	s := &u.Status
	s.Time, s.Period, s.Stale, s.Loops = at, f.monitor.Site.Group.PeriodAt(at), false, slices.Clone(s.Loops)
	for i := range s.Loops {
		s.Loops[i].Value = &value
	}
	for _, event := range events {
		event.Time, event.Period = s.Time, s.Period
		u.Events = append(u.Events, event)
	}
	return u
}

func TestInjectionIsOffUnlessAllowed(t *testing.T) {
	f := serve(t, heater)
	f.expect(403, "allow_injection", "POST /api/v1/faults", `{"kind": "lie", "target": "r1"}`, with(f.operator))
	f.expect(403, "allow_injection", "DELETE /api/v1/faults", "", with(f.operator))
}

func TestARealSensorCannotBeMadeToFail(t *testing.T) {
	f := serve(t, replicas+"allow_injection: true\nloops: [{name: oven, setpoint: 1, pid: {kp: 1}, sensors: [{name: t1, topic: a}], actuator: {topic: b, min: 0, max: 1, safe: 0}}]")
	f.expect(409, "no simulated plant", "POST /api/v1/faults", `{"kind": "dead", "target": "sensor:t1"}`, with(f.operator))
}

func TestThePlantHearsOfEveryFaultAndOfTheirClearing(t *testing.T) {
	f := serve(t, testbed+"inputs: [{name: door, binary: true, sensors: [{name: s, topic: door}]}]\n")
	plant := harness.Dial(t, must(f.config.FindMQTT()), status.FaultTopic(f.config))
	inForce := func() (kinds []string) {
		var schedule fault.Schedule
		for _, m := range plant.Since(time.Time{}, status.FaultTopic(f.config)) {
			var heard fault.Fault
			if err := json.Unmarshal([]byte(m.Payload), &heard); err != nil {
				t.Fatal(err)
			}
			schedule = schedule.With(heard)
		}
		for _, lasting := range schedule.InForce(f.monitor.Site.Group.PeriodAt(time.Now().Add(time.Minute))) {
			kinds = append(kinds, string(lasting.Kind))
		}
		return kinds
	}
	var lasting []string
	for _, kind := range fault.Names() {
		target, duration := "r2", ""
		if fault.Kind(kind).OfSensor() {
			target = "sensor:t3"
		}
		if fault.Kind(kind) == fault.Trigger {
			target = "input:door"
		} else if fault.Kind(kind).OfPlant() {
			target = "loop:temperature"
		}
		if !strikesOnce(fault.Kind(kind)) {
			duration, lasting = "1h", append(lasting, kind)
		}
		f.expect(202, `"kind":"`+kind, "POST /api/v1/faults", fmt.Sprintf(`{"kind": %q, "target": %q, "for": %q}`, kind, target, duration), with(f.operator))
	}
	harness.Eventually(t, "the plant knows of each", func() bool { return slices.Equal(inForce(), lasting) })
	f.expect(202, "from", "DELETE /api/v1/faults", "", with(f.operator))
	// The demo's script does not go through the route.
	must(f.monitor.Inject(fault.Late, must(f.config.Target("all", fault.Late)), time.Hour))
	harness.Eventually(t, "only the fault after the clearing is left", func() bool { return slices.Equal(inForce(), []string{"late"}) })
}

func TestInjectedFaultsBecomeEvents(t *testing.T) {
	f := prepare(t, testbed)
	split := must(f.monitor.Inject(fault.Split, fault.Target{Name: "r1 and r3", Processes: 0b101, Sensor: -1}, time.Second))
	// Periods may repeat, or go unreported.
	for _, period := range []int64{split.At - 1, split.At + 1, split.At, split.At + 1, split.Until, split.Until + 1} {
		f.observe(f.update(f.monitor.Site.Group.StartOf(period), 0))
	}
	var texts []string
	_, events, _ := f.history.Since(history.Cursor{})
	for _, event := range events {
		texts = append(texts, event.Code+" "+event.Subject)
	}
	if got, want := strings.Join(texts, ", "), "injected r1, injected r3, mended r1, mended r3"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestBriefAccusationsAndDisagreementsAreRemembered(t *testing.T) {
	f, start, disagreement := prepare(t, heater), time.Now(), status.Event{Code: "disagreement"}
	check := func(after time.Duration, burst int64, suspicions int, events ...status.Event) {
		t.Helper()
		f.observe(f.update(start.Add(after), 0, events...))
		if got := f.nextFrame(1, new(history.Cursor)); got.Burst != burst || len(got.Suspicions) != suspicions {
			t.Errorf("after %v: a burst of %d and the suspicions %v, want %d and %d", after, got.Burst, got.Suspicions, burst, suspicions)
		}
	}
	first := f.update(start, 0, disagreement)
	first.Status.Suspicions = []status.Suspicion{{By: "r1", Of: "r2", Offence: "two_faced"}}
	f.observe(first)
	check(time.Second, 2, 1, disagreement)
	check(9*time.Second, 2, 1)
	check(time.Minute, 1, 0, disagreement)
}

func TestRetentionIsConfigured(t *testing.T) {
	for keys, want := range map[string]string{
		"{}": "168h0m0s 6h0m0s", "{retention: 1h}": "1h0m0s 1h0m0s", "{retention: 0s}": "0s 0s", "{detail_retention: 24h}": "168h0m0s 24h0m0s",
		"{retention: 1h, detail_retention: 2h}": "longer than the retention",
	} {
		c, err := config.Load(harness.WriteFile(t, t.TempDir(), "ballast.yaml", heater+"dashboard: "+keys), nil)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(c.Dashboard.Retention, c.Dashboard.DetailRetention)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", keys, got, want)
		}
	}
}
