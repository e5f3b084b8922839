# Two wrong clocks take the replicas away from the voter, which then misses their switch-over.
plant: heater
replicas: 4
tolerate: 1
spares: 1
period: 50ms
periods: 138
seed: 40170
faults:
  - {at: 1, target: "r2", kind: clock, by: -10s}
  - {at: 1, target: "r1", kind: clock, by: -153ms}
