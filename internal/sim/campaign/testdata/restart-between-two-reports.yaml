# A restart within the hold misses the report of a sensor that sends every 1.5 s.
plant: {model: tank, sensors: 1, report_every: 1.5s}
replicas: 4
tolerate: 1
spares: 0
period: 100ms
periods: 292
seed: 301024
skew: 100ms
faults:
  - {at: 230, until: 242, target: "r4", kind: crash}
  - {at: 231, until: 243, target: "r1", kind: usurp}
  - {at: 270, until: 279, target: "r1", kind: crash}
  - {at: 270, until: 278, target: "r2", kind: crash}
  - {at: 270, until: 279, target: "r3", kind: crash}
