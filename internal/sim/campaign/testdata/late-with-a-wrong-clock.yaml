# A late process whose clock is stepped is late by that clock.
plant: cstr
replicas: 4
tolerate: 1
spares: 0
fault_model: timing
period: 100ms
periods: 12
seed: 964
faults:
  - {at: 1, target: "r1", kind: late}
  - {at: 5, until: 7, target: "r1", kind: clock, by: 378ms}
