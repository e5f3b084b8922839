package main

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"os/exec"
	"strings"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/keys"
	"github.com/ballast-control/ballast/internal/node/site"
	"github.com/ballast-control/ballast/internal/ops/client"
	"github.com/ballast-control/ballast/internal/ops/status"
)

// shape says what group to run. Each loop has three sensors and a PID.
type shape struct {
	replicas, loops int
	period          time.Duration
	// sensorsEvery is the time between two reports of one sensor.
	sensorsEvery time.Duration
	// keys are further ones for the configuration, with commas between.
	keys string
}

// group is Ballast as it ships, with checkpoints, telemetry and a watcher.
type group struct {
	*system
	config  *config.Config
	monitor *client.Monitor
}

func startBallast(sh shape) *group {
	g := &group{system: newSystem(sh.period)}
	broker := g.startMosquitto()
	g.config = must(config.Load(g.write("ballast.yaml", sh.configuration(g.startNATS(), broker)), nil))
	must(keys.Generate(g.config, time.Now()))
	g.spawnRole("ballast", nil, "voter", "-c", g.config.Path, "--log-level", "error")
	g.nodes = make([]*child, sh.replicas)
	for i := range g.nodes {
		g.startReplica(i)
	}
	ctx, cancel := context.WithCancel(context.Background())
	g.closers = append(g.closers, cancel)
	g.monitor = must(client.Open(must(site.Open(g.config, config.MonitorID, zerolog.Nop()))))
	g.monitor.Watch(g.takeDelays)
	go g.monitor.Run(ctx)
	go sh.playSensors(ctx, broker)
	g.await("every loop is in control", func(s status.Status) bool { return len(s.Alarms) == 0 })
	g.awaitCommands(5)
	return g
}

func (g *group) startReplica(i int) {
	g.nodes[i] = g.spawnRole("ballast", nil, "run", "--id", g.config.IDs()[i], "-c", g.config.Path, "--log-level", "error")
}

func (g *group) await(what string, test func(status.Status) bool) {
	await(what, func() bool { update, _ := g.monitor.Latest(); return test(update.Status) })
}

// takeDelays goes by the voter's counters, so a lost report is not taken for lost commands.
func (g *group) takeDelays(u client.Update) {
	if u.Round == nil || len(u.Round.Voters) == 0 {
		return
	}
	v := u.Round.Voters[0]
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.latest != 0 {
		g.longestGap = max(g.longestGap, v.Missed-(g.latest-g.commands))
	}
	g.delays, g.commands, g.latest = append(g.delays, v.Delays...), v.Voted, v.Voted+v.Missed
}

func (s *system) startMosquitto() string {
	program, err := exec.LookPath("mosquitto")
	if err != nil {
		program = must(exec.LookPath("/usr/sbin/mosquitto"))
	}
	address := freeAddress()
	_, port, _ := net.SplitHostPort(address)
	// Changing the user would undo the signal that ends it with this process.
	s.spawn(exec.Command(program, "-c", s.write("mosquitto.conf", "user root\nset_tcp_nodelay true\nallow_anonymous true\nlistener "+port+" 127.0.0.1\n")))
	awaitListener(address)
	return "tcp://" + address
}

func (sh shape) configuration(nats, broker string) string {
	var b strings.Builder
	fmt.Fprintln(&b, strings.ReplaceAll(sh.keys, ", ", "\n"))
	fmt.Fprintf(&b, "period: %v\nnats: {urls: [%q]}\nmqtt: {url: %q}\nallow_injection: true\nreplicas:\n", sh.period, nats, broker)
	for i := range sh.replicas {
		fmt.Fprintf(&b, "  - {id: r%d}\n", i+1)
	}
	b.WriteString("loops:\n")
	for i := range sh.loops {
		fmt.Fprintf(&b, "  - {name: l%d, setpoint: 60, pid: {kp: 4, ti: 120s, td: 1s, bias: 30}, max_deviation: 2, sensors: [", i)
		for sensor := range 3 {
			fmt.Fprintf(&b, "{name: t%d, topic: s/%d/%[1]d, range: [0, 100], stale_after: %[3]v}, ", sensor, i, 5*sh.sensorsEvery)
		}
		// A last will takes a connection for each actuator.
		fmt.Fprintf(&b, "], actuator: {topic: a/%d, safe: 0, last_will: %v}}\n", i, sh.loops == 1)
	}
	return b.String()
}

// playSensors spreads the reports evenly over time.
func (sh shape) playSensors(ctx context.Context, broker string) {
	client := mqtt.NewClient(mqtt.NewClientOptions().AddBroker(broker).SetAutoReconnect(false).SetLogger(slog.New(slog.DiscardHandler)))
	token := client.Connect()
	token.Wait()
	check(token.Error())
	defer client.Disconnect(0)
	count, began := 3*sh.loops, time.Now()
	for sent := 0; ctx.Err() == nil; time.Sleep(7 * time.Millisecond) {
		for due := int(time.Since(began) * time.Duration(count) / sh.sensorsEvery); sent < due; sent++ {
			client.Publish(fmt.Sprintf("s/%d/%d", sent%count/3, sent%3), 0, false, fmt.Sprintf("%.2f", 59.5+rand.NormFloat64()/10))
		}
	}
}
