# A hot-water tank with probes on a first- and a second-generation Shelly, and its
# element on the latter's relay. Turn on "Generic status update over MQTT" there,
# and set the relay's auto-off timer to 90 s as a watchdog.
version: 1
period: 500ms
tolerate: 1
replicas: [{id: r1, spares: [r1-s1]}, {id: r2}, {id: r3}, {id: r4}]
mqtt: {url: "tcp://127.0.0.1:1883"}
dashboard: {listen: "127.0.0.1:8080"}
loops:
  - name: tank
    unit: °C
    setpoint: 55
    setpoint_range: [10, 70]
    onoff: {hysteresis: 4}
    max_deviation: 5
    on_disagreement: high
    sensors:
      - {name: old, topic: shellies/shelly1-AA0001/ext_temperature/0, range: [0, 100], stale_after: 2m,
         availability: {topic: shellies/shelly1-AA0001/online}}
      - {name: upper, topic: "shellyplus1-aa0002/status/temperature:100", path: tC, range: [0, 100], stale_after: 30m,
         availability: {topic: shellyplus1-aa0002/online}}
      - {name: lower, topic: shellyplus1-aa0002/events/rpc, path: "params.temperature:101.tC", range: [0, 100], stale_after: 30m,
         availability: {topic: shellyplus1-aa0002/online}}
    actuator:
      topic: "shellyplus1-aa0002/command/switch:0"
      safe: 0
      hold: 2s
      switch: {on: "on", off: "off", min_off: 1m}
      interval: 30s
