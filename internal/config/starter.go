package config

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
)

// Starter is what a first configuration is written from.
type Starter struct {
	// Broker is the MQTT broker's URL, or empty for the embedded one.
	Broker string
	// Sensors are each TOPIC or TOPIC=PATH.
	Sensors  []string
	Actuator string
	Setpoint float64
	// FaultModel is empty for the default.
	FaultModel string
}

const starterText = `# A Ballast configuration. After a change, run: ballast check
version: 1
period: 100ms
fault_model: %-12s # what a faulty replica may do; compare them with: ballast size
tolerate: 1               # replicas that may fail; under this model it takes %s
replicas:
  - {id: r1, spares: [r1-s1]}
%sdata_dir: data            # keys, checkpoints and history, relative to this file

# Without this section, Ballast runs an MQTT broker itself, on 127.0.0.1:1883.
%s
#  username: ballast
#  password: {env: MQTT_PASSWORD}

dashboard: {listen: "127.0.0.1:8080"}

loops:
  - name: oven
    unit: °C
    setpoint: %v
    pid: {kp: 4, ti: 120s, td: 0s}   # ballast tune proposes gains from a step test
    max_deviation: 2                 # a sensor this far from its peers is flagged
    on_disagreement: high            # of two that differ, a heater follows the hotter
    # Trip, until ` + "`ballast reset oven`" + `, if full output does not raise the value by change in
    # within, or if it rises that fast past the setpoint with the output off. Time how long
    # full output takes to gain 2 degrees, from cold and near the setpoint; double the longer.
    runaway: {change: 2, within: 3m}
    #alarms: {high: 80, deviation: 5, delay: 10s}
    # A JSON payload needs a path, such as DS18B20.Temperature. Set stale_after
    # to two or three times the interval at which the sensor reports.
    sensors:
%s    actuator:
      topic: %q
      unit: "%%"
      min: 0
      max: 100
      safe: 0                        # sent when control is lost; be sure that it is safe
      hold: 2s                       # how long the last output stands until then
      #switch: {on: "ON", off: "OFF", cycle: 10s}   # for a relay, with
      #interval: 10s                                # a refresh of this often
`

// Text returns the configuration, which is sure to load from the given path.
func (s Starter) Text(path string) (string, error) {
	broker := "#mqtt:\n#  url: tcp://127.0.0.1:1883"
	if s.Broker != "" {
		broker = "mqtt:\n  url: " + strconv.Quote(s.Broker)
	}
	if len(s.Sensors) == 0 {
		s.Sensors = []string{"oven/t1", "oven/t2", "oven/t3"}
	}
	var list strings.Builder
	for i, sensor := range s.Sensors {
		topic, within, hasPath := strings.Cut(sensor, "=")
		if hasPath {
			within = ", path: " + strconv.Quote(within)
		}
		fmt.Fprintf(&list, "      - {name: t%d, topic: %q%s, range: [-50, 300], stale_after: 30s}\n", i+1, topic, within)
	}
	assumed, known := faultmodel.Named(s.FaultModel)
	if !known {
		return "", fmt.Errorf("there is no fault model %q; %s", shorten(s.FaultModel, 70), suggest(s.FaultModel, faultmodel.Names()))
	}
	var replicas string
	for number := 2; number <= assumed.Replicas(1); number++ {
		replicas += fmt.Sprintf("  - {id: r%d}\n", number)
	}
	text := fmt.Sprintf(starterText, assumed.Name, assumed.Formula(), replicas, broker, s.Setpoint, list.String(), s.Actuator)
	if _, err := Parse(path, files.Text{Content: text}, nil); err != nil {
		return "", fmt.Errorf("nothing is written, since the flags would make a bad file:\n%w", err)
	}
	return text, nil
}
