# A corrupted process that misses two periods may be cut off, and comes back.
plant: heater
replicas: 3
tolerate: 1
spares: 2
fault_model: value
period: 100ms
periods: 46
seed: 104819
skew: 11ms
faults:
  - {at: 18, until: 23, target: "r1", kind: skip}
  - {at: 41, target: "r1", kind: corrupt}
