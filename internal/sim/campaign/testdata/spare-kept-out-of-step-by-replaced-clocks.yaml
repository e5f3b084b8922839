# A spare with an old roster goes by the clocks of two primaries that were replaced for them.
plant: cstr
replicas: 4
tolerate: 1
spares: 1
period: 100ms
periods: 157
seed: 21835
skew: 50ms
faults:
  - {at: 0, target: "r4", kind: clock, by: 1h0m0s}
  - {at: 1, target: "r3", kind: clock, by: 378ms}
