# Two replaced replicas share a wrong clock, and the commands of the active ones come just before the voter's period begins.
plant: tank-nmp
replicas: 3
tolerate: 1
spares: 1
fault_model: consistent-timing
period: 100ms
periods: 88
seed: 5007378
skew: 11ms
faults:
  - {at: 30, target: "r3", kind: clock, by: -10s}
  - {at: 30, target: "r2", kind: clock, by: -10s}
