package test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
)

const contactor, door = "oven/contactor", "oven/door"

// bath is a water bath on MQTT, which full power would take to 100 °C, with a time constant of 4 s.
type bath struct {
	devices *harness.Client

	mu                   sync.Mutex
	temperature, hottest float64
	probeOut, welded     bool
}

// newBath takes over the probes.
func (k kitchen) newBath(t *testing.T, temperature float64) *bath {
	const room, step, timeConstant = 20, 50 * time.Millisecond, 4 * time.Second
	k.devices.Silence(probes...)
	b := &bath{devices: harness.Dial(t, k.broker.URL(), heater, contactor), temperature: temperature}
	harness.Every(t, step, func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		power, _ := strconv.ParseFloat(b.last(heater), 64)
		if b.welded {
			power = 100
		}
		if b.last(contactor) == "OFF" {
			power = 0
		}
		b.temperature += (room + 0.8*power - b.temperature) * step.Seconds() / timeConstant.Seconds()
		reading := b.temperature
		if b.hottest = max(b.hottest, b.temperature); b.probeOut {
			reading = room
		}
		for _, probe := range probes {
			b.devices.Publish(probe, fmt.Sprintf("%.2f", reading))
		}
	})
	return b
}

func (b *bath) last(topic string) string {
	if got := b.devices.Since(time.Time{}, topic); len(got) > 0 {
		return got[len(got)-1].Payload
	}
	return ""
}

func (b *bath) do(change func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change()
}

func (b *bath) await(t *testing.T, what string, test func(temperature float64) bool) {
	t.Helper()
	harness.Eventually(t, "the bath is "+what, func() (holds bool) {
		b.do(func() { holds = test(b.temperature) })
		return holds
	})
}

var heatedTo56 = []string{"setpoint: 60", "setpoint: 56", "{kp: 4}", "{kp: 6, ti: 2s}\n    runaway: {change: 2, within: 1s}"}

func near56(temperature float64) bool { return temperature > 55 && temperature < 57 }

func withInterlocks(text string) []string { return []string{"loops:\n", text + "\nloops:\n"} }

func TestAProbeThatFallsOutTripsTheHeater(t *testing.T) {
	t.Parallel()
	k := newKitchen(t, heatedTo56...)
	b := k.newBath(t, 20)
	k.up(t)
	b.await(t, "at its setpoint", near56)
	b.do(func() { b.probeOut = true })
	s := k.Await(t, "the runaway has tripped", func(s status.Status) bool { return mode("tripped")(s) && hasAlarm("runaway", "oven")(s) })
	off := k.devices.Await(t, heater, "0").At
	if b.do(func() { t.Logf("the bath reached %.1f °C", b.hottest); b.probeOut = false }); !strings.Contains(s.Loops[0].Runaway.Cause, "full output did not move") {
		t.Errorf("%+v", s.Loops[0].Runaway)
	}
	b.await(t, "cooling", func(temperature float64) bool { return temperature < 50 })
	k.stays(t, "0", off, 0)
	wantExit(t, k.Command(t, "status"), 0, "tripped", "[runaway oven]")
	wantExit(t, k.Command(t, "reset", "oven"), 0, "The group has reset the runaway of oven")
	b.await(t, "back at its setpoint", near56)
	k.Stderr.Await(t, "the operator reset the runaway of oven")
}

func TestAWeldedRelayAlarmsAndOpensASecondContactor(t *testing.T) {
	t.Parallel()
	k := newKitchen(t, slices.Concat(heatedTo56, []string{"max_deviation: 2", "max_deviation: 2\n    alarms: {high: 60, deviation: 3}"},
		withInterlocks(`interlocks: [{name: cut, when: oven.runaway or oven > 95, loops: [oven], latch: true, output: {topic: oven/contactor, tripped: "OFF", normal: "ON"}}]`))...)
	b := k.newBath(t, 50)
	k.up(t)
	b.devices.Await(t, contactor, "ON")
	b.await(t, "at its setpoint", near56)
	b.do(func() { b.welded = true })
	b.devices.Await(t, contactor, "OFF")
	s := k.Await(t, "the alarms are up", func(s status.Status) bool {
		return hasAlarm("high", "oven")(s) && hasAlarm("deviation", "oven")(s) && hasAlarm("runaway", "oven")(s) && hasAlarm("interlock", "cut")(s)
	})
	if !slices.Equal(s.Loops[0].TrippedBy, []string{"oven", "cut"}) || !strings.Contains(s.Loops[0].Runaway.Cause, "with the output off") {
		t.Errorf("%s", s)
	}
	b.await(t, "cooling, though the relay is still shut", func(temperature float64) bool { return temperature < 50 })
	b.do(func() { t.Logf("the bath reached %.1f °C", b.hottest) })

	// The limit's alarm has come and gone, and is listed until it is acknowledged.
	k.Await(t, "the high alarm is gone", func(s status.Status) bool {
		return slices.ContainsFunc(s.Alarms, func(a status.Alarm) bool { return a.Code == "high" && !a.Active && !a.Acknowledged })
	})
	wantExit(t, k.Command(t, "ack", "high", "oven"), 0, "acknowledged the alarm high oven")
	wantExit(t, k.Command(t, "shelve", "runaway", "oven", "1h"), 0, "shelved the alarm runaway oven for 1h")
	k.Await(t, "both are off the list, and the trip stands", func(s status.Status) bool {
		return mode("tripped")(s) && !hasAlarm("high", "oven")(s) && !hasAlarm("runaway", "oven")(s) && len(s.Shelved) == 1 && s.Shelved[0].Active
	})
}

const overheat = `interlocks: [{name: overheat, when: "oven > 95", loops: [oven], latch: true}]`

func TestAnOverTemperatureLatchesThroughRestartsAndCorruption(t *testing.T) {
	t.Parallel()
	r := startRoles(t, append(withInterlocks("allow_injection: true\n"+overheat), "[-50, 300]", "[-50, 100]")...)
	voter := r.voter()
	r.run("dashboard")
	r.devices.Await(t, heater, "40")
	r.Await(t, "all is well", noAlarms)
	// A reading beyond the range is none, which must latch as a high one does.
	r.devices.Keep("120", probes...)
	off := r.devices.Await(t, heater, "0").At
	r.Await(t, "it is latched", func(s status.Status) bool { return s.Quorum && s.Interlocks[0].Latched })
	wantExit(t, r.Command(t, "reset", "overheat"), 1, "its cause stands: oven > 95, with oven unknown")
	if code, body := r.Request("POST", "/api/v1/trips/overheat/reset", r.Token(t), ""); code != http.StatusConflict {
		t.Errorf("%d %s", code, body)
	}
	r.devices.Keep("50", probes...)
	latched := func(what string) status.Status {
		t.Helper()
		since := time.Now().Add(500 * time.Millisecond)
		s := r.Await(t, "it is latched after "+what, func(s status.Status) bool {
			return s.Quorum && s.Time.After(since) && s.Loops[0].Value != nil && s.Interlocks[0].Latched
		})
		r.stays(t, "0", off, 0)
		return s
	}
	restart := func(meanwhile func(checkpoint string)) {
		stop(t, syscall.SIGKILL, r.all(voter)...)
		for id := range r.replicas {
			meanwhile(filepath.Join(r.Dir, "data", "state", id+".checkpoint"))
		}
		r.start("r1", "r2", "r3", "r4")
		voter = r.voter()
	}
	first := latched("the cause is gone").Interlocks[0]
	r.strike(t, "corrupt", "all", corrupted, r.all(voter)...)
	latched("a corruption")
	restart(func(string) {})
	if again := latched("a restart").Interlocks[0]; again.Cause != first.Cause || !again.Since.Equal(first.Since) {
		t.Errorf("the first cause was %+v, and is %+v", first, again)
	}
	r.strike(t, "forge", "all", "")
	latched("a forgery")
	restart(func(checkpoint string) {
		if err := os.Truncate(checkpoint, 100); err != nil {
			t.Fatal(err)
		}
	})
	if cause := latched("a restart on torn checkpoints").Interlocks[0].Cause; !strings.Contains(cause, "lost or corrupt") {
		t.Errorf("the cause is %q", cause)
	}
	wantExit(t, r.Command(t, "reset", "overheat"), 0)
	r.devices.Await(t, heater, "40")
	wantExit(t, r.Command(t, "reset", "overheat"), 0, "Nothing was changed: overheat is not tripped")
	restart(func(string) {})
	r.devices.Await(t, heater, "40")
}

const doorOpen = `inputs: [{name: door, binary: true, sensors: [{name: s, topic: oven/door}]}]
interlocks: [{name: door-open, when: door, loops: [oven], max_bypass: 1h}]`

func TestAContactTripsWithinTwoPeriods(t *testing.T) {
	t.Parallel()
	const period = 100 * time.Millisecond
	k := newKitchen(t, withInterlocks(doorOpen)...)
	watch := harness.Dial(t, k.broker.URL(), heater, door, "ballast/alarms")
	k.devices.Retain(door, "OFF")
	k.up(t)
	var delays []time.Duration
	for i := range 10 {
		watch.Await(t, heater, "40")
		time.Sleep(period * time.Duration(i) / 10)
		sent := time.Now()
		k.devices.Retain(door, "ON")
		opened, off := watch.First(t, sent, door, "the reading", is("ON")), watch.First(t, sent, heater, "the safe value", is("0"))
		// A machine that stalls loses commands, and adds none.
		if before := slices.IndexFunc(watch.Since(opened.At, heater), is("0")); before > 1 {
			t.Errorf("the safe value came after %d other commands", before)
		}
		delays = append(delays, off.At.Sub(sent))
		k.devices.Retain(door, "OFF")
	}
	slices.Sort(delays)
	t.Logf("from the reading to the safe value: median %v, longest %v", delays[len(delays)/2], delays[len(delays)-1])

	k.devices.Retain(door, "ON")
	watch.First(t, time.Now(), "ballast/alarms", "the alarm", func(m harness.Message) bool {
		var alarms []status.Alarm
		return json.Unmarshal([]byte(m.Payload), &alarms) == nil && len(alarms) > 0 && alarms[0].Active && alarms[0].Text == "interlock door-open has tripped: door is on"
	})
	wantExit(t, k.Command(t, "reset", "door-open"), 1, "its cause stands: door is on")
	wantExit(t, k.Command(t, "bypass", "door-open", "2s"), 0, "bypassed the interlock door-open for 2s")
	watch.Await(t, heater, "40")
	watch.Await(t, heater, "0")
	k.Stderr.Await(t, "interlock door-open is bypassed for 2s")
}

func TestAContactsStateOutlastsARestartAndIsReadAgainAfterACorruption(t *testing.T) {
	t.Parallel()
	r := newRoles(t, append(withInterlocks("allow_injection: true\n"+doorOpen), "hold: 1s", "hold: 5s")...)
	r.start("r1", "r2", "r3", "r4")
	voter := r.voter()
	r.run("dashboard")
	r.Await(t, "the replicas are listening", func(s status.Status) bool {
		return s.Quorum && s.Loops[0].Value != nil && !hasAlarm("mqtt_down", "r4")(s)
	})
	harness.Eventually(t, "each has saved a report that the broker does not retain", func() bool {
		r.devices.Publish(door, "OFF")
		return !slices.ContainsFunc([]string{"r1", "r2", "r3", "r4"}, func(id string) bool {
			saved, _ := os.ReadFile(filepath.Join(r.Dir, "data", "state", id+".checkpoint"))
			return !strings.Contains(string(saved), `"name":"door"`)
		})
	})
	on := r.devices.Await(t, heater, "40").At
	stop(t, syscall.SIGKILL, r.all(voter)...)
	r.start("r1", "r2", "r3", "r4")
	voter = r.voter()
	r.stays(t, "40", on, time.Second)

	// With the disks failing, only the broker knows that the door has been opened.
	if code, body := r.Request("POST", "/api/v1/faults", r.Token(t), `{"kind": "disk", "target": "all", "for": "1m"}`); code != http.StatusAccepted {
		t.Fatalf("%d %s", code, body)
	}
	r.Await(t, "the disks fail", func(s status.Status) bool {
		return !slices.ContainsFunc(s.Processes, func(p status.Process) bool { return len(p.Faults) == 0 })
	})
	r.devices.Retain(door, "ON")
	r.devices.Await(t, heater, "0")
	r.strike(t, "corrupt", "all", corrupted, r.all(voter)...)
	since := time.Now().Add(time.Second)
	r.Await(t, "it is tripped", func(s status.Status) bool { return s.Time.After(since) && mode("tripped")(s) })
}

func TestADeviceThatDoesNotFollowIsToldAgainAndThenAlarms(t *testing.T) {
	t.Parallel()
	k := newKitchen(t, append(compressor("5s, interval: 1h, readback: {topic: oven/state, within: 2s}", "min_off: 0s"), "stale_after: 2s", "stale_after: 1h")...)
	k.devices.Retain("oven/state", "OFF")
	k.up(t)
	first := k.devices.First(t, time.Time{}, heater, "the command", is("ON"))
	k.Await(t, "the alarm is up", hasAlarm("readback", "oven"))
	harness.Eventually(t, "the command is sent again and again", func() bool { return len(k.devices.Since(first.At, heater)) >= 4 })
	k.devices.Retain("oven/state", "ON")
	k.Await(t, "the alarm is gone", func(s status.Status) bool { return s.Quorum && len(s.Alarms) == 1 && !s.Alarms[0].Active })
	wantExit(t, k.Command(t, "ack"), 0, "acknowledged all alarms")
	k.Await(t, "all is well", noAlarms)
}

func TestABadActionExits2AndChangesNothing(t *testing.T) {
	t.Parallel()
	g := harness.NewGroup(t, edit(t, oven, append(withInterlocks(overheat), "BROKER", "tcp://"+harness.FreeAddress(t))...))
	for want, args := range map[string][]string{
		"name an interlock or a loop": {"reset"},
		"choose from overheat":        {"reset", "oven"},
		"code and subject":            {"ack", "high"},
		"choose from interlock":       {"ack", "high", "oven"},
		"clear by themselves":         {"ack", "process_down", "r1"},
		"choose from oven/t1":         {"shelve", "sensor_stale", "t1", "1h"},
		"is not a time":               {"shelve", "saturated", "oven", "1d"},
		"shelved for up to 720h":      {"shelve", "saturated", "oven", "1000h"},
		"up to 8h, its max_bypass":    {"bypass", "overheat", "9h"},
		"there is no interlock":       {"bypass", "oven", "1m"},
	} {
		wantExit(t, g.Command(t, args[0], args[1:]...), 2, want)
	}
}
