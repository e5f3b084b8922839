# Replicas whose clocks are ahead are corrupted twice within one of their periods, and command it three times.
plant: cstr
replicas: 4
tolerate: 1
spares: 0
period: 100ms
periods: 33
seed: 5206504
skew: 95ms
faults:
  - {at: 30, target: "r1", kind: clock, by: 109ms}
  - {at: 30, target: "all", kind: corrupt}
  - {at: 31, target: "all", kind: corrupt}
