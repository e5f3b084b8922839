// Package test runs the built program against real brokers, as a user would.
package test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
)

func TestMain(m *testing.M) { harness.Main(m) }

const heater = "oven/heater"

var probes = []string{"oven/t1", "oven/t2", "oven/t3"}

// oven gives exactly 40 at a reading of 50.
const oven = `version: 1
period: 100ms
replicas: [{id: r1, spares: [r1-s1]}, {id: r2}, {id: r3}, {id: r4}]
mqtt: {url: "BROKER"}
dashboard: {listen: "DASHBOARD"}
loops:
  - name: oven
    setpoint: 60
    pid: {kp: 4}
    max_deviation: 2
    sensors:
      - &probe {name: t1, topic: oven/t1, range: [-50, 300], stale_after: 2s}
      - {<<: *probe, name: t2, topic: oven/t2}
      - {<<: *probe, name: t3, topic: oven/t3}
    actuator: {topic: oven/heater, min: 0, max: 100, safe: 0, hold: 1s}
`

// edit makes replacements, given in pairs, that must all apply.
func edit(t *testing.T, text string, pairs ...string) string {
	t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		if !strings.Contains(text, pairs[i]) {
			t.Fatalf("there is no %q in\n%s", pairs[i], text)
		}
		text = strings.ReplaceAll(text, pairs[i], pairs[i+1])
	}
	return text
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// kitchen is the oven's group on Mosquitto, with a client for its devices.
type kitchen struct {
	*harness.Group
	broker  *harness.Mosquitto
	devices *harness.Client
}

// newKitchen has the probes report 50. The group is not up yet.
func newKitchen(t *testing.T, edits ...string) kitchen {
	t.Helper()
	k := kitchen{broker: harness.StartMosquitto(t)}
	k.devices = harness.Dial(t, k.broker.URL(), heater)
	k.devices.Keep("50", probes...)
	k.Group = harness.NewGroup(t, edit(t, oven, append(edits, "BROKER", k.broker.URL())...))
	return k
}

func (k kitchen) up(t *testing.T) kitchen {
	t.Helper()
	k.Up(t)
	return k
}

func mode(want string) func(status.Status) bool {
	return func(s status.Status) bool { return s.Quorum && s.Loops[0].Mode == want }
}

func hasAlarm(code, subject string) func(status.Status) bool {
	return func(s status.Status) bool {
		for _, a := range s.Alarms {
			if a.Code == code && a.Subject == subject {
				return true
			}
		}
		return false
	}
}

func noAlarms(s status.Status) bool { return s.Quorum && len(s.Alarms) == 0 }

func wantExit(t *testing.T, r harness.Result, code int, words ...string) {
	t.Helper()
	for _, word := range append(words, "") {
		if r.Code != code || !strings.Contains(r.Stdout+r.Stderr, word) {
			t.Fatalf("want exit status %d and %q, got %d:\n%s%s", code, word, r.Code, r.Stdout, r.Stderr)
		}
	}
}
