# A button is pressed while the door has never reported. The loop must not run for the delay.
plant: {model: cstr, time_scale: 0.15, protect: true}
inputs:
  - {name: door, binary: true, sensors: [{name: s1, topic: door/1}]}
  - {name: button, binary: true, sensors: [{name: s1, topic: button/1, stale_after: 40s}]}
  - {name: wall, max_deviation: 2, sensors: [{name: s1, topic: wall/1, stale_after: 40s}]}
  - {name: hot, compute: "temperature > 354"}
interlocks:
  - {name: door-open, when: "door", loops: [temperature], latch: false}
  - {name: stop, when: "button or door", loops: [temperature], latch: true, delay: 24s, output: {topic: contactor/stop, tripped: "OFF", normal: "ON"}}
  - {name: limit, when: "wall > 354", loops: [temperature], latch: true, on_unknown: ignore}
replicas: 4
tolerate: 1
spares: 0
period: 2s
periods: 28
seed: 3001307
faults:
  - {at: 0, target: "sensor:door/s1", kind: dead}
  - {at: 25, target: "input:button", kind: trigger}
