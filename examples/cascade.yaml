# Floor heating. The room loop asks for a flow temperature, more when it is cold
# outside, and the flow loop moves the mixing valve to deliver it.
version: 1
period: 500ms
tolerate: 1
replicas: [{id: r1, spares: [r1-s1]}, {id: r2}, {id: r3}, {id: r4}]
mqtt: {url: "tcp://127.0.0.1:1883"}
dashboard: {listen: "127.0.0.1:8080"}
loops:
  - name: room
    unit: °C
    setpoint: 21
    pid: {kp: 4, ti: 2h, bias: 25}
    sensors: [{name: wall, topic: house/room, range: [0, 40], stale_after: 10m}]
    feedforward:
      gain: -0.5
      baseline: 15
      sensors: [{name: outside, topic: house/outside, range: [-40, 50], stale_after: 1h}]
    output: {min: 20, max: 45, unit: °C}
  - name: flow
    unit: °C
    setpoint: {from: room}
    pid: {kp: 5, ti: 3m}
    sensors: [{name: pipe, topic: house/flow, range: [0, 90], stale_after: 30s}]
    actuator: {topic: house/valve, unit: "%", safe: 0, hold: 2s, decimals: 0, interval: 30s}
