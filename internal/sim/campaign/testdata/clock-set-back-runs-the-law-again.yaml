# A clock is set back across the start of a period while another replica is corrupted. The law must not take the same steps twice.
plant: {model: tank, report_every: 1s}
replicas: 3
tolerate: 1
spares: 0
fault_model: consistent-timing
period: 100ms
periods: 1142
seed: 29
skew: 11ms
faults:
  - {at: 840, until: 1077, target: "r3", kind: slow}
  - {at: 1137, target: "r3", kind: corrupt}
  - {at: 1137, target: "r2", kind: clock, by: -47ms}
