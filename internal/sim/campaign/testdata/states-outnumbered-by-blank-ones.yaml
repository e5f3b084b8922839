# Three primaries return with states of different ages, and four with none.
plant: {model: cstr, report_every: 260ms}
replicas: 7
tolerate: 2
spares: 1
period: 20ms
periods: 24
seed: 300556
faults:
  - {at: 1, until: 20, target: "r6", kind: crash}
  - {at: 1, until: 20, target: "r2", kind: clock, by: 10s}
  - {at: 1, until: 20, target: "r1", kind: crash}
  - {at: 1, until: 20, target: "r4", kind: crash}
  - {at: 1, until: 20, target: "r5", kind: crash}
  - {at: 1, until: 20, target: "r7", kind: clock, by: 10s}
  - {at: 1, until: 20, target: "r3", kind: crash}
