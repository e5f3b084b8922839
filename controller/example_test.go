package controller_test

import (
	"fmt"
	"log"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/sensors"
)

// Four replicas and a voter control an oven, in one goroutine and on simulated time. One
// replica misreads the probe as 500 °C, and is outvoted.
// A real caller would also authenticate the messages, and carry them over a network.
func Example() {
	const period = 100 * time.Millisecond
	group, err := controller.NewGroup(controller.Config{
		Period: period, Tolerate: 1, Slots: [][]string{{"r1"}, {"r2"}, {"r3"}, {"r4"}},
		Loops: []controller.Loop{{
			Name: "oven", Setpoint: controller.Constant(60),
			Law: controller.PID{}, Gains: controller.Gains{{Name: "kp", Value: 4}},
			Measurement: controller.Measurement{Sensors: []controller.Sensor{{Name: "t", Checks: sensors.Checks{StaleAfter: time.Second}}}},
			Output:      controller.Output{Min: 0, Max: 100, Safe: 0, Hold: time.Second},
		}},
	})
	if err != nil {
		log.Fatal(err)
	}
	start := time.Date(2027, time.January, 1, 0, 0, 0, 0, time.UTC)
	voter := group.NewVoter(start)
	replicas := []*controller.Replica{group.NewReplica(0), group.NewReplica(1), group.NewReplica(2), group.NewReplica(3)}

	for _, temperature := range []float64{40, 50, 55} {
		start = start.Add(period)
		for i, replica := range replicas {
			reading := sensors.Result{Outcome: sensors.Read, Value: temperature, At: start}
			if i == 3 {
				reading.Value = 500
			}
			replica.Sense(start, 0, reading)
		}
		for now := start; now.Before(start.Add(period)); now = now.Add(time.Millisecond) {
			for _, replica := range replicas {
				for _, m := range replica.Advance(now).Send {
					if m.Kind == controller.KindCommand {
						_ = voter.Receive(now, m)
						continue
					}
					for _, peer := range replicas {
						_ = peer.Receive(now, m) // the sender drops its own
					}
				}
			}
			if decision := voter.Advance(now); decision != nil {
				fmt.Printf("at %v °C the heater gets %v%%\n", temperature, decision.Outputs[0])
			}
		}
	}
	// Output:
	// at 40 °C the heater gets 80%
	// at 50 °C the heater gets 40%
	// at 55 °C the heater gets 20%
}
