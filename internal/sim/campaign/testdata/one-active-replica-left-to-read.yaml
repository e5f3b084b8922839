# The spares have a quorum but no seats, so the readings go stale. That must not latch an interlock.
plant: {model: heater, protect: true}
inputs:
  - {name: door, binary: true, sensors: [{name: s1, topic: door/1}, {name: s2, topic: door/2}, {name: s3, topic: door/3}]}
  - {name: button, binary: true, sensors: [{name: s1, topic: button/1, stale_after: 1s}]}
  - {name: wall, max_deviation: 2, sensors: [{name: s1, topic: wall/1, stale_after: 1s}, {name: s2, topic: wall/2, stale_after: 1s}, {name: s3, topic: wall/3, stale_after: 1s}]}
  - {name: hot, compute: "temperature > 52"}
interlocks:
  - {name: door-open, when: "door", loops: [temperature], latch: false}
  - {name: stop, when: "button or door", loops: [temperature], latch: true, delay: 50ms}
  - {name: limit, when: "wall > 52", loops: [temperature], latch: true}
replicas: 4
tolerate: 1
spares: 1
period: 50ms
periods: 29
seed: 3000829
faults:
  - {at: 8, target: "r1", kind: crash}
  - {at: 8, target: "r2", kind: crash}
  - {at: 8, target: "r4", kind: crash}
