package test

import (
	"encoding/json"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
)

func TestTheDemoTellsItsStory(t *testing.T) {
	path := filepath.Join(t.TempDir(), "report.json")
	demo := harness.Start(t, harness.Ballast, "demo", "--listen", "127.0.0.1:0", "--report", path)
	for _, words := range []string{
		"Two replicas collude", "disagreement 1:", "r3 is replaced", "r6 is replaced", "r5 gets SIGKILL", "r5 is running again",
		"memory is corrupted", "the corrupted state is repaired", "The group runs on",
	} {
		demo.Stdout.Await(t, words)
	}
	demo.Signal(syscall.SIGINT)
	code := demo.Wait(t)
	var report status.RunReport
	if err := json.Unmarshal([]byte(read(t, path)), &report); err != nil {
		t.Fatal(err)
	}
	if code != 0 || report.Disagreements < 1 || report.Switchovers < 3 || report.RecoveryPeriods < 1 || report.BadCommands != 0 || report.IAE <= 0 {
		t.Errorf("exit status %d, %+v", code, report)
	}
}

func TestKillingAnyOneReplicaCostsNoCommand(t *testing.T) {
	t.Parallel()
	broker, natsAddress := harness.StartMosquitto(t), harness.FreeAddress(t)
	// A longer period than the example's, so that a stall of this machine is not taken for a loss.
	const period = 400 * time.Millisecond
	g := harness.NewGroup(t, edit(t, read(t, harness.Root(), "internal/config/testdata/v1-minimal.yaml"),
		"127.0.0.1:1883", broker.Address, "127.0.0.1:4222", natsAddress, "127.0.0.1:8080", "DASHBOARD", "100ms", period.String()))
	harness.Start(t, harness.Ballast, "broker", "--nats-config", harness.WriteFile(t, g.Dir, "nats.conf", "listen: "+natsAddress))
	g.Up(t)
	at := []string{"-h", "127.0.0.1", "-p", harness.Port(broker.Address)}
	sub := harness.Start(t, harness.Need(t, "mosquitto_sub"), append(at, "-t", "cmnd/heater/Dimmer")...)
	report := func() {
		for topic, payload := range map[string]string{"tele/oven/SENSOR": `{"DS18B20":{"Temperature":50}}`, "oven/t2": "50.5", "oven/t3": "49.5"} {
			harness.Must(t, harness.Need(t, "mosquitto_pub"), append(at, "-t", topic, "-m", payload)...)
		}
	}
	harness.Eventually(t, "the heater is on", func() bool {
		report()
		return strings.Contains(sub.Stdout.String(), "40.")
	})
	devices := harness.Dial(t, broker.URL(), "cmnd/heater/Dimmer")
	since, before := time.Now(), g.Await(t, "all is well", noAlarms)
	for _, id := range []string{"r1", "r2", "r3", "r4"} {
		report()
		pid := *harness.Find(g.Await(t, "there is a margin", func(s status.Status) bool { return s.Margin == 1 && noAlarmsBut(s, "process_cut") }), id).PID
		if err := syscall.Kill(pid, syscall.SIGKILL); err != nil {
			t.Fatal(err)
		}
		g.Await(t, id+" is restarted", func(s status.Status) bool { p := harness.Find(s, id); return p.PID != nil && *p.PID != pid })
		devices.Next(t, "cmnd/heater/Dimmer", 2)
	}
	after := g.Await(t, "the voter reports", func(s status.Status) bool { return len(s.Voters) == 1 })
	if missed := after.Voters[0].Missed - before.Voters[0].Missed; missed != 0 {
		t.Errorf("the voter missed %d periods", missed)
	}
	// The integral adds the same in each period, so a lost or a wrong command shows.
	commands := devices.Since(since, "cmnd/heater/Dimmer")
	for i := 1; i < len(commands); i++ {
		if step := commands[i].Number(t) - commands[i-1].Number(t); !(step > 0.133 && step < 0.134) || commands[i].Retained {
			t.Fatalf("%s was followed by %s", commands[i-1].Payload, commands[i].Payload)
		}
	}
}

func noAlarmsBut(s status.Status, code string) bool {
	return !slices.ContainsFunc(s.Alarms, func(a status.Alarm) bool { return a.Code != code })
}

func TestEachRoleRunsOnItsOwnAndInAnyOrder(t *testing.T) {
	t.Parallel()
	g := harness.NewGroup(t, `{replicas: [{id: a}, {id: b}, {id: c}, {id: d}], plant: tank, mqtt: {listen: "127.0.0.1:0"}, dashboard: {listen: "DASHBOARD"}}`)
	wantExit(t, g.Command(t, "run", "--id", "a"), 2, "ballast keygen")
	wantExit(t, g.Command(t, "keygen"), 0, "a.json")
	wantExit(t, g.Command(t, "status"), 1, "has not been started")
	var roles []*harness.Process
	for _, args := range [][]string{{"run", "--id", "a"}, {"run", "--id", "b"}, {"run", "--id", "c"}, {"voter"}, {"plant"}, {"dashboard"}, {"broker"}} {
		roles = append(roles, harness.Start(t, harness.Ballast, append(args, "-c", g.Config)...))
	}
	g.Await(t, "three of four control the tank", func(s status.Status) bool {
		return mode("auto")(s) && s.Margin == 0 && harness.Find(s, "d").State == "down" && *s.Loops[1].Value > 12 && *s.Loops[1].Value < 13.4
	})
	wantExit(t, g.Command(t, "run", "--id", "a"), 1, "already running")
	wantExit(t, g.Command(t, "status"), 0, "level2", "d is down")
	var s status.Status
	if err := json.Unmarshal([]byte(g.Command(t, "status", "--json").Stdout), &s); err != nil || *harness.Find(s, "b").PID != roles[1].PID() {
		t.Errorf("%v, %+v", err, s)
	}
	for _, role := range roles {
		if role.Signal(syscall.SIGTERM); role.Wait(t) != 0 {
			t.Error("a role did not stop cleanly")
		}
	}
	for line := range strings.Lines(roles[0].Stderr.String()) {
		if !json.Valid([]byte(line)) {
			t.Errorf("a log line that is not JSON: %s", line)
		}
	}
}

func TestControlResumesByItselfAfterTwoOfFourWereAway(t *testing.T) {
	t.Parallel()
	k := newKitchen(t).up(t)
	s := k.Await(t, "it is in control", mode("auto"))
	signal := func(signal syscall.Signal) {
		for _, id := range []string{"r2", "r3"} {
			if err := syscall.Kill(*harness.Find(s, id).PID, signal); err != nil {
				t.Fatal(err)
			}
		}
	}
	signal(syscall.SIGSTOP)
	k.devices.Await(t, heater, "0")
	k.Await(t, "the status says why", hasAlarm("no_quorum", ""))
	signal(syscall.SIGCONT)
	k.devices.Await(t, heater, "40")
}

func TestNoChildOutlivesAKilledSupervisor(t *testing.T) {
	t.Parallel()
	k := newKitchen(t).up(t)
	k.devices.Await(t, heater, "40")
	wantExit(t, k.Command(t, "up"), 1, "already up")
	since := time.Now()
	k.Signal(syscall.SIGKILL)
	k.Wait(t) // which takes all that share its output to be gone
	k.devices.First(t, since, heater, "the safe value", func(m harness.Message) bool { return m.Payload == "0" })
}

func TestBadFramesAndPayloadsAreCountedAndStopNothing(t *testing.T) {
	t.Parallel()
	address := harness.FreeAddress(t)
	k := newKitchen(t, "loops:", `nats: {listen: "`+address+`"}`+"\nloops:").up(t)
	before := k.Await(t, "all is well", noAlarms)
	conn, err := nats.Connect("nats://"+address, nats.NoEcho())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	frames := make(chan *nats.Msg, 300)
	if _, err := conn.ChanSubscribe("ballast.>", frames); err != nil {
		t.Fatal(err)
	}
	for i := range 300 {
		m := <-frames
		changed, foreign := slices.Clone(m.Data), slices.Clone(m.Data)
		changed[40]++
		foreign[5]++
		junk := [][]byte{nil, []byte("junk"), m.Data[:len(m.Data)/2], changed, foreign, m.Data}
		if i%50 == 0 {
			junk = append(junk, make([]byte, 3<<20))
		}
		for _, data := range junk {
			if err := conn.Publish(m.Subject, data); err != nil {
				t.Fatal(err)
			}
		}
		k.devices.Publish("oven/t1", []string{"", "\xff\x00", "nan", `{"t":`, "1e999"}[i%5])
	}
	k.Await(t, "they are counted", func(s status.Status) bool {
		return slices.ContainsFunc(s.Processes, func(p status.Process) bool {
			return p.Dropped.Malformed > 0 && p.Dropped.Forged > 0 && p.Dropped.Repeated > 0 && p.BadPayloads >= 300
		})
	})
	k.devices.Keep("55", probes...)
	k.devices.Await(t, heater, "20")
	after := k.Await(t, "all is well again", noAlarms)
	for i, p := range after.Processes {
		if *p.PID != *before.Processes[i].PID {
			t.Errorf("%s was restarted", p.ID)
		}
	}
}

func TestTheEmbeddedBrokersListenOnLoopbackOnly(t *testing.T) {
	t.Parallel()
	g := harness.NewGroup(t, `{replicas: [{id: a}, {id: b}, {id: c}, {id: d}], plant: heater, mqtt: {listen: ":0"}, dashboard: {listen: "DASHBOARD"}}`).Up(t)
	var addresses map[string]string
	if err := json.Unmarshal([]byte(read(t, g.Dir, "data", "brokers.json")), &addresses); err != nil || len(addresses) != 2 {
		t.Fatal(addresses, err)
	}
	for _, address := range addresses {
		// A listener on all addresses would take this one too.
		other, err := net.Listen("tcp", "127.0.0.2:"+harness.Port(address))
		if err != nil && strings.Contains(err.Error(), "in use") {
			t.Errorf("%s listens more widely", address)
		} else if err == nil {
			_ = other.Close()
		}
	}
}
