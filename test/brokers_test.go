package test

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
)

func TestPasswordsTLSAndWebSockets(t *testing.T) {
	t.Parallel()
	dir := harness.Certificates(t)
	passwords := filepath.Join(dir, "passwords")
	harness.Must(t, harness.Need(t, "mosquitto_passwd"), "-b", "-c", passwords, "ballast", "pa ss#word")
	harness.WriteFile(t, dir, "secret", "pa ss#word\n")
	server := fmt.Sprintf("cafile %[1]s/ca.pem\ncertfile %[1]s/server.pem\nkeyfile %[1]s/server.key\n", dir)
	login := "password_file " + passwords + "\n"
	for name, c := range map[string]struct{ listener, scheme, good, bad, fix string }{
		"password":   {login, "tcp", "username: ballast, password: {file: DIR/secret}", "username: ballast, password: wrong", "check mqtt.username"},
		"private CA": {server + "allow_anonymous true\n", "ssl", "tls: {ca: DIR/ca.pem}", "", "set mqtt.tls.ca"},
		"client certificate": {
			server + "require_certificate true\nuse_identity_as_username true\n", "mqtts",
			"tls: {ca: DIR/ca.pem, cert: DIR/client.pem, key: DIR/client.key}", "tls: {ca: DIR/ca.pem}", "no connection to the MQTT broker",
		},
		"WebSocket":        {"protocol websockets\nsocket_domain ipv4\n" + login, "ws", "username: ballast, password: 'pa ss#word'", "", "no connection to the MQTT broker"},
		"secure WebSocket": {"protocol websockets\nsocket_domain ipv4\nallow_anonymous true\n" + server, "wss", "tls: {ca: DIR/ca.pem}", "", "set mqtt.tls.ca"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			address := harness.FreeAddress(t)
			broker := harness.NewMosquitto(t, "listener "+harness.Port(address)+" 127.0.0.1\n"+c.listener).Start(t)
			devices := harness.Dial(t, broker.URL(), heater)
			devices.Keep("50", probes...)
			group := func(settings string) *harness.Group {
				return harness.NewGroup(t, edit(t, oven+"# DIR", `"BROKER"`, `"`+c.scheme+"://"+address+`", `+settings, "DIR", dir))
			}
			wantExit(t, group(c.bad).Command(t, "probe", "--duration", "2s"), 1, c.fix)
			good := group(c.good).Up(t)
			devices.Await(t, heater, "40")
			devices.Next(t, heater, 5)
			good.Kill()
			if devices.Await(t, heater, "0"); strings.Contains(good.Stderr.String(), "last will") {
				t.Error("the will did not get its MQTT 5 connection")
			}
		})
	}
}

func TestABrokerThatStartsLateOrRestartsIsPickedUpAndNothingIsReplayed(t *testing.T) {
	t.Parallel()
	broker := harness.NewMosquitto(t, "")
	// The setpoint climbs, so each command is larger than all before it.
	g := harness.NewGroup(t, edit(t, oven, "BROKER", broker.URL(), "stale_after: 2s", "stale_after: 1h",
		"setpoint: 60", "setpoint: [{at: 0s, value: 51}, {at: 1s, value: 70, ramp: 10m}]")).Up(t)
	g.Await(t, "the broker is missed", hasAlarm("mqtt_down", "r2"))
	broker.Start(t)
	devices := harness.Dial(t, broker.URL(), heater)
	devices.Keep("50", probes...)
	running := func(m harness.Message) bool { return m.Number(t) > 4 }
	since := devices.First(t, time.Now(), heater, "a command", running).At
	broker.Kill()
	away := g.Await(t, "the broker is missed", hasAlarm("mqtt_down", "voter"))
	later := g.Await(t, "commands have gone unsent", func(s status.Status) bool { return s.Period > away.Period+15 && s.Quorum })
	back := time.Now()
	broker.Start(t)
	first := devices.First(t, back, heater, "a command", running)
	if t.Logf("commands were back after %v", first.At.Sub(back)); first.Number(t) < *later.Loops[0].Output {
		t.Errorf("%s is from the outage", first.Payload)
	}
	devices.Next(t, heater, 5)
	if got := devices.Since(since, heater); !slices.IsSortedFunc(slices.DeleteFunc(got, func(m harness.Message) bool { return !running(m) }),
		func(a, b harness.Message) int { return int(1e6 * (a.Number(t) - b.Number(t))) }) {
		t.Errorf("out of order: %v", got)
	}
	devices.Keep("200", probes...)
	devices.Await(t, heater, "0")
}

func TestSeveralMQTTURLsFailOverAndBack(t *testing.T) {
	t.Parallel()
	first, second := harness.StartMosquitto(t), harness.StartMosquitto(t)
	onFirst, onSecond := harness.Dial(t, first.URL(), heater), harness.Dial(t, second.URL(), heater)
	onFirst.Keep("50", probes...)
	onSecond.Keep("55", probes...)
	harness.NewGroup(t, edit(t, oven, `url: "BROKER"`, fmt.Sprintf("urls: [%q, %q]", first.URL(), second.URL()))).Up(t)
	onFirst.Await(t, heater, "40")
	first.Kill()
	onSecond.Await(t, heater, "20")
	first.Start(t)
	onFirst.Await(t, heater, "40")
}
