# At a large skew, a step puts healthy replicas further apart than the echo round lasts: a known limit.
plant: cstr
replicas: 4
tolerate: 1
spares: 0
period: 100ms
periods: 147
seed: 119815
skew: 84ms
faults:
  - {at: 37, target: "sensor:temperature/t2", kind: dead}
  - {at: 38, target: "sensor:temperature/t3", kind: dead}
  - {at: 41, target: "sensor:temperature/t1", kind: dead}
  - {at: 112, until: 143, target: "r4", kind: clock, by: -10s}
