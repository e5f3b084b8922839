# A latch is set, and then all state is forged, again and again.
plant: heater
periods: 120
inputs: [{name: door, binary: true, sensors: [{name: a, topic: door/a}, {name: b, topic: door/b}, {name: c, topic: door/c}]}]
interlocks: [{name: open, when: door, loops: [temperature], latch: true}]
faults:
  - {at: 30, until: 35, target: "input:door", kind: trigger}
  - {at: 45, target: all, kind: forge}
  - {at: 60, target: all, kind: forge}
  - {at: 75, target: all, kind: forge}
  - {at: 90, target: all, kind: forge}
