package dashboard

import (
	"strings"
	"testing"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
)

func (b *tab) awaitNone(selector string) {
	b.t.Helper()
	harness.Eventually(b.t, "the page has no "+selector, func() bool { return b.count(selector) == 0 })
}

// press clicks by script, since a row may be rebuilt between finding a button and moving the mouse there.
func (b *tab) press(selector string) {
	b.t.Helper()
	harness.Eventually(b.t, selector+" can be clicked", func() bool {
		return evaluate[bool](b, `((e) => Boolean(e?.checkVisibility() && !e.disabled) && (e.click(), true))(document.querySelector(%q))`, selector)
	})
}

func (d demo) testTrip(t *testing.T) {
	const overheat, runaway = `[data-trip="overheat"]`, `[data-trip="temperature"]`
	b := newTab(t)
	b.open(d.address)
	b.awaitElement(overheat + `[data-state="clear"]`)
	b.choose("#fault-for", "1m")
	b.click(`[data-kind="dislodge"]`)
	b.awaitText("#headline", "Loop temperature is tripped")
	b.awaitText(runaway+" .cause", "full output did not move the value by 2 °C in 3s")
	b.awaitText(overheat+" .cause", "temperature.runaway is on. The cause stands.")
	b.awaitText("#trip-note", "temperature is tripped by the runaway of temperature, then by overheat")
	b.awaitElement(overheat + " .reset:disabled")
	b.awaitElement(`#alarms [data-code="runaway"][data-state="new"]`)
	b.checkLayout("demo-tripped")
	if metrics := checkMetrics(t, d.Group); !strings.Contains(metrics, `ballast_interlock_latched{interlock="overheat"} 1`) ||
		!strings.Contains(metrics, `ballast_loop_mode{loop="temperature",mode="tripped"} 1`) {
		t.Error("the metrics lack the trip")
	}

	b.press(`#alarms [data-code="runaway"] .ack`)
	b.awaitElement(`#alarms [data-code="runaway"][data-state="acknowledged"]`)
	b.click("#clear-faults")
	b.awaitText("#events", "no longer has the fault dislodge")
	b.press(runaway + " .reset")
	b.awaitText("#trip-outcome", "The group agreed: reset the runaway of temperature")
	b.awaitNone(`#alarms [data-code="runaway"]`)
	b.awaitText(overheat+" .cause", "The cause is gone")
	if s := d.Await(t, "there is a status", func(s status.Status) bool { return s.Quorum }); s.Loops[0].Mode != "tripped" {
		t.Errorf("with one of two latches reset, the loop is %s", s.Loops[0].Mode)
	}
	b.press(overheat + " .reset")
	b.awaitText("#headline", "In control")
	b.awaitText("#events", "the operator reset the interlock overheat")
	b.awaitElement(`#alarms [data-code="interlock"][data-state="gone"]`)
	b.checkLayout("demo-reset")
	b.press("#ack-all")
	b.awaitNone(`#alarms [data-state="gone"]`)
}

func (d demo) testDoor(t *testing.T) {
	const door = `[data-trip="door-open"]`
	b := newTab(t)
	b.open(d.address)
	b.choose("#fault-for", "1m")
	b.click(`[data-kind="trigger"]`)
	b.awaitText(`[data-input="door"] b`, "on")
	b.awaitElement(door + `[data-state="tripped"]`)
	b.press(`#alarms [data-code="interlock"] .shelve`)
	b.awaitText(`#alarms [data-state="shelved"]`, "interlock door-open is shelved until")
	b.awaitText("#actuator-mode", "tripped")

	evaluate[bool](b, "Boolean(window.confirm = () => true)")
	b.press(door + " .bypass")
	b.awaitElement(door + `[data-state="bypassed"]`)
	b.awaitText("#alarms", "interlock door-open is bypassed for 1m")
	b.awaitText("#actuator-mode", "auto")
	b.checkLayout("demo-bypassed")
	b.press(door + " .end-bypass")
	b.awaitElement(door + `[data-state="tripped"]`)
	b.click("#clear-faults")
	b.awaitElement(door + `[data-state="clear"]`)
	b.press("#alarms .unshelve")
	b.awaitNone(`#alarms [data-state="shelved"]`)
}
