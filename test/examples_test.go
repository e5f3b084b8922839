package test

import (
	"encoding/base64"
	"encoding/json"
	"math"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
)

// example runs a configuration from examples/ on a broker of its own.
func example(t *testing.T, name string, filters ...string) (*harness.Group, *harness.Client) {
	t.Helper()
	broker := harness.StartMosquitto(t)
	devices := harness.Dial(t, broker.URL(), filters...)
	g := harness.NewGroup(t, edit(t, read(t, harness.Root(), "examples", name), "127.0.0.1:1883", broker.Address, "127.0.0.1:8080", "DASHBOARD"))
	if result := g.Command(t, "check"); result.Code != 0 || strings.Contains(result.Stdout, "warning") {
		t.Fatal(result)
	}
	return g.Up(t), devices
}

func TestDeviceExamples(t *testing.T) {
	t.Parallel()
	type messages = map[string]string
	for name, c := range map[string]struct {
		cold, offline     messages
		actuator, on, off string
	}{
		"tasmota.yaml": {
			messages{"tele/vat1/SENSOR": `{"Time":"2027-03-04T10:15:00","DS18B20-1":{"Id":"0000AA000001","Temperature":41.3},` +
				`"DS18B20-2":{"Id":"0000AA000002","Temperature":41.6},"DS18B20-3":{"Id":"0000AA000003","Temperature":41.1},"TempUnit":"C"}`},
			messages{"tele/vat1/LWT": "Offline"}, "cmnd/heater/POWER", "ON", "OFF",
		},
		"zigbee2mqtt.yaml": {
			messages{"zigbee2mqtt/Boiler Room": `{"battery":88,"temperature":18.84}`, "zigbee2mqtt/Boiler Room Window": `{"temperature":18.1}`},
			messages{"zigbee2mqtt/Boiler Room/availability": `{"state":"offline"}`, "zigbee2mqtt/Boiler Room Window/availability": `{"state":"offline"}`},
			"zigbee2mqtt/Heater Plug/set", `{"state": "ON"}`, `{"state": "OFF"}`,
		},
		"esphome.yaml": {
			messages{"kiln/sensor/top/state": "22.5", "kiln/sensor/middle/state": "21.0", "kiln/sensor/bottom/state": "20.5"},
			messages{"kiln/status": "offline"}, "kiln/number/power/command", "100", "0",
		},
		"shelly.yaml": {
			messages{
				"shellies/shelly1-AA0001/ext_temperature/0": "38.25", "shellyplus1-aa0002/status/temperature:100": `{"id":100,"tC":38.6,"tF":101.5}`,
				"shellyplus1-aa0002/events/rpc": `{"method":"NotifyStatus","params":{"temperature:101":{"id":101,"tC":37.0}}}`,
			},
			messages{"shellies/shelly1-AA0001/online": "false", "shellyplus1-aa0002/online": "false"}, "shellyplus1-aa0002/command/switch:0", "on", "off",
		},
		"cascade.yaml": {
			messages{"house/room": "18", "house/outside": "-5", "house/flow": "22"}, messages{"house/room": "unavailable"}, "house/valve", "100", "0",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g, devices := example(t, name, c.actuator)
			for _, step := range []struct {
				sent messages
				want string
			}{{c.cold, c.on}, {c.offline, c.off}} {
				since := time.Now()
				for topic, payload := range step.sent {
					devices.Keep(payload, topic)
				}
				if name == "cascade.yaml" && step.want == c.on {
					// Its loops take over without a bump, so it is the ask that shows them at work.
					g.Await(t, "the room asks for heat", func(s status.Status) bool { return noAlarms(s) && *s.Loops[1].Setpoint > 22 && *s.Loops[1].Output > 0 })
					continue
				}
				devices.First(t, since, c.actuator, step.want, func(m harness.Message) bool { return m.Payload == step.want })
				if step.want == c.on {
					g.Await(t, "every sensor is read", noAlarms)
				}
			}
		})
	}
}

func TestSparkplugExampleAsksForABirthAndObeysADeath(t *testing.T) {
	t.Parallel()
	payloads := map[string]string{}
	for line := range strings.Lines(read(t, harness.Root(), "sensors/testdata/payloads.jsonl")) {
		var c struct {
			Name   string
			Base64 string `json:"payload_base64"`
		}
		err := json.Unmarshal([]byte(line), &c)
		data, _ := base64.StdEncoding.DecodeString(c.Base64)
		if payloads[c.Name] = string(data); err != nil {
			t.Fatal(err)
		}
	}
	g, devices := example(t, "sparkplug.yaml", "site/pump/speed", "spBv1.0/site/NCMD/edge1")
	g.Await(t, "the replicas listen", func(s status.Status) bool { return !hasAlarm("mqtt_down", "r4")(s) && !hasAlarm("mqtt_down", "r1")(s) })
	harness.Eventually(t, "a rebirth is requested", func() bool {
		devices.Publish("spBv1.0/site/NDATA/edge1", payloads["spb-alias"])
		return len(devices.Since(time.Time{}, "spBv1.0/site/NCMD/edge1")) > 0
	})
	level := func(want float64) func(status.Status) bool {
		return func(s status.Status) bool { return mode("auto")(s) && *s.Loops[0].Value == want }
	}
	g.Await(t, "the birth is read", func(s status.Status) bool {
		devices.Publish("spBv1.0/site/NBIRTH/edge1", payloads["spb-birth"])
		return level(12.5)(s)
	})
	devices.Publish("spBv1.0/site/NDATA/edge1", payloads["spb-alias"])
	g.Await(t, "the alias is read", level(12.75))
	devices.Await(t, "site/pump/speed", `{"speed": 46}`)
	devices.Publish("spBv1.0/site/NDEATH/edge1", payloads["spb-death"])
	devices.Await(t, "site/pump/speed", `{"speed": 0}`)
}

func TestALawOfOnesOwnControlsAndSurvivesCorruption(t *testing.T) {
	t.Parallel()
	g := harness.NewGroup(t, edit(t, read(t, harness.Root(), "examples/law/ballast.yaml"),
		"127.0.0.1:8080", "DASHBOARD", "plant:", "mqtt: {listen: \"127.0.0.1:0\"}\nplant:"))
	wantExit(t, g.Command(t, "check"), 2, `no law "gap-pi"`)
	g.Program = filepath.Join(t.TempDir(), "law")
	if err := harness.Build("./examples/law", g.Program); err != nil {
		t.Fatal(err)
	}
	at := func(want float64) func(status.Status) bool {
		return func(s status.Status) bool { return mode("auto")(s) && math.Abs(*s.Loops[0].Value-want) < 0.5 }
	}
	g.Up(t).Await(t, "it is at its setpoint", at(45))
	g.Set(t, "board", "setpoint", "35", "gentle", "6")
	if code, body := g.Request("POST", "/api/v1/faults", g.Token(t), `{"kind": "corrupt", "target": "all"}`); code/100 != 2 {
		t.Fatal(code, body)
	}
	g.Await(t, "the state is repaired", func(s status.Status) bool { return len(s.Convergence.Recoveries) > 0 })
	g.Await(t, "it is at the operator's setpoint", func(s status.Status) bool { return at(35)(s) && s.Loops[0].Gains["gentle"] == 6 })
}

func TestEveryExampleIsValid(t *testing.T) {
	t.Parallel()
	configurations, _ := filepath.Glob(filepath.Join(harness.Root(), "examples", "*.yaml"))
	configurations = append(configurations, filepath.Join(harness.Root(), "examples", "site", "ballast.yaml"))
	scenarios, _ := filepath.Glob(filepath.Join(harness.Root(), "examples", "scenarios", "*.yaml"))
	if len(configurations) == 0 || len(scenarios) == 0 {
		t.Fatal("found no examples")
	}
	for _, path := range configurations {
		harness.Must(t, harness.Ballast, "check", "-c", path)
	}
	for _, path := range scenarios {
		wantExit(t, harness.Run(t, harness.Ballast, "sim", path), 0, "Timeline", "very promise held")
	}
}
