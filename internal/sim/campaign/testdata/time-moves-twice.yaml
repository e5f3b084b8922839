# At a large skew, a restart and then a step each move the group's time: a known limit.
plant: tank-nmp
replicas: 4
tolerate: 1
spares: 0
period: 100ms
periods: 52
seed: 112416
skew: 91ms
faults:
  - {at: 9, until: 48, target: "r4", kind: clock, by: -1h0m0s}
  - {at: 10, until: 39, target: "r4", kind: crash}
