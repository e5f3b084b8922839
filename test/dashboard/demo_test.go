package dashboard

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
)

// demo is a running `ballast demo` whose script is over.
type demo struct {
	*harness.Group
	// address is the one that it printed, which carries the token.
	address, token string
}

func startDemo(t testing.TB) demo {
	t.Helper()
	d := demo{Group: &harness.Group{Process: harness.Start(t, harness.Ballast, "demo", "--listen", "127.0.0.1:0")}}
	printed := regexp.MustCompile(`(http://\S+)/\?token=(\w+)\n`)
	harness.Eventually(t, "the demo prints its address", func() bool { return printed.MatchString(d.Stdout.String()) })
	match := printed.FindStringSubmatch(d.Stdout.String())
	d.address, d.URL, d.token = strings.TrimSpace(match[0]), match[1], match[2]
	d.Stdout.Await(t, "That was the script")
	return d
}

func TestDemo(t *testing.T) {
	t.Parallel()
	d := startDemo(t)
	t.Run("a visitor breaks it with the buttons", d.testButtons)
	t.Run("the trend can be read, paused and zoomed", d.testTrend)
	t.Run("sensor faults reach the plant and its baseline", d.testSensorFault)
	t.Run("a probe falls out, and the trip is acknowledged and reset", d.testTrip)
	t.Run("a door is opened, shelved and bypassed", d.testDoor)
	t.Run("Prometheus", d.testPrometheus)
	t.Run("one fault too many fails safe", d.testOverwhelm)
}

// clickUntil injects a fault until the events tell a story. A stalled machine may
// lose the one period in which a fault shows.
func (b *tab) clickUntil(selector, story string) {
	b.t.Helper()
	var clicked time.Time
	pattern := regexp.MustCompile(story)
	harness.Eventually(b.t, "the events match "+story, func() bool {
		if time.Since(clicked) > harness.Patience/4 {
			b.click(selector)
			clicked = time.Now()
		}
		return pattern.MatchString(b.text("#events"))
	})
}

func (d demo) testOverwhelm(t *testing.T) {
	b := newTab(t)
	b.open(d.address)
	b.choose("#fault-target", "r2")
	b.click(`[data-kind="split"]`)
	b.awaitText("#fault-outcome", "Injected split into r2 and r7")
	b.click("#clear-faults")
	b.awaitText("#fault-outcome", "cleared")
	b.clickUntil("#overwhelm", `(?s)is at its safe value.*injected: r7-s1 crashes`)
	b.awaitText("#headline", "In control")
}

// whole waits until a slot's spare could take over, and returns the slot's number and both processes.
func (d demo) whole(t *testing.T) (slot string, active, spare string) {
	t.Helper()
	d.Await(t, "a slot has an active process and one on standby", func(s status.Status) bool {
		for i := 0; s.Quorum && i < len(s.Processes); i += 2 {
			a, b := s.Processes[i], s.Processes[i+1]
			if b.Seated {
				a, b = b, a
			}
			if a.State == status.Active && b.State == status.Standby {
				slot, active, spare = fmt.Sprint("slot ", i/2), a.ID, b.ID
				return true
			}
		}
		return false
	})
	return slot, active, spare
}

func (d demo) testButtons(t *testing.T) {
	b := newTab(t)
	b.open(d.address)
	if address := run(b, chromedp.Location()); strings.Contains(address, d.token) {
		t.Errorf("the address still has the token: %s", address)
	}
	b.awaitText("#events", "injected: r6 starts colluding")
	if kinds := b.count("[data-kind]"); kinds != len(fault.Names()) {
		t.Errorf("there are buttons for %d kinds of fault, want one for each of %v", kinds, fault.Names())
	}
	slot, liar, spare := d.whole(t)
	b.checkLayout("demo-healthy")

	b.choose("#fault-target", slot)
	b.choose("#fault-for", "1m")
	b.click(`[data-kind="lie"]`)
	b.awaitText("#fault-outcome", "Injected lie into")
	// On a machine that stalls, the two may have changed places in the meantime.
	if strings.Contains(b.text("#fault-outcome"), "into "+spare+".") {
		liar, spare = spare, liar
	}
	b.awaitText("#events", liar+" is replaced: the spare "+spare+" takes over")
	b.awaitElement(`.process[data-id="` + spare + `"][data-state="active"]`)
	b.awaitElement(`.process[data-id="` + liar + `"][data-state="cut"]`)
	b.awaitElement(`.process[data-id="` + liar + `"] .fault-class`)
	b.awaitText("#alarms", liar+" is cut off")
	b.awaitText("#cuts", liar+" ")
	b.awaitElement(`#matrix td[title*="of ` + liar + `:"]`)
	b.checkLayout("demo-faulty")
	b.click("#clear-faults")
	b.awaitText("#events", "cleared: "+liar+" no longer has the fault lie")

	// The latest comes first, so the script's own corruption does not match.
	b.clickUntil("#scramble", `(?s)identical state again.*every variable overwritten.*no longer has the fault lie`)
	b.awaitText("#recovery b", "period")
	b.awaitText("#headline", "In control")

	b.write("#set-setpoint", "52.5"+kb.Enter)
	b.awaitText("#control-outcome", "The group agreed: set temperature's setpoint to 52.5")
	b.awaitText("#loop-setpoint", "setpoint 52.50 °C")
	d.Await(t, "the setpoint is in force", func(s status.Status) bool { return !s.Stale && *s.Loops[0].Setpoint == 52.5 })
}

func (d demo) testTrend(t *testing.T) {
	b := newTab(t)
	b.open(d.URL)
	b.write("#trend", strings.Repeat(kb.ArrowLeft, 20))
	for _, label := range []string{"agreed value", "setpoint", "true", "unprotected baseline", "t1", "t3"} {
		reading := regexp.MustCompile(`(?m)^` + label + `\d+\.\d+ °C$`)
		harness.Eventually(t, "the read-out has "+label, func() bool { return reading.MatchString(b.text(".reading")) })
	}
	b.click(`[data-window="300000"]`)
	b.write("#trend", kb.ArrowLeft+"+")
	b.awaitText("#paused", "Paused on 2.5 min")
	before, live := b.text(".readout strong"), b.text("#link")
	harness.Eventually(t, "time passes", func() bool { return b.text("#link") != live })
	if after := b.text(".readout strong"); after != before {
		t.Errorf("while paused, the read-out moved from %s to %s", before, after)
	}
	code, csv := d.Request("GET", "/"+evaluate[string](b, `document.getElementById('export').getAttribute('href')`), "", "")
	if code != http.StatusOK || !strings.HasPrefix(csv, "time,setpoint (°C),value (°C),output (%),") || strings.Count(csv, "\n") < 10 {
		t.Errorf("the export is %d %.200s", code, csv)
	}
	b.click("#pause")
	b.awaitElement(`[data-window="300000"][aria-pressed="true"]`)

	box := evaluate[[2]float64](b, `(({x, y}) => [x, y])(document.querySelector('canvas').getBoundingClientRect())`)
	run(b, chromedp.DragAndDropXY(box[0]+700, box[1]+80, box[0]+850, box[1]+80))
	b.awaitText("#paused", "Paused on")
	b.awaitElement(`#trend[aria-busy="false"]`)
	b.click(`[data-window="86400000"]`)
	b.awaitElement(`[data-window="86400000"][aria-pressed="true"]`)
}

// latest returns the last value of each of the loop's signals.
func (d demo) latest() map[string]float64 {
	var table struct {
		Columns []struct {
			Name string
			Mean []*float64
		}
	}
	_, body := d.Request("GET", "/api/v1/history?loop=temperature&from=-2s", "", "")
	values := map[string]float64{}
	_ = json.Unmarshal([]byte(body), &table) // then there are no values
	for _, column := range table.Columns {
		if values[column.Name] = math.NaN(); len(column.Mean) > 0 && column.Mean[len(column.Mean)-1] != nil {
			values[column.Name] = *column.Mean[len(column.Mean)-1]
		}
	}
	return values
}

func (d demo) testSensorFault(t *testing.T) {
	if code, body := d.Request("POST", "/api/v1/faults", d.token, `{"kind": "drift", "target": "sensor:t2", "for": "5m"}`); code != http.StatusAccepted {
		t.Fatalf("got %d %s", code, body)
	}
	d.Await(t, "t2 is flagged", func(s status.Status) bool { return s.Loops[0].Sensors[1].State == "deviant" })
	harness.Eventually(t, "the baseline, which believes t2, is colder than the plant", func() bool {
		values := d.latest()
		return values["twin"] < values["true"]-3 && math.Abs(values["value"]-values["true"]) < 1
	})
	if code, body := d.Request("DELETE", "/api/v1/faults", d.token, ""); code != http.StatusAccepted {
		t.Fatalf("got %d %s", code, body)
	}
	d.Await(t, "every sensor is good again", func(s status.Status) bool {
		return !slices.ContainsFunc(s.Loops[0].Sensors, func(s status.Sensor) bool { return s.State != "ok" })
	})
}
