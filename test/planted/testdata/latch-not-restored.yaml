# A latch is set, and then every replica restarts.
plant: heater
periods: 120
inputs: [{name: door, binary: true, sensors: [{name: a, topic: door/a}, {name: b, topic: door/b}, {name: c, topic: door/c}]}]
interlocks: [{name: open, when: door, loops: [temperature], latch: true}]
faults:
  - {at: 30, until: 35, target: "input:door", kind: trigger}
  - {at: 50, until: 53, target: all, kind: crash}
