# One switch of three sticks while a door is open for less than the delay.
plant: heater
periods: 120
inputs: [{name: door, binary: true, sensors: [{name: a, topic: door/a}, {name: b, topic: door/b}, {name: c, topic: door/c}]}]
interlocks: [{name: open, when: door, loops: [temperature], latch: true, delay: 2s}]
faults:
  - {at: 30, until: 35, target: "input:door", kind: trigger}
  - {at: 33, target: "sensor:a", kind: stuck}
