package node_test

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/device"
	"github.com/ballast-control/ballast/internal/device/mqtt"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/keys"
	"github.com/ballast-control/ballast/internal/node"
	"github.com/ballast-control/ballast/internal/node/member"
	"github.com/ballast-control/ballast/internal/node/site"
	"github.com/ballast-control/ballast/internal/ops/client"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/sim/sabotage"
	"github.com/ballast-control/ballast/internal/transport/broker"
	"github.com/ballast-control/ballast/sensors"
)

// oven gives exactly 40 at a reading of 50.
const oven = `version: 1
replicas: [{id: r1}, {id: r2}, {id: r3}, {id: r4}]
mqtt: {listen: "127.0.0.1:0"}
loops:
  - name: oven
    setpoint: 60
    pid: {kp: 4}
    sensors: [{name: t1, topic: oven/t1}, {name: t2, topic: oven/t2}]
    actuator: {topic: oven/heater, safe: 0, interval: 200ms}
`

// group is every role of a configuration, as goroutines, so that the race detector sees them.
type group struct {
	*client.Monitor
	// stop ends the replicas and the voters, and waits for them.
	stop func()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func start(t *testing.T, text string, kinds ...device.Kind) group {
	c := must(config.Load(harness.WriteFile(t, t.TempDir(), "ballast.yaml", text), nil))
	must(keys.Ensure(c, time.Now()))
	t.Cleanup(must(broker.Start(c, zerolog.Nop())).Close)

	ctx, cancel := context.WithCancel(t.Context())
	var roles sync.WaitGroup
	g := group{must(client.Open(must(site.Open(c, config.MonitorID, zerolog.Nop())))), func() { cancel(); roles.Wait() }}
	t.Cleanup(g.stop)
	roles.Go(func() { g.Run(ctx) })
	for _, id := range slices.Concat(c.IDs(), slices.Repeat([]string{config.VoterID}, c.Voters)) {
		s, run := must(site.Open(c, id, zerolog.Nop())), node.RunReplica
		options := node.Options{Devices: kinds, Narrate: true}
		if id == config.VoterID {
			run = node.RunVoter
		} else if c.AllowInjection {
			options.Injector = func(r *member.Replica) node.Injector { return sabotage.NewInjector(r, s.Group, s.Identity) }
		}
		roles.Go(func() {
			if err := run(ctx, s, options); err != nil {
				t.Error(err)
			}
		})
	}
	return g
}

func (g group) await(t *testing.T, what string, holds func(status.Status) bool) {
	t.Helper()
	harness.Eventually(t, what, func() bool {
		update, _ := g.Latest()
		return update.Status.Quorum && holds(update.Status)
	})
}

// wired is a kind of device that needs no broker. Its first sensor reads 50, and its second is broken.
type wired struct {
	mu      sync.Mutex
	outputs []float64
	closed  bool
}

type wiredSource struct{ sensors []int }

func (*wired) Source(_ *config.Config, wanted map[int]config.Sensor, _ zerolog.Logger) (device.Source, error) {
	return wiredSource{slices.Sorted(maps.Keys(wanted))}, nil
}

func (s wiredSource) Read(ctx context.Context, take func(device.Reading)) error {
	for ; ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		take(device.Reading{Sensor: s.sensors[0], Result: sensors.Result{Outcome: sensors.Read, Value: 50, At: time.Now()}})
	}
	return nil
}

func (wiredSource) Reread() {}

func (s wiredSource) Health() (map[int]string, error) {
	return map[int]string{s.sensors[1]: "its wire is cut"}, nil
}

func (w *wired) Sinks(*config.Config, zerolog.Logger) []device.Sink { return []device.Sink{w} }

func (*wired) Outputs() []int { return []int{0} }

func (*wired) Health() device.SinkHealth { return device.SinkHealth{} }

func (w *wired) Send(c device.Command) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.outputs = append(w.outputs, c.Value)
}

func (w *wired) Close() { w.closed = true }

func (w *wired) got(output float64) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Contains(w.outputs, output)
}

// hung is a second kind, whose sink never answers and whose source never connects.
type hung struct {
	wired
	release chan struct{}
}

func (h *hung) Source(*config.Config, map[int]config.Sensor, zerolog.Logger) (device.Source, error) {
	return hungSource{}, nil
}

type hungSource struct{}

func (hungSource) Read(ctx context.Context, _ func(device.Reading)) error {
	<-ctx.Done()
	return ctx.Err()
}

func (hungSource) Reread() {}

func (hungSource) Health() (map[int]string, error) { return nil, errors.New("no answer") }

func (h *hung) Sinks(*config.Config, zerolog.Logger) []device.Sink { return []device.Sink{h} }

func (h *hung) Send(device.Command) { <-h.release }

func TestAnotherKindOfDeviceNeedsOnlyASourceAndASink(t *testing.T) {
	t.Parallel()
	devices, stuck := &wired{}, &hung{release: make(chan struct{})}
	g := start(t, oven, stuck, devices)
	release := sync.OnceFunc(func() { close(stuck.release) })
	defer release()
	g.await(t, "the status has the reading, the cause and the outage", func(s status.Status) bool {
		return s.Loops[0].Mode == "auto" && s.Loops[0].Sensors[1].Cause == "has no fresh reading: its wire is cut" &&
			slices.ContainsFunc(s.Alarms, func(a status.Alarm) bool { return a.Subject == "r1" && strings.Contains(a.Text, "has no connection") })
	})
	key := must(keys.Load(g.Site.Config, config.OperatorID))
	must(g.Override(t.Context(), key.SigningKey(), must(client.NewChange(g.Site.Config, 0, map[string]string{"setpoint": "70"}))))
	harness.Eventually(t, "one sink gets its commands while the other hangs", func() bool { return devices.got(40) && devices.got(80) })
	release()
	if g.stop(); !devices.closed || !stuck.closed {
		t.Error("a sink was not closed, and so sent no safe value")
	}
}

func TestTwoVotersCommandOverMQTTWhileAReplicaLies(t *testing.T) {
	t.Parallel()
	g := start(t, oven+"voters: 2\nallow_injection: true\n", mqtt.Kind{})
	plant := harness.Dial(t, "tcp://"+must(g.Site.Config.FindMQTT()), "oven/heater")
	plant.Keep("50", "oven/t1", "oven/t2")
	plant.Await(t, "oven/heater", "40")
	g.await(t, "all are up", func(s status.Status) bool { return len(s.Alarms) == 0 })
	must(g.Inject(fault.Lie, must(g.Site.Config.Target("r3", fault.Lie)), time.Minute))
	g.await(t, "the liar is cut off", func(s status.Status) bool {
		return s.Processes[2].State == status.Cut && slices.Contains(s.Processes[2].Faults, fault.Lie)
	})
	plant.Await(t, "oven/heater", "40")
	stopped := time.Now()
	g.stop()
	plant.First(t, stopped, "oven/heater", "the safe value", func(m harness.Message) bool { return m.Payload == "0" })
}
