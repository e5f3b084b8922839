# The whole of the scenario that spare-framed-at-a-large-skew.yaml was shrunk from.
plant: heater
replicas: 12
tolerate: 1
kernel: true
period: 100ms
periods: 248
seed: 127791
skew: 100ms
faults:
  - {at: 18, until: 90, target: r1, kind: lie}
  - {at: 18, until: 90, target: r5, kind: lie}
  - {at: 18, until: 90, target: r9, kind: lie}
  - {at: 18, until: 90, target: r3, kind: clock, by: 1h}
  - {at: 18, until: 90, target: r7, kind: clock, by: -10s}
  - {at: 18, until: 90, target: r11, kind: clock, by: 10s}
  - {at: 118, until: 180, target: r1, kind: split}
