package timer

import (
	"testing"
	"time"
)

func TestATimerGoesOffAtItsLatestSettingAndNeverEarly(t *testing.T) {
	for _, timer := range []Timer{New(), newPortable()} {
		for _, after := range []time.Duration{-time.Second, 0, 5 * time.Millisecond} {
			start := time.Now()
			timer.Set(time.Hour)
			if timer.Set(after); !timer.Wait() || time.Since(start) < after {
				t.Errorf("%T, set for %v, went off after %v", timer, after, time.Since(start))
			}
		}
		time.AfterFunc(time.Millisecond, timer.Close)
		if timer.Wait() {
			t.Errorf("%T went off without being set", timer)
		}
	}
}
