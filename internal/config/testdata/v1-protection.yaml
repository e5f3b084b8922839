version: 1
replicas: [{id: r1}, {id: r2}, {id: r3}, {id: r4}]
inputs:
  - {name: wall, max_deviation: 5, alarms: {high: 70}, sensors: [{name: a, topic: oven/wall}]}
  - {name: door, binary: {on: [OPEN], off: [CLOSED]}, sensors: [{name: s, topic: oven/door, availability: {topic: oven/door/LWT}}]}
  - {name: flow, binary: true, on_disagreement: off, sensors: [{name: a, topic: pump/a, stale_after: 1m}, {name: b, topic: pump/b, stale_after: 1m}]}
  - {name: gradient, compute: "abs(oven - wall)"}
  - {name: steep, compute: "gradient > 40"}
loops:
  - name: oven
    setpoint: 60
    pid: {kp: 4, ti: 120s}
    alarms: {low_low: 30, low: 40, high: 80, high_high: 90, deviation: 5, deadband: 1, delay: 2s}
    runaway: {change: 2, within: 60s}
    sensors: [{name: t1, topic: oven/t1, range: [-50, 300]}]
    actuator: {topic: cmnd/heater/POWER, safe: 0, switch: {cycle: 10s}, readback: {topic: stat/heater/POWER, within: 5s}}
interlocks:
  - {name: overheat, when: "oven > 95 or oven.readback", loops: [oven], latch: true, output: {topic: cmnd/mains/POWER, tripped: "OFF", normal: "ON"}}
  - {name: door-open, when: door, loops: [oven]}
  - {name: dry, when: "not flow", loops: oven, delay: 10s, on_unknown: ignore, max_bypass: 5m}
