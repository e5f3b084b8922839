// Package faults is the fault suite. Each role is a process with a folder and keys
// of its own, and a judge on the MQTT side checks what the actuators get.
//
// By default it runs a short form. docs/faults.md has the figures of the long one:
//
//	go test ./test/faults -v -full -period 100ms -timeout 30m
package faults

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/node/site"
	"github.com/ballast-control/ballast/internal/ops/client"
	"github.com/ballast-control/ballast/internal/ops/status"
)

var (
	full   = flag.Bool("full", false, "run the long form")
	period = flag.Duration("period", 200*time.Millisecond, "the control period")
)

func TestMain(m *testing.M) { harness.Main(m) }

// The ruler is a loop whose command is the number of its period, counted from the
// start, so the judge knows exactly what healthy replicas compute. The heater's command
// is judged by how well the plant follows its trajectory.
const configuration = `version: 1
period: %[1]v
%[2]s
mqtt: {url: %[3]q}
nats: %[4]s
allow_injection: true
loops:
  - name: ruler
    setpoint: {start: %[5]s, points: [{at: 0s, value: 0}, {at: 0s, value: 100000, ramp: %[6]v}]}
    pid: {kp: 1}
    sensors: [{name: zero, topic: ruler/zero, stale_after: 2s}]
    actuator: {topic: ruler/command, min: -1, max: 100000, safe: -1, hold: 2s, decimals: 3}
  - name: heater
    setpoint: {start: %[5]s, repeat: 60s, points: [{at: 0s, value: 23}, {at: 0s, value: 38, ramp: 30s}, {at: 30s, value: 23, ramp: 30s}]}
    pid: {kp: 10, ti: 2s}
    max_deviation: 2
    sensors:
      - {name: t1, topic: heater/t1, stale_after: 2s}
      - {name: t2, topic: heater/t2, stale_after: 2s}
      - {name: t3, topic: heater/t3, stale_after: 2s}
    actuator: {topic: heater/power, safe: 0, hold: 2s}
`

var replicas = []string{"r1", "r2", "r3", "r4"}

// deployment is a group with one role to a folder, and its brokers.
type deployment struct {
	*judge
	t *testing.T
	// office holds the configuration and all keys, as the machine that ran keygen does.
	office   string
	mqtt     *harness.Mosquitto
	monitor  *client.Monitor
	roles    map[string]*harness.Process
	folders  map[string]string
	servers  []string // the NATS servers' configuration files
	launcher func(role string) []string
}

// layout says what a deployment has besides its four replicas and voter.
type layout struct {
	spare bool
	// signed makes it three replicas under that fault model.
	signed bool
	// nats is the configuration's value for that key, and servers each server's own configuration.
	nats    string
	servers []string
	// mqttHost is a further address for the MQTT broker to listen on.
	mqttHost string
	// launcher returns the command that a role is run under.
	launcher func(role string) []string
}

func oneServer(t *testing.T) layout {
	address := harness.FreeAddress(t)
	return layout{nats: `{urls: ["nats://` + address + `"]}`, servers: []string{"listen: " + address}}
}

// prepare makes the keys and hands them out, and starts nothing but the MQTT side.
func prepare(t *testing.T, l layout) *deployment {
	d := &deployment{t: t, office: t.TempDir(), roles: map[string]*harness.Process{}, folders: map[string]string{}, launcher: l.launcher}
	d.mqtt = harness.NewMosquitto(t, "")
	url := d.mqtt.URL()
	if l.mqttHost != "" {
		d.mqtt, url = harness.NewMosquitto(t, "listener 1883 "+l.mqttHost+"\nallow_anonymous true"), "tcp://"+l.mqttHost
	}
	d.judge = newJudge(t, d.mqtt.Start(t).URL())
	roles, group := append(slices.Clone(replicas), "voter"), "replicas: [{id: r1}, {id: r2}, {id: r3}, {id: r4}]"
	if l.signed {
		roles, group = []string{"r1", "r2", "r3", "voter"}, "fault_model: signed\nreplicas: [{id: r1}, {id: r2}, {id: r3}]"
	}
	if l.spare {
		roles, group = append(roles, "r1-s1"), strings.Replace(group, "r1", "r1, spares: [r1-s1]", 1)
	}
	text := fmt.Sprintf(configuration, *period, group, url, l.nats, d.origin.Format(time.RFC3339Nano), 100000**period)
	harness.Must(t, harness.Ballast, "keygen", "-c", harness.WriteFile(t, d.office, "ballast.yaml", text))
	for _, role := range roles {
		d.folders[role] = t.TempDir()
		harness.WriteFile(t, d.folders[role], "ballast.yaml", text)
		d.handKeys(role)
	}
	for i, server := range l.servers {
		d.servers = append(d.servers, harness.WriteFile(t, filepath.Join(d.office, "data", "keys"), fmt.Sprintf("nats%d.conf", i),
			server+"\naccounts { include \"nats-accounts.conf\" }\n"))
	}
	return d
}

// deploy starts everything, and returns once the group is in control.
func deploy(t *testing.T, l layout) *deployment { return prepare(t, l).launch() }

func (d *deployment) launch() *deployment {
	for i := range d.servers {
		d.startServer(i)
	}
	for role := range d.folders {
		d.start(role)
	}
	d.watch()
	d.awaitWhole()
	return d
}

func (d *deployment) handKeys(role string) {
	keys, err := os.ReadFile(filepath.Join(d.office, "data", "keys", role+".json"))
	if err == nil {
		err = os.Chmod(harness.WriteFile(d.t, d.folders[role], "data/keys/"+role+".json", string(keys)), 0o600)
	}
	if err != nil {
		d.t.Fatal(err)
	}
}

func (d *deployment) run(role string, args ...string) {
	command := append([]string{harness.Ballast}, args...)
	if d.launcher != nil {
		command = append(d.launcher(role), command...)
	}
	d.roles[role] = harness.Start(d.t, command[0], command[1:]...)
}

func (d *deployment) start(role string) {
	args := []string{"run", "--id", role}
	if role == "voter" {
		args = []string{"voter"}
	}
	d.run(role, append(args, "-c", filepath.Join(d.folders[role], "ballast.yaml"))...)
}

func (d *deployment) startServer(i int) {
	role := fmt.Sprint("nats", i)
	d.run(role, "broker", "--nats-config", d.servers[i])
	d.roles[role].Stderr.Await(d.t, "is up")
}

func (d *deployment) open(principal string) *site.Site {
	c, err := config.Load(filepath.Join(d.office, "ballast.yaml"), nil)
	if err != nil {
		d.t.Fatal(err)
	}
	s, err := site.Open(c, principal, zerolog.Nop())
	if err != nil {
		d.t.Fatal(err)
	}
	return s
}

func (d *deployment) watch() {
	var err error
	if d.monitor, err = client.Open(d.open(config.MonitorID)); err != nil {
		d.t.Fatal(err)
	}
	var running sync.WaitGroup
	var story strings.Builder
	d.monitor.Watch(func(u client.Update) {
		for _, event := range u.Events {
			fmt.Fprintln(&story, event.Time.Format("15:04:05.0"), event.Text)
		}
	})
	running.Go(func() { d.monitor.Run(d.t.Context()) })
	d.t.Cleanup(func() {
		if running.Wait(); d.t.Failed() {
			d.t.Log(story.String())
		}
	})
}

func (d *deployment) awaitWithin(limit time.Duration, what string, test func(status.Status) bool) status.Status {
	d.t.Helper()
	ctx, cancel := context.WithTimeout(d.t.Context(), limit)
	defer cancel()
	update, ok := d.monitor.Await(ctx, func(u client.Update) bool { return test(u.Status) })
	if !ok {
		d.t.Fatalf("gave up waiting until %s:\n%s", what, update.Status)
	}
	return update.Status
}

func (d *deployment) await(what string, test func(status.Status) bool) status.Status {
	d.t.Helper()
	return d.awaitWithin(harness.Patience, what, test)
}

// awaitAlarm returns the text of an alarm, once it is raised.
func (d *deployment) awaitAlarm(code, subject string) string {
	d.t.Helper()
	is := func(a status.Alarm) bool { return a.Code == code && a.Subject == subject }
	s := d.await(code+" names "+subject, func(s status.Status) bool { return slices.ContainsFunc(s.Alarms, is) })
	return s.Alarms[slices.IndexFunc(s.Alarms, is)].Text
}

// awaitWhole waits until every process is in the roster, and nothing is amiss.
func (d *deployment) awaitWhole() status.Status {
	d.t.Helper()
	d.idle(4)
	return d.awaitWithin(harness.Patience+1600**period, "the group is whole", func(s status.Status) bool { return s.Quorum && len(s.Alarms) == 0 })
}

// awaitHeard waits until a process is taking part again, if only on probation.
func (d *deployment) awaitHeard(id string) {
	d.t.Helper()
	d.idle(4)
	d.await(id+" is heard", func(s status.Status) bool {
		return harness.Find(s, id).State != status.Down && !slices.ContainsFunc(s.Suspicions, func(x status.Suspicion) bool { return x.Of == id && x.Offence != "two_faced" })
	})
}

// idle lets some periods pass.
func (d *deployment) idle(periods int) { time.Sleep(time.Duration(periods) * *period) }

// pause stops some processes for a time.
func (d *deployment) pause(length time.Duration, roles ...string) {
	for _, role := range roles {
		d.roles[role].Signal(syscall.SIGSTOP)
	}
	time.Sleep(length)
	for _, role := range roles {
		d.roles[role].Signal(syscall.SIGCONT)
	}
}

func (d *deployment) inject(id string, f fault.Fault, lasting time.Duration) {
	d.t.Helper()
	var err error
	if f.Target, err = d.monitor.Site.Config.Target(id, f.Kind); err == nil {
		_, err = d.monitor.Schedule(f, lasting)
	}
	if err != nil {
		d.t.Fatal(err)
	}
}

func (d *deployment) clearFaults() {
	if _, err := d.monitor.Inject("", fault.Target{Sensor: -1}, 0); err != nil {
		d.t.Fatal(err)
	}
}

// some returns all of a list in the long form, and its first few in the short.
func some[T any](short int, all ...T) []T {
	if *full {
		return all
	}
	return all[:short]
}
