package mqtt

import (
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/config"
)

func TestChangesGoAtOnceAndTheRestIsRefreshed(t *testing.T) {
	spec, now := &config.Actuator{Decimals: -1, Interval: 10 * time.Second, Deadband: 1}, time.Unix(1000, 0)
	var last lastSent
	for i, step := range []struct {
		after time.Duration
		value float64
		due   bool
	}{
		{0, 5, true}, {time.Second, 5, false}, {time.Second, 5.9, false}, {time.Second, 6, true}, {9 * time.Second, 6, false},
		{time.Second, 6, true}, {time.Second, 0.5, true}, {time.Second, 0, true}, {-time.Hour, 0, true},
	} {
		now = now.Add(step.after)
		payload, due := last.due(spec, step.value, now)
		if due != step.due {
			t.Errorf("step %d: due is %v", i, due)
		}
		if due {
			last = lastSent{payload, step.value, now}
		}
	}
}
