# A spare that has taken over must count its own clock for its slot, and not the wrong one of its primary.
plant: heater
replicas: 4
tolerate: 1
spares: 1
period: 200ms
periods: 39
seed: 1904189
skew: 10ms
faults:
  - {at: 0, until: 33, target: "r2", kind: clock, by: 1h0m0s}
  - {at: 34, target: "r4", kind: clock, by: 456ms}
  - {at: 36, target: "r2", kind: clock, by: 10s}
