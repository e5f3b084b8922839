package test

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
)

const corrupted = "found its memory corrupted"

// integrating gives an output of 55 and more at the setpoint only by its integral.
var integrating = []string{"{kp: 4}", "{kp: 1, ti: 500ms}"}

// settle lets the integral grow to about a level, and then has the probes report the setpoint once
// and fall silent. It returns the output, which stands still from then on.
func (k kitchen) settle(t *testing.T, level float64) (steady harness.Message) {
	t.Helper()
	k.devices.Keep("55", probes...)
	k.devices.First(t, time.Now(), heater, "a grown integral", func(m harness.Message) bool { return m.Number(t) > level })
	k.devices.Silence(probes...)
	for _, probe := range probes {
		k.devices.Publish(probe, "60")
	}
	// The last of these comes well after the checkpoint has been written.
	harness.Eventually(t, "the output stands still", func() bool {
		got := k.devices.Next(t, heater, 8)
		steady = got[len(got)-1]
		return got[0].Payload == steady.Payload
	})
	return steady
}

// near is stays for an output that comes back from a checkpoint, which may be a little behind.
func (k kitchen) near(t *testing.T, steady harness.Message) {
	t.Helper()
	k.devices.Next(t, heater, 10)
	for _, m := range k.devices.Since(steady.At, heater) {
		if math.Abs(m.Number(t)-steady.Number(t)) > 0.1 {
			t.Fatalf("after %v the heater got %s in place of %s", m.At.Sub(steady.At), m.Payload, steady.Payload)
		}
	}
}

func (r *roles) all(more ...*harness.Process) []*harness.Process {
	return slices.AppendSeq(more, maps.Values(r.replicas))
}

func TestASteadyOutputOnSlowSensorsOutlastsTheCorruptionOfEveryProcess(t *testing.T) {
	t.Parallel()
	r := startRoles(t, append(integrating, "hold: 1s", "hold: 2s", "loops:", "allow_injection: true\nloops:")...)
	voter := r.voter()
	r.run("dashboard")
	r.Await(t, "all is well", noAlarms)
	steady := r.settle(t, 55)
	for range 2 {
		r.strike(t, "corrupt", "all", corrupted, r.all(voter)...)
		r.near(t, steady)
	}
	s := r.Await(t, "all is well again", noAlarms)
	if s.Voters[0].Corruptions != 2 || s.Processes[0].Corruptions != 2 {
		t.Errorf("%+v", s)
	}

	// Forged state passes for true, so it moves the output, but the group carries on by itself.
	r.devices.Keep("100", probes...)
	r.strike(t, "forge", "all", "")
	struck := time.Now().Add(time.Second)
	r.Await(t, "control is back", func(s status.Status) bool {
		return s.Time.After(struck) && mode("auto")(s) && !s.Convergence.Recovering
	})
	r.devices.Keep("0", probes...)
	r.devices.Await(t, heater, "100")
}

func TestASlowSensorsReadingOutlastsARestartOfTheGroup(t *testing.T) {
	t.Parallel()
	r := startRoles(t, append(integrating, "hold: 1s", "hold: 5s", "stale_after: 1h", "stale_after: 90m")...)
	voter := r.voter()
	steady := r.settle(t, 30)
	restart := func(signal syscall.Signal) {
		stop(t, signal, r.all(voter)...)
		r.start("r1", "r2", "r3", "r4")
		voter = r.voter()
	}
	restart(syscall.SIGKILL)
	r.near(t, steady)
	restart(syscall.SIGTERM)
	steady.At = r.devices.First(t, steady.At, heater, "the safe value", is("0")).At
	r.near(t, steady)
}

func TestAReportOutlastsARestartBeforeTheNextLongPeriodHasUsedIt(t *testing.T) {
	t.Parallel()
	r := startRoles(t, "100ms", "2s", "hold: 1s", "hold: 10s", "stale_after: 1h", "stale_after: 90m")
	voter := r.voter()
	r.devices.Await(t, heater, "40")
	r.devices.Silence(probes...)
	// Three commands on, the sensors count as slow, and a whole period is still to go.
	r.devices.Next(t, heater, 3)
	for _, probe := range probes {
		r.devices.Publish(probe, "55")
	}
	for id := range r.replicas {
		harness.Eventually(t, id+" has saved the reports", func() bool {
			return strings.Count(read(t, r.Dir, "data", "state", id+".checkpoint"), `"value":55,`) >= len(probes)
		})
	}
	stop(t, syscall.SIGKILL, r.all(voter)...)
	killed := time.Now()
	if got := r.devices.Since(killed.Add(-time.Second), heater); len(got) > 0 && got[len(got)-1].Payload != "40" {
		t.Fatal("the reports were not saved before the group used them")
	}
	r.start("r1", "r2", "r3", "r4")
	r.voter()
	r.devices.First(t, killed, heater, "the output for the last reports", is("20"))
}

func TestPrimariesThatReturnTogetherAreSpares(t *testing.T) {
	t.Parallel()
	primaries := []string{"r1", "r2", "r3", "r4"}
	r := startRoles(t, append(integrating, "[{id: r1}, {id: r2}, {id: r3}, {id: r4}]",
		"[{id: r1, spares: [s1]}, {id: r2, spares: [s2]}, {id: r3, spares: [s3]}, {id: r4, spares: [s4]}]",
		"100ms", "200ms", "hold: 1s", "hold: 5s")...)
	r.start("s1", "s2", "s3", "s4")
	r.voter()
	r.run("dashboard")
	r.Await(t, "all is well", noAlarms)
	r.settle(t, 15) // this is what the primaries' checkpoints hold
	for _, id := range primaries {
		r.replicas[id].Kill()
		r.Await(t, id+"'s spare is active", func(s status.Status) bool { return s.Quorum && harness.Find(s, "s"+id[1:]).State == status.Active })
	}
	steady := r.settle(t, 55)
	r.start(primaries...)
	var first int64
	r.Await(t, "the primaries have been back for a while", func(s status.Status) bool {
		for _, id := range primaries {
			if p := harness.Find(s, id); p.Seated && !s.Stale {
				t.Fatalf("%s", s)
			} else if p.State == status.Down {
				return false
			}
		}
		first = cmp.Or(first, s.Period)
		return s.Quorum && s.Period > first+15
	})
	r.stays(t, steady.Payload, steady.At, 0)
}

func TestAnOperatorsSetpointActsAtOnceThroughTheGain(t *testing.T) {
	t.Parallel()
	r := newRoles(t, "setpoint: 60", "setpoint: 21", "{kp: 4}", "{kp: 22, ti: 30m}")
	r.devices.Keep("18.8", probes...)
	r.start("r1", "r2", "r3", "r4")
	r.voter()
	since := r.devices.First(t, time.Now(), heater, "48%", func(m harness.Message) bool { return m.Number(t) > 48 }).At
	r.Set(t, "oven", "setpoint", "17")
	if next := r.devices.Next(t, heater, 2)[1]; next.Payload != "0" {
		t.Errorf("the heater gets %s", next.Payload)
	}
	for _, m := range r.devices.Since(since, heater) {
		if m.Payload != "0" && m.Number(t) < 48 {
			t.Fatalf("it went by way of %s", m.Payload)
		}
	}
}

func TestSetTakesAboutOneLongPeriod(t *testing.T) {
	t.Parallel()
	const period = 3 * time.Second
	r := startRoles(t, "100ms", period.String(), "hold: 1s", "hold: 10s")
	r.voter()
	// Just after a command is the worst time, since the whole period is still to go.
	began := r.devices.Await(t, heater, "40").At
	r.Set(t, "oven", "setpoint", "55")
	returned := time.Since(began)
	acted := r.devices.First(t, began, heater, "the new output", is("20")).At.Sub(began)
	if t.Logf("it acted after %v, and returned after %v", acted, returned); max(acted, returned) > period*3/2 {
		t.Error("want both in the next period")
	}
}
