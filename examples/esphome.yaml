# A kiln with three thermocouples and a power setting on one ESPHome device.
# The firing starts with the first `ballast up`, and carries on after a restart.
# To fire again: ballast set kiln setpoint restart
version: 1
period: 500ms
tolerate: 1
replicas: [{id: r1, spares: [r1-s1]}, {id: r2}, {id: r3}, {id: r4}]
mqtt: {url: "tcp://127.0.0.1:1883"}
dashboard: {listen: "127.0.0.1:8080"}
loops:
  - name: kiln
    unit: °C
    setpoint:
      - {at: 0s, value: 100}
      - {at: 1h, value: 600, ramp: 5h}
      - {at: 6h30m, value: 20}
    pid: {kp: 2, ti: 15m}
    max_deviation: 15
    on_disagreement: high
    sensors:
      - &thermocouple
        name: top
        topic: kiln/sensor/top/state
        range: [0, 1300]
        max_rate: 20
        stale_after: 15s
        availability: {topic: kiln/status}
      - {<<: *thermocouple, name: middle, topic: kiln/sensor/middle/state}
      - {<<: *thermocouple, name: bottom, topic: kiln/sensor/bottom/state}
    actuator: {topic: kiln/number/power/command, unit: "%", min: 0, max: 100, safe: 0, hold: 2s, decimals: 0, interval: 5s}
