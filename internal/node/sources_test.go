package node

import (
	"testing"
	"time"

	"github.com/ballast-control/ballast/sensors"
)

func TestADeviceThatIsBackIsNotSaidToBeOffline(t *testing.T) {
	decoder, err := sensors.NewDecoder(sensors.Format{Topic: "door", Availability: sensors.Availability{Topic: "door/LWT"}})
	if err != nil {
		t.Fatal(err)
	}
	in := &sources{states: []sensorState{{logged: map[string]time.Time{}}}}
	for _, step := range [][2]string{{"Offline", "device is offline"}, {"what?", "device is offline"}, {"Online", "no reading since the device was offline"}} {
		in.remember(0, time.Now(), decoder.Decode(sensors.Message{Topic: "door/LWT", Payload: []byte(step[0])}))
		if got := in.states[0].cause; got != step[1] {
			t.Errorf("after %s, the cause is %q", step[0], got)
		}
	}
}
