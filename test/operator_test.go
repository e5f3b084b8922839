package test

import (
	"math"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
)

func TestSetChangesARunningGroup(t *testing.T) {
	t.Parallel()
	k := newKitchen(t).up(t)
	k.Await(t, "it is in control", mode("auto"))
	for _, step := range []struct{ args, want string }{
		{"setpoint 65", "60"}, {"kp 2", "30"}, {"mode manual", "30"}, {"output 12.5", "12.5"}, {"mode auto bias -5", "25"},
		{"setpoint default kp default", "35"},
	} {
		k.Set(t, append([]string{"oven"}, strings.Fields(step.args)...)...)
		if got := k.devices.Next(t, heater, 2)[1].Payload; got != step.want {
			t.Fatalf("after %s the heater gets %s, want %s", step.args, got, step.want)
		}
	}
	k.Stderr.Await(t, "the operator set oven's setpoint to 65")
	for args, words := range map[string]string{
		"stove setpoint 5": "choose from oven", "oven colour 5": "choose from setpoint, mode", "oven setpoint nan": "not a finite number",
		"oven setpoint 400": "-50 to 300", "oven output 5": "set mode manual first", "oven kp -4": "other sign", "oven mode off": "auto or manual",
	} {
		wantExit(t, k.Command(t, "set", strings.Fields(args)...), 2, words)
	}
}

func TestAChangeNeedsTheOperatorsKeyOrToken(t *testing.T) {
	t.Parallel()
	k := newKitchen(t).up(t)
	if code, body := k.Request("POST", "/api/v1/loops/oven", "guess", `{"setpoint": 70}`); code != http.StatusUnauthorized {
		t.Errorf("with a wrong token: %d %s", code, body)
	}
	if code, body := k.Request("POST", "/api/v1/loops/oven", k.Token(t), `{"setpoint": 55}`); code != http.StatusOK {
		t.Errorf("with the token: %d %s", code, body)
	}
	stranger := harness.NewGroup(t, read(t, k.Config))
	wantExit(t, stranger.Command(t, "keygen"), 0)
	harness.WriteFile(t, k.Dir, "data/keys/operator.json", read(t, stranger.Dir, "data/keys/operator.json"))
	wantExit(t, k.Command(t, "set", "oven", "setpoint", "70"), 1, "not this group's")
	k.devices.Await(t, heater, "20")
}

func TestARotationUnderUpReplacesTheTokenAndKeepsTheOverridesAndTheConnections(t *testing.T) {
	t.Parallel()
	k := newKitchen(t).up(t)
	k.Set(t, "oven", "setpoint", "55")
	old := k.Token(t)
	wantExit(t, k.Command(t, "keygen", "--rotate", "--in", "2s"), 0, "The new keys take over")
	rotated := time.Now().Add(3 * time.Second)
	k.Await(t, "the new keys are in force", func(s status.Status) bool { return s.Time.After(rotated) && noAlarms(s) })
	for token, want := range map[string]int{old: http.StatusUnauthorized, k.Token(t): http.StatusOK} {
		if code, body := k.Request("POST", "/api/v1/loops/oven", token, `{"kp": 2}`); code != want {
			t.Errorf("got %d %s, want %d", code, body, want)
		}
	}
	if k.devices.Await(t, heater, "10"); strings.Contains(k.Stderr.String(), `"error":"EOF"`) {
		t.Error("the broker dropped its clients")
	}
}

func TestChangesMadeAtTheSameTimeAreAllKept(t *testing.T) {
	t.Parallel()
	k := newKitchen(t).up(t)
	var operators []*harness.Process
	for _, change := range [][]string{{"setpoint", "70"}, {"kp", "2"}, {"bias", "3"}} {
		operators = append(operators, harness.Start(t, harness.Ballast, append([]string{"set", "-c", k.Config, "oven"}, change...)...))
	}
	for _, p := range operators {
		if p.Wait(t) != 0 {
			t.Fatal("a change failed")
		}
	}
	k.devices.Await(t, heater, "43")
}

func TestAfterEverythingIsKilledTheGroupResumesWhereItWas(t *testing.T) {
	t.Parallel()
	k := newKitchen(t, "{kp: 4}", "{kp: 1, ti: 4s}").up(t)
	k.Set(t, "oven", "setpoint", "70")
	k.devices.First(t, time.Now(), heater, "a grown integral", func(m harness.Message) bool { return m.Number(t) > 35 })
	// At the setpoint the output is all integral, and stands still whatever the disk's delay.
	k.devices.Keep("70", probes...)
	steady := k.Await(t, "the reading is in", func(s status.Status) bool { return mode("auto")(s) && *s.Loops[0].Value == 70 })
	k.Await(t, "two seconds have passed", func(s status.Status) bool { return s.Period > steady.Period+20 })
	k.Kill()
	k.devices.Keep("60", probes...) // it cools while nobody heats
	k.devices.Publish(heater, "0")
	since := k.devices.Await(t, heater, "0").At
	k.Up(t)
	last := *steady.Loops[0].Output
	first := k.devices.First(t, since, heater, "a controlled output", func(m harness.Message) bool { return m.Payload != "0" }).Number(t)
	if t.Logf("the last output was %.2f, and the first is %.2f", last, first); last < 10 || math.Abs(first-last) > 2 {
		t.Error("they are more than 2% of the span apart")
	}
	k.Await(t, "the setpoint is kept", func(s status.Status) bool { return s.Quorum && *s.Loops[0].Setpoint == 70 })
}

func TestDamagedFilesAreSetAsideAndTheOverridesComeFromThePeers(t *testing.T) {
	t.Parallel()
	k := newKitchen(t).up(t)
	k.Set(t, "oven", "setpoint", "55")
	state := filepath.Join(k.Dir, "data", "state")
	k.Signal(syscall.SIGTERM)
	k.Wait(t)
	harness.WriteFile(t, state, "r1.checkpoint", read(t, state, "r1.checkpoint")[:120])
	harness.WriteFile(t, state, "r2.checkpoint", read(t, state, "r3.checkpoint"))
	harness.WriteFile(t, state, "r1.orders", "{}\n")
	k.up(t).devices.Await(t, heater, "20")
	for _, words := range []string{"r1.checkpoint.set-aside-1, because it is torn", "because it is foreign", "r1.orders.set-aside-1"} {
		k.Stderr.Await(t, words)
	}
	harness.Eventually(t, "r1 has the record again", func() bool {
		text, _ := os.ReadFile(filepath.Join(state, "r1.orders"))
		return strings.Contains(string(text), "setpoint to 55")
	})
}

func TestAFullDiskDoesNotStopControl(t *testing.T) {
	t.Parallel()
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("this system has no /dev/full")
	}
	k := newKitchen(t).up(t)
	k.devices.Await(t, heater, "40")
	state := filepath.Join(k.Dir, "data", "state")
	harness.Every(t, time.Millisecond, func() {
		for _, id := range []string{"r1", "r1-s1", "r2", "r3", "r4"} {
			_ = os.Symlink("/dev/full", filepath.Join(state, id+".checkpoint.new")) // a failed write removes it
		}
	})
	reading := 50
	k.Await(t, "the disk is named", func(s status.Status) bool {
		reading = 40 + (reading+1)%10 // nothing is written while nothing moves
		k.devices.Keep(strconv.Itoa(reading), probes...)
		return hasAlarm("disk_failing", "r2")(s)
	})
	k.Stderr.Await(t, "no space left")
	k.devices.Keep("55", probes...)
	k.devices.Await(t, heater, "20")
}

func TestAVoterWhoseDiskFailsIsNamedUntilItHasSaved(t *testing.T) {
	t.Parallel()
	for file, edits := range map[string][]string{
		"voter.checkpoint": nil,
		"voter.switches":   {"hold: 1s", "hold: 1s, switch: {cycle: 1s, min_off: 200ms}"},
	} {
		t.Run(file, func(t *testing.T) {
			k := newKitchen(t, edits...)
			obstacle := filepath.Join(k.Dir, "data", "state", file+".new")
			if err := os.MkdirAll(filepath.Join(obstacle, "in the way"), 0o700); err != nil {
				t.Fatal(err)
			}
			k.up(t).Await(t, "the disk is named", hasAlarm("disk_failing", "voter"))
			if err := os.RemoveAll(obstacle); err != nil {
				t.Fatal(err)
			}
			k.Await(t, "the alarm clears", noAlarms)
		})
	}
}
