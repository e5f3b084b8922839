# A voter whose clock is a whole period ahead restarts, and times the hold from the period that it sees.
plant: {model: tank-nmp, sensors: 1, report_every: 6s}
replicas: 4
tolerate: 1
spares: 0
period: 100ms
periods: 39
seed: 1609596
skew: 100ms
faults:
  - {at: 1, until: 38, target: "r1", kind: usurp}
  - {at: 16, until: 17, target: "r2", kind: crash}
  - {at: 16, until: 17, target: "r4", kind: crash}
  - {at: 16, until: 17, target: "voter", kind: crash}
