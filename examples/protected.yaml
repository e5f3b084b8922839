# An oven on a Tasmota relay, with alarms, trips and a second contactor. See docs/protection.md.
version: 1
replicas: [{id: r1}, {id: r2}, {id: r3}, {id: r4}]
mqtt: {url: "tcp://127.0.0.1:1883"}
dashboard: {listen: "127.0.0.1:8080"}

inputs:
  - name: door
    binary: {on: [OPEN], off: [CLOSED]}
    sensors: [{name: s, topic: oven/door, availability: {topic: oven/door/LWT}}]

loops:
  - name: oven
    unit: °C
    setpoint: 60
    pid: {kp: 4, ti: 120s}
    alarms: {high: 80, high_high: 90, deviation: 5, deadband: 1, delay: 10s}
    runaway: {change: 2, within: 3m}
    sensors: [{name: t1, topic: oven/t1, range: [-50, 300], stale_after: 30s}]
    actuator:
      topic: cmnd/heater/POWER
      safe: 0
      switch: {cycle: 10s}
      interval: 10s
      readback: {topic: stat/heater/POWER, within: 5s}

interlocks:
  - {name: door-open, when: door, loops: [oven]}
  # Switching the heater off does not help if its relay has welded, so this cuts its supply.
  - name: cut-out
    when: oven > 95 or oven.runaway
    loops: [oven]
    latch: true
    output: {topic: cmnd/contactor/POWER, tripped: "OFF", normal: "ON", interval: 10s}
