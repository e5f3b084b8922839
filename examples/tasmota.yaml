# Three DS18B20 probes on one Tasmota device, and a heater on a Tasmota relay.
# In the probes' console: TelePeriod 10
# In the relay's console: PulseTime 130, so that it goes off by itself 30 s after the last ON.
version: 1
period: 500ms
tolerate: 1
replicas: [{id: r1, spares: [r1-s1]}, {id: r2}, {id: r3}, {id: r4}]
mqtt: {url: "tcp://127.0.0.1:1883"}
dashboard: {listen: "127.0.0.1:8080"}
loops:
  - name: vat
    unit: °C
    setpoint: 65
    pid: {kp: 10, ti: 10m}
    max_deviation: 2
    on_disagreement: high
    sensors:
      # Each probe is found by its id, since DS18B20-1 and so on shift when one drops out.
      - &probe
        name: top
        topic: tele/vat1/SENSOR
        path: '@values.#(Id=="0000AA000001").Temperature'
        sentinels: [85, -127]
        range: [0, 110]
        stale_after: 35s
        availability: {topic: tele/vat1/LWT}
      - {<<: *probe, name: middle, path: '@values.#(Id=="0000AA000002").Temperature'}
      - {<<: *probe, name: bottom, path: '@values.#(Id=="0000AA000003").Temperature'}
    actuator:
      topic: cmnd/heater/POWER
      unit: "%"
      safe: 0
      hold: 2s
      switch: {on: "ON", off: "OFF", cycle: 60s, min_on: 5s, min_off: 5s}
      interval: 10s
