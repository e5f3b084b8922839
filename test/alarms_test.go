package test

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
)

func TestCommandsThatTheAccessListDropsRaiseAnAlarm(t *testing.T) {
	t.Parallel()
	dir, address := t.TempDir(), harness.FreeAddress(t)
	allow := func(heater string) string {
		return harness.WriteFile(t, dir, "acl", "topic read oven/+\ntopic write fan/power\ntopic write pump/power\ntopic readwrite ballast/#\n"+heater)
	}
	broker := harness.NewMosquitto(t, fmt.Sprintf("listener %s 127.0.0.1\nallow_anonymous true\nacl_file %s", harness.Port(address), allow(""))).Start(t)
	devices := harness.Dial(t, broker.URL(), heater, "pump/power")
	devices.Keep("50", probes...)
	// The voter may publish to the fan and the pump, but not read them.
	g := harness.NewGroup(t, edit(t, oven, "BROKER", "tcp://"+address)+`
  - {name: fan, setpoint: 60, pid: {kp: 4}, sensors: [*probe], actuator: {topic: fan/power, safe: 0}}
  - {name: pump, setpoint: 60, pid: {kp: 4}, sensors: [*probe], actuator: {topic: pump/power, safe: 0, interval: 200ms}}
`).Up(t)
	dropped := hasAlarm("commands_dropped", "oven")
	g.Stderr.Await(t, "may publish on this topic but not read it")
	s := g.Await(t, "the heater's topic is named", func(s status.Status) bool { return dropped(s) && noAlarmsBut(s, "commands_dropped") })
	if len(s.Alarms) != 1 || !strings.Contains(s.Headline(), "Control is at risk") || !strings.Contains(s.Headline(), heater) || len(devices.Since(time.Time{}, heater)) > 0 {
		t.Errorf("%s", s)
	}
	allow("topic write " + heater)
	broker.Signal(syscall.SIGHUP)
	devices.Await(t, heater, "40")
	g.Await(t, "the alarm clears", noAlarms)

	allow("")
	broker.Signal(syscall.SIGHUP)
	g.Await(t, "it is named again", dropped)
	stop(t, syscall.SIGTERM, g.Process)
	if log := g.Stderr.String(); strings.Count(log, "access rules drop the safe value") != 1 || strings.Count(log, "sent the safe value") != 2 || strings.Contains(log, "commands on fan") {
		t.Error(log)
	}
}

func TestAReplicaThatLiesOnlyToTheVoterIsNamed(t *testing.T) {
	t.Parallel()
	k := newKitchen(t, "loops:", "allow_injection: true\nloops:").up(t)
	k.Await(t, "all is well", noAlarms)
	since := k.devices.Await(t, heater, "40").At
	k.inject(t, "miscommand", "r3")
	s := k.Await(t, "r3 is named", hasAlarm("false_commands", "r3"))
	for _, p := range s.Processes {
		if p.FalseCommands != (p.ID == "r3") || p.FalseCommands && (p.State != status.Suspected || s.Margin != 0) {
			t.Errorf("%s", s)
		}
	}
	wantExit(t, k.Command(t, "status"), 0, "r3 keeps sending the voter other commands")
	k.Request("DELETE", "/api/v1/faults", k.Token(t), "")
	k.Await(t, "it is cleared", noAlarms)
	k.stays(t, "40", since, 0)
}

func TestTheStatusAfterARestartSaysWhatIsTrue(t *testing.T) {
	t.Parallel()
	r := startRoles(t, "hold: 1s", "hold: 1m")
	voter := r.voter()
	r.devices.Await(t, heater, "40")
	r.Set(t, "oven", "setpoint", "55")
	since := r.devices.Await(t, heater, "20").At
	stop(t, syscall.SIGKILL, voter, r.replicas["r1"], r.replicas["r2"], r.replicas["r3"], r.replicas["r4"])

	await := func(what string, test func(status.Status) bool) {
		t.Helper()
		r.Await(t, what, func(s status.Status) bool {
			if l := s.Loops[0]; l.Mode == "safe" || hasAlarm("loop_safe", "oven")(s) || l.Setpoint != nil && *l.Setpoint != 55 || l.Output != nil && *l.Output != 20 {
				t.Fatalf("until %s:\n%s", what, s)
			}
			return test(s)
		})
	}
	r.run("dashboard")
	await("nothing is known", func(s status.Status) bool { return s.Stale && s.Loops[0].Mode == status.Unknown })
	r.start("r1", "r2")
	await("two replicas report", func(s status.Status) bool { return !s.Stale && s.Loops[0].Setpoint != nil })
	r.voter()
	await("the voter holds", func(s status.Status) bool { return s.Loops[0].Mode == "holding" })
	r.start("r3", "r4")
	await("control resumes", mode("auto"))
	r.stays(t, "20", since, 0)
}

func TestTheNATSAccountsOfTheLastReleaseStillWork(t *testing.T) {
	t.Parallel()
	address := harness.FreeAddress(t)
	k := newKitchen(t, "loops:", `nats: {urls: ["nats://`+address+`"]}`+"\nallow_injection: true\nloops:")
	wantExit(t, k.Command(t, "keygen"), 0)
	keys := filepath.Join(k.Dir, "data", "keys")
	added := regexp.MustCompile(`, "[^"]*\.membership\.[^"]*"|(\.command\.\*"), "[^"]*\.inject\.\*"`)
	harness.WriteFile(t, keys, "nats-accounts.conf", added.ReplaceAllString(read(t, keys, "nats-accounts.conf"), "$1"))
	harness.Start(t, harness.Ballast, "broker", "--nats-config", harness.WriteFile(t, keys, "nats.conf", "listen: "+address+"\naccounts { include \"nats-accounts.conf\" }"))
	before := k.up(t).Await(t, "all is well", noAlarms)
	since := k.devices.Await(t, heater, "40").At
	if err := syscall.Kill(*harness.Find(before, "r1").PID, syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	k.Await(t, "the spare takes over", func(s status.Status) bool { return harness.Find(s, "r1-s1").Seated })
	k.stays(t, "40", since, 0)
	for _, process := range []string{"voter", "r2"} {
		lines := slices.DeleteFunc(strings.Split(k.Stderr.String(), "\n"), func(line string) bool {
			return !strings.Contains(line, `"process":"`+process+`"`) || !strings.Contains(line, "Permissions Violation")
		})
		if len(lines) != 1 || !strings.Contains(lines[0], "run `ballast keygen`") {
			t.Errorf("%s logged %q", process, lines)
		}
	}

	// Following the advice takes no restart.
	wantExit(t, k.Command(t, "keygen"), 0, "nats-accounts.conf")
	harness.Eventually(t, "an injection reaches the voter", func() bool {
		k.strike(t, "corrupt", "voter", "")
		time.Sleep(500 * time.Millisecond)
		return strings.Contains(k.Stderr.String(), "found its memory corrupted")
	})
}
