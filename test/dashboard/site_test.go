package dashboard

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/chromedp/kb"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
)

// Names are restricted by the configuration. Units and payloads are not.
const (
	hostileUnit    = `<img src=x onerror=alert(1)>"\;=1+1`
	hostilePayload = `</script><img src=x onerror=alert(2)>`
	longName       = "a-loop-with-the-longest-name-that-the-configuration-will-accept1"
)

// site is a deployment with 100 loops and no simulated plant, run by `ballast up`.
type site struct {
	*harness.Group
	broker  string
	mqtt    *harness.Client
	reading *atomic.Value
}

func startSite(t *testing.T) site {
	broker := harness.FreeAddress(t)
	text := "version: 1\nperiod: 500ms\nreplicas: [{id: r1}, {id: r2}, {id: r3}, {id: r4}]\n" +
		"mqtt: {listen: " + broker + ", prefix: works}\ndashboard: {listen: DASHBOARD}\nloops:\n"
	for i := range 100 {
		name, unit, topic := fmt.Sprintf("zone-%d", i), "°C", "in/all"
		switch i {
		case 97:
			name = longName
		case 98:
			unit = ""
		case 99:
			unit, topic = hostileUnit, "in/odd"
		}
		text += fmt.Sprintf("  - {name: %s, unit: %q, setpoint: %d, pid: {kp: 2}, max_deviation: 2, actuator: {topic: out/%d, unit: '%%', min: 0, max: 100, safe: 0, hold: 10s},\n"+
			"     sensors: [{name: a, topic: %s, offset: %[4]d}, {name: b, topic: in/all, offset: %[4]d}, {name: c, topic: in/all, offset: %[4]d}]}\n", name, unit, 25+i, i, topic)
	}
	s := site{Group: harness.NewGroup(t, text).Up(t), broker: "tcp://" + broker, reading: new(atomic.Value)}
	s.mqtt = harness.Dial(t, s.broker, "works/#", "out/0")
	s.reading.Store("20")
	// It feeds 299 sensors, so it comes no more often than the period needs.
	harness.Every(t, 500*time.Millisecond, func() { s.mqtt.Publish("in/all", s.reading.Load().(string)) })
	s.mqtt.Keep("20", "in/odd")
	s.Await(t, "all is well", func(s status.Status) bool { return len(s.Alarms) == 0 })
	return s
}

func TestSite(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	t.Run("units and payloads stay text", s.testHostileText)
	t.Run("status, alarms and events go out over MQTT", s.testMQTT)
	t.Run("a write asks for the token", s.testToken)
	t.Run("the page says when it is stale, and comes back with its history", s.testRestart)
	t.Run("neither a stalled stream nor a kill costs a command", s.testControlIsUntouched)
}

func (s site) testHostileText(t *testing.T) {
	b := newTab(t)
	b.open(s.URL)
	b.awaitText("#loop-count", "100 loops, all normal")
	if !evaluate[bool](b, `document.getElementById('break').hidden`) {
		t.Error("a real deployment offers faults")
	}
	b.checkLayout("site-healthy")
	s.mqtt.Keep(hostilePayload, "in/odd")
	b.awaitText("#alarms", "zone-99/a sent something that is not a reading")
	b.awaitText("#events", "zone-99/a sent something that is not a reading")
	b.click(`[data-loop="zone-99"][data-level="warning"]`)
	b.awaitText("#loop-value", hostileUnit)
	b.awaitText(".lane h3", hostileUnit)
	b.write("#trend", kb.ArrowLeft)
	b.awaitElement(".reading")
	if images := b.count("img"); images > 0 {
		t.Errorf("text became %d elements", images)
	}
	b.checkLayout("site-faulty")
	b.write("#loop-filter", "zone-98")
	b.awaitText("#loop-count", "the filter shows 1")
	b.click(`[data-loop="zone-98"]`)
	b.awaitText(".lane h3", "zone-98 (no unit configured)")
	b.write("#loop-filter", strings.Repeat(kb.Backspace, len("zone-98")))
	s.reading.Store("unplugged")
	b.awaitText("#headline", "100 loops are not under control")
	b.awaitText("#alarms summary", "and 99 more like it")
	b.checkLayout("site-flood")
	s.reading.Store("20")
	b.awaitText("#loop-count", "1 abnormal")

	if metrics := checkMetrics(t, s.Group); !strings.Contains(metrics, fmt.Sprintf(`ballast_loop_value{loop="zone-99",unit=%q} 119`, hostileUnit)) {
		t.Error("the metrics lack zone-99's value with its unit")
	}
	_, body := s.Request("GET", "/api/v1/history.csv?loop=zone-99", "", "")
	records, err := csv.NewReader(strings.NewReader(body)).ReadAll()
	if want := "setpoint (" + strings.Replace(hostileUnit, ";=", ";'=", 1) + ")"; err != nil || len(records) < 2 || records[0][1] != want {
		t.Errorf("the CSV's second column should be %s: %v\n%.300s", want, err, body)
	}
}

func (s site) testMQTT(t *testing.T) {
	s.mqtt.Keep(hostilePayload, "in/odd")
	s.mqtt.First(t, time.Time{}, "works/status", "a status of all loops", func(m harness.Message) bool {
		var got status.Status
		return json.Unmarshal([]byte(m.Payload), &got) == nil && got.Quorum && len(got.Loops) == 100
	})
	s.mqtt.First(t, time.Time{}, "works/alarms", "the sensor's alarm", func(m harness.Message) bool {
		var alarms []status.Alarm
		return json.Unmarshal([]byte(m.Payload), &alarms) == nil && slices.ContainsFunc(alarms, func(a status.Alarm) bool { return a.Subject == "zone-99/a" })
	})
	s.mqtt.First(t, time.Time{}, "works/events", "the sensor's event", func(m harness.Message) bool {
		var event status.Event
		return json.Unmarshal([]byte(m.Payload), &event) == nil && event.Subject == "zone-99/a"
	})
	// A retained message would be the first that a new subscriber gets.
	late := harness.Dial(t, s.broker, "works/#")
	for _, topic := range []string{"works/status", "works/alarms"} {
		if late.First(t, time.Time{}, topic, "any", func(harness.Message) bool { return true }).Retained {
			t.Errorf("%s is retained", topic)
		}
	}
}

func (s site) testToken(t *testing.T) {
	b := newTab(t)
	b.open(s.URL + "/#loop=zone-1")
	b.click("#mode-manual")
	b.write("#token", "a guess"+kb.Enter)
	b.awaitElement("dialog[open] #token-refused:not([hidden])")
	b.write("#token", s.Token(t)+kb.Enter)
	b.awaitText("#control-outcome", "set zone-1's mode to manual")
	b.awaitElement("#set-output:enabled")
	b.write("#set-output", "101"+kb.Enter)
	b.awaitText("#control-outcome", "Refused: output 101 is outside the actuator's limits")

	b.open(s.URL + "/?again#loop=zone-1")
	b.write("#set-kp", "3")
	b.write("#set-output", "42"+kb.Enter)
	b.awaitText("#control-outcome", "output to 42 and kp to 3")
	b.awaitText("#actuator", "42.00 %manual")
	b.awaitText("#fields", "3 %/°C")
	b.excuse()
}

// dashboardPID finds the dashboard among the children of `up`.
func (s site) dashboardPID(t *testing.T) (pid int) {
	t.Helper()
	harness.Eventually(t, "the dashboard runs", func() bool {
		found := harness.Run(t, harness.Need(t, "pgrep"), "-P", fmt.Sprint(s.PID()), "-f", " dashboard --config")
		_, err := fmt.Sscan(found.Stdout, &pid)
		return err == nil
	})
	return pid
}

func (s site) testRestart(t *testing.T) {
	b := newTab(t)
	s.Set(t, "zone-0", "setpoint", "31")
	b.open(s.URL)
	b.awaitText("#events", "zone-0's setpoint to 31")
	pid, stopped := s.dashboardPID(t), time.Now().UTC().Format(time.RFC3339Nano)
	_ = syscall.Kill(pid, syscall.SIGSTOP)
	b.awaitText("#headline", "Stale")
	b.awaitText("#stale", " s old")
	b.checkLayout("site-stale")
	_ = syscall.Kill(pid, syscall.SIGTERM)
	_ = syscall.Kill(pid, syscall.SIGCONT)
	harness.Eventually(t, "a new dashboard runs", func() bool { return s.dashboardPID(t) != pid })
	b.awaitText("#headline", "In control")
	b.excuse()
	s.Await(t, "the new one answers", func(s status.Status) bool { return s.Quorum })
	if _, events := s.Request("GET", "/api/v1/events?to="+stopped, "", ""); !strings.Contains(events, "setpoint to 31") {
		t.Errorf("the event did not survive: %.300s", events)
	}
	if _, rows := s.Request("GET", "/api/v1/history.csv?loop=zone-0&to="+stopped, "", ""); !strings.Contains(rows, "Z,31,20,22,") {
		t.Errorf("the samples did not survive: %.300s", rows)
	}
}

// stall opens a stream that is never read, and returns once the server has dropped it.
func (s site) stall(t *testing.T) {
	address := strings.TrimPrefix(s.URL, "http://")
	conn, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = conn.Close() }()
	_ = conn.(*net.TCPConn).SetReadBuffer(4096)
	_, _ = fmt.Fprintf(conn, "GET /api/v1/stream HTTP/1.1\r\nHost: %s\r\n\r\n", address)
	for _, line := range []string{"\nballast_streams 1\n", "\nballast_streams 0\n"} {
		harness.Eventually(t, "the metrics say"+line, func() bool {
			time.Sleep(200 * time.Millisecond) // each scrape is of 100 loops
			code, metrics := s.Request("GET", "/metrics", "", "")
			return code == http.StatusOK && strings.Contains(metrics, line)
		})
	}
}

// A machine that stalls can cost a command too, so one clean try of three will do.
// If control waited for the dashboard, none would be clean.
func (s site) testControlIsUntouched(t *testing.T) {
	for range 3 {
		before := s.Await(t, "a voter reports", func(s status.Status) bool { return s.Quorum && len(s.Voters) == 1 })
		s.stall(t)
		pid := s.dashboardPID(t)
		_ = syscall.Kill(pid, syscall.SIGKILL)
		s.mqtt.Next(t, "out/0", 2)
		harness.Eventually(t, "a new dashboard runs", func() bool { return s.dashboardPID(t) != pid })
		after := s.Await(t, "it hears the voter", func(s status.Status) bool { return s.Quorum && len(s.Voters) == 1 })
		was, is := before.Voters[0], after.Voters[0]
		if is.PID == was.PID && is.Missed == was.Missed && is.Voted >= was.Voted+10 {
			return
		}
		t.Logf("the voter went from %+v to %+v", was, is)
	}
	t.Error("every try cost a command")
}
