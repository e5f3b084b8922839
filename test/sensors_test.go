package test

import (
	"fmt"
	"math"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/plant"
)

func sensor(i int, state, cause string) func(status.Status) bool {
	return func(s status.Status) bool {
		return s.Quorum && s.Loops[0].Sensors[i].State == state && strings.Contains(s.Loops[0].Sensors[i].Cause, cause)
	}
}

func TestThePlantStaysOnItsSetpointWhileAProbeDriftsTo122AndSticks(t *testing.T) {
	t.Parallel()
	k := newKitchen(t, "setpoint: 60", "setpoint: 45", "{kp: 4}", "{kp: 6, ti: 4s}")
	k.devices.Silence(probes...)
	board, err := plant.New("heater", plant.Options{TimeScale: 20, Noise: 1})
	if err != nil {
		t.Fatal(err)
	}
	var mu sync.Mutex
	var drifting bool
	var actual, drift, worst float64
	last := time.Now()
	harness.Every(t, 50*time.Millisecond, func() {
		mu.Lock()
		defer mu.Unlock()
		for _, m := range k.devices.Since(last.Add(-time.Second), heater) {
			board.Set(0, m.Number(t))
		}
		board.Advance(time.Since(last))
		if last, actual = time.Now(), board.True(0); drifting {
			drift, worst = drift+1, max(worst, math.Abs(actual-45))
		}
		k.devices.Publish("oven/t1", fmt.Sprint(board.Measure(0)))
		k.devices.Publish("oven/t2", fmt.Sprint(min(board.Measure(0)+drift, 122)))
		k.devices.Publish("oven/t3", fmt.Sprint(board.Measure(0)))
	})
	k.up(t)
	harness.Eventually(t, "the plant is at its setpoint", func() bool {
		mu.Lock()
		defer mu.Unlock()
		drifting = math.Abs(actual-45) < 0.3
		return drifting
	})
	k.Await(t, "the probe is stuck, and named", func(s status.Status) bool {
		return sensor(1, "deviant", "left out")(s) && *s.Loops[0].Sensors[1].Value == 122 && hasAlarm("sensor_deviant", "oven/t2")(s)
	})
	k.devices.Next(t, heater, 30)
	mu.Lock()
	defer mu.Unlock()
	if t.Logf("the plant strayed %.2f °C at most", worst); worst > 1 {
		t.Error("that is too far")
	}
	if log := k.Stderr.String(); strings.Contains(log, "readings that the sensors did not send") {
		t.Error("a replica was blamed for the sensor")
	}
}

func TestSilentProbesMeanSafeByStaleAfterPlusHoldAndControlResumes(t *testing.T) {
	t.Parallel()
	k := newKitchen(t).up(t)
	k.devices.Await(t, heater, "40")
	k.devices.Silence(probes...)
	silent := time.Now()
	safe := k.devices.Await(t, heater, "0")
	// There is a command in each period, so counting them measures it without a clock.
	held := 0
	for _, m := range k.devices.Since(silent, heater) {
		if m.At.Before(safe.At) {
			held++
		}
	}
	if t.Logf("safe after %v and %d commands", safe.At.Sub(silent), held); held > 31 || held < 10 {
		t.Error("want it after the 30 periods of stale_after and hold")
	}
	k.Await(t, "the status says why", sensor(0, "stale", ""))
	k.devices.Keep("55", "oven/t3")
	k.devices.Await(t, heater, "20")
}

func TestARetainedReadingIsNotFresh(t *testing.T) {
	t.Parallel()
	k := newKitchen(t)
	k.devices.Silence(probes...)
	for _, topic := range probes {
		k.devices.Retain(topic, "20")
	}
	k.up(t).Await(t, "the status says why", sensor(0, "stale", "retained"))
	k.devices.Next(t, heater, 5)
	for _, m := range k.devices.Since(time.Time{}, heater) {
		if m.Payload != "0" {
			t.Fatalf("the heater got %s", m.Payload)
		}
	}
	wantExit(t, k.Command(t, "probe", "--duration", "3s"), 0, "(retained)  20  ->  ignored: only a retained message")
	k.devices.Retain("oven/t1", "50")
	k.devices.Await(t, heater, "40")
}

func TestAnUnreadablePayloadShowsItsCauseAndIsLoggedOnce(t *testing.T) {
	t.Parallel()
	k := newKitchen(t).up(t)
	k.devices.Keep("18,75", "oven/t1")
	k.devices.Keep("-127", "oven/t2")
	k.Await(t, "the comma is explained", sensor(0, "invalid", "decimal_comma"))
	k.Await(t, "the range is", sensor(1, "invalid", "outside its range"))
	k.devices.Await(t, heater, "40")
	wantExit(t, k.Command(t, "probe", "--duration", "3s"), 0, "18,75  ->  no reading: number has a comma", "below the range", "reads 50")
	k.devices.Keep("nan", "oven/t3")
	k.devices.Await(t, heater, "0")
	lines := 0
	for line := range strings.Lines(k.Stderr.String()) {
		if strings.Contains(line, `"process":"r2"`) && strings.Contains(line, "decimal_comma") {
			lines++
		}
	}
	if lines != 1 {
		t.Errorf("a replica logged the cause %d times", lines)
	}
}
