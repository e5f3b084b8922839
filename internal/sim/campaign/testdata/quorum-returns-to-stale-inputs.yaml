# The quorum returns after the readings have gone stale, and that must not latch an interlock.
plant: {model: heater, time_scale: 2, protect: true}
inputs:
  - {name: door, binary: true, sensors: [{name: s1, topic: door/1, stale_after: 20s}, {name: s2, topic: door/2, stale_after: 20s}, {name: s3, topic: door/3, stale_after: 20s}]}
  - {name: button, binary: true, sensors: [{name: s1, topic: button/1}]}
  - {name: wall, max_deviation: 2, sensors: [{name: s1, topic: wall/1, stale_after: 20s}, {name: s2, topic: wall/2, stale_after: 20s}, {name: s3, topic: wall/3, stale_after: 20s}]}
  - {name: hot, compute: "temperature > 52"}
interlocks:
  - {name: door-open, when: "door", loops: [temperature], latch: false, output: {topic: contactor/door-open, tripped: "OFF", normal: "ON"}}
  - {name: stop, when: "button", loops: [temperature], latch: true, delay: 9s, output: {topic: contactor/stop, tripped: "OFF", normal: "ON"}}
  - {name: limit, when: "hot", loops: [temperature], latch: true}
replicas: 3
tolerate: 1
spares: 0
fault_model: value
period: 1s
periods: 47
seed: 91
faults:
  - {at: 23, until: 43, target: "r3", kind: crash}
  - {at: 23, target: "r1", kind: crash}
