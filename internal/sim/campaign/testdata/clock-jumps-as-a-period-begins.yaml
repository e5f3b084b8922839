# At a large skew, one replica's correction jumps as it begins a period: a known limit.
plant: tank-nmp
replicas: 4
tolerate: 1
spares: 0
period: 100ms
periods: 12
seed: 106131
skew: 93ms
faults:
  - {at: 6, until: 9, target: "r1", kind: crash}
