# Three primaries return together at a large skew, and keep another time than the group.
plant: heater
replicas: 12
tolerate: 1
kernel: true
period: 20ms
periods: 207
seed: 35997
skew: 20ms
faults:
  - {at: 1, until: 133, target: "r1", kind: clock, by: -49.2ms}
  - {at: 7, until: 133, target: "r4", kind: crash}
  - {at: 61, until: 133, target: "r2", kind: clock, by: -1h0m0s}
