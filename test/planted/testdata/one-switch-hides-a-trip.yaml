# One switch of three sticks, and then the door is opened.
plant: heater
periods: 120
inputs: [{name: door, binary: true, sensors: [{name: a, topic: door/a}, {name: b, topic: door/b}, {name: c, topic: door/c}]}]
interlocks: [{name: open, when: door, loops: [temperature], latch: true, on_unknown: ignore}]
faults:
  - {at: 20, target: "sensor:a", kind: stuck}
  - {at: 30, target: "input:door", kind: trigger}
