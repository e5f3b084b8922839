package actuator

import (
	"math"
	"testing"
	"time"
)

func TestPayloads(t *testing.T) {
	for _, c := range []struct {
		spec  Spec
		value float64
		want  string
	}{
		{Spec{Decimals: -1}, 1e-7, "0.0000001"},
		{Spec{Decimals: -1}, math.Copysign(0, -1), "0"},
		{Spec{Decimals: 1}, -0.04, "0.0"},
		{Spec{Decimals: 0, Template: `{"a": {{value}}}`}, -12.6, `{"a": -13}`},
		{Spec{On: "ON", Off: "OFF", Max: 100, Template: `"{{value}}"`}, 100, `"ON"`},
		{Spec{On: "ON", Off: "OFF", Max: 100}, 0, "OFF"},
	} {
		got := c.spec.Payload(c.value)
		if back, ok := c.spec.Value(got, 0); got != c.want || !ok || math.Abs(back-c.value) > 0.5 {
			t.Errorf("%v gave %s, which reads as %v; want %s", c.value, got, back, c.want)
		}
	}
}

func TestChangesGoAtOnceAndTheRestIsRefreshed(t *testing.T) {
	spec, now := &Spec{Decimals: -1, Interval: 10 * time.Second, Deadband: 1}, time.Unix(1000, 0)
	var schedule Schedule
	for i, step := range []struct {
		after time.Duration
		value float64
		due   bool
	}{
		{0, 5, true}, {time.Second, 5, false}, {time.Second, 5.9, false}, {time.Second, 6, true}, {9 * time.Second, 6, false},
		{time.Second, 6, true}, {time.Second, 0.5, true}, {time.Second, 0, true}, {-time.Hour, 0, true},
	} {
		now = now.Add(step.after)
		payload, due := schedule.Due(spec, step.value, now)
		if due != step.due {
			t.Errorf("step %d: due is %v", i, due)
		}
		if due {
			schedule.Sent(payload, step.value, now)
		}
	}
}
