package mqtt

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/device"
	"github.com/ballast-control/ballast/internal/harness"
)

const period = 50 * time.Millisecond

var fridges = []string{"fridge/a", "fridge/b", "fridge/c"}

// driven is a sink that is told in every period to switch three fridges on.
type driven struct {
	device.Sink
	log  *harness.Output
	stop func()
}

func drive(t *testing.T, kind Kind, dir, settings string) driven {
	t.Helper()
	text := "version: 1\nperiod: 50ms\nreplicas: [{id: a}, {id: b}, {id: c}, {id: d}]\n" + settings + "\nloops:\n"
	for i, topic := range fridges {
		text += fmt.Sprintf("  - {name: f%d, setpoint: 4, onoff: {hysteresis: 1}, sensors: [{name: t, topic: t}],"+
			" actuator: {topic: %s, safe: 0, hold: 1s, switch: {min_off: 1h}}}\n", i, topic)
	}
	c, err := config.Load(harness.WriteFile(t, dir, "ballast.yaml", text), nil)
	if err != nil {
		t.Fatal(err)
	}
	d, stopping := driven{log: &harness.Output{}}, make(chan struct{})
	d.Sink = kind.Sinks(c, zerolog.New(d.log))[0]
	var running sync.WaitGroup
	running.Go(func() {
		defer d.Close()
		for tick := time.Tick(period); ; {
			select {
			case <-stopping:
				return
			case now := <-tick:
				for _, loop := range d.Outputs() {
					d.Send(device.Command{Output: loop, Value: 100, Start: now.Truncate(period)})
				}
			}
		}
	})
	d.stop = sync.OnceFunc(func() { close(stopping); running.Wait() })
	t.Cleanup(d.stop)
	return d
}

func on(broker *harness.Mosquitto) string { return fmt.Sprintf("mqtt: {url: %q}", broker.URL()) }

func switchedOff(devices *harness.Client) bool {
	return slices.ContainsFunc(devices.Since(time.Time{}, fridges[0]), func(m harness.Message) bool { return m.Payload == "OFF" })
}

func TestASwitchWaitsAtTheStartUnlessItIsKnownToHaveRested(t *testing.T) {
	t.Parallel()
	sample, err := os.ReadFile("testdata/v1.switches")
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		file, content string
		waiting       []string
	}{
		"first start":                      {"other", "", nil},
		"stopped long ago, killed and new": {"state/voter.switches", string(sample), fridges[1:2]},
		"damaged file":                     {"state/voter.switches", string(sample[:30]), fridges},
		"no usable disk":                   {"state", "not a folder", fridges},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			broker, dir := harness.StartMosquitto(t), t.TempDir()
			devices := harness.Dial(t, broker.URL(), "fridge/+")
			harness.WriteFile(t, filepath.Join(dir, "data"), c.file, c.content)
			d := drive(t, Kind{}, dir, on(broker))
			for _, topic := range fridges {
				if slices.Contains(c.waiting, topic) {
					d.log.Await(t, `"topic":"`+topic+`","for"`)
				} else {
					devices.Await(t, topic, "ON")
				}
			}
			since := time.Now()
			d.stop()
			for _, topic := range c.waiting {
				devices.First(t, since, topic, "the safe value", func(m harness.Message) bool { return m.Payload == "OFF" })
				if got := devices.Since(time.Time{}, topic); len(got) != 1 {
					t.Errorf("%s got %v", topic, got)
				}
			}
		})
	}
}

func TestAWillThatTheBrokerDoesNotTakeIsReportedAndCommandsGoOn(t *testing.T) {
	t.Parallel()
	full := harness.FreeAddress(t)
	broker := harness.NewMosquitto(t, "listener "+harness.Port(full)+" 127.0.0.1\nallow_anonymous true\nmax_connections 1").Start(t)
	devices := harness.Dial(t, broker.URL(), "fridge/+")
	d := drive(t, Kind{}, t.TempDir(), `mqtt: {url: "tcp://`+full+`"}`)
	harness.Eventually(t, "all three are named", func() bool { return len(d.Health().NoWill) == len(fridges) })
	d.log.Await(t, "does not take the last will")
	devices.Await(t, fridges[0], "ON")
}

func TestGoingBackToTheFirstBrokerLeavesNoWillOnTheSecond(t *testing.T) {
	t.Parallel()
	first, second := harness.NewMosquitto(t, ""), harness.StartMosquitto(t)
	onSecond := harness.Dial(t, second.URL(), "fridge/+")
	drive(t, Kind{}, t.TempDir(), fmt.Sprintf("mqtt: {urls: [%q, %q]}", first.URL(), second.URL()))
	onSecond.Await(t, fridges[0], "ON")
	first.Start(t)
	harness.Eventually(t, "a will would have come", func() bool { return len(onSecond.Since(time.Now().Add(-3*time.Second), fridges[0])) == 0 })
	if switchedOff(onSecond) {
		t.Error("the second broker sent the safe value")
	}
}

func TestAVoterThatStopsWithItsBrokerHandsOverToNobodyOutside(t *testing.T) {
	t.Parallel()
	broker := harness.StartMosquitto(t)
	devices := harness.Dial(t, broker.URL(), "fridge/+")
	settings := fmt.Sprintf("voters: 2\nmqtt: {url: %q, listen: %q}", broker.URL(), broker.Address)
	inside := drive(t, Kind{Supervised: true}, t.TempDir(), settings)
	drive(t, Kind{}, t.TempDir(), settings)
	devices.Next(t, fridges[0], 20)
	inside.stop()
	harness.Eventually(t, "the safe value has come", func() bool { return switchedOff(devices) })
}

func TestVotersThatDoNotKnowOfEachOtherSaySoAndMoveNothing(t *testing.T) {
	t.Parallel()
	broker := harness.StartMosquitto(t)
	devices := harness.Dial(t, broker.URL(), "fridge/+")
	one, other := drive(t, Kind{}, t.TempDir(), on(broker)), drive(t, Kind{}, t.TempDir(), on(broker))
	harness.Eventually(t, "one of them says so", func() bool { return strings.Contains(one.log.String()+other.log.String(), "set voters: 2") })
	if devices.Await(t, fridges[0], "ON"); switchedOff(devices) {
		t.Error("a takeover sent the safe value")
	}
}
